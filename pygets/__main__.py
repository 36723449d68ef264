"""`python -m pygets`, the same as the `pygets` command."""

import sys

from pygets.cli import main

if __name__ == "__main__":
    sys.exit(main())
