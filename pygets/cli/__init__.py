"""The `pygets` command. It uses the public API alone."""

from pygets.cli.run import main

__all__ = ["main"]
