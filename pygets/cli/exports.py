"""What the command writes: its JSON, a stored format that docs/cli.md describes, and its files."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

import pygets
from pygets import PygetsError
from pygets.report.export import plain_value, real_path

FORMAT_VERSION = 1

Fields = dict[str, Any]


def rows(table: pd.DataFrame, label: str | list[str]) -> pd.DataFrame:
    """The table with its index as the first columns."""
    return table.rename_axis(label).reset_index()


def attributes(result: Any, *names: str) -> Fields:
    return {name: getattr(result, name) for name in names}


def json_text(fields: Mapping[str, Any]) -> str:
    header = {"format_version": FORMAT_VERSION, "pygets_version": pygets.__version__}
    return json.dumps(plain_value({**header, **fields}), indent=2, allow_nan=False) + "\n"


STANDARD_OUTPUT = "-"
_PLOT_FORMATS = ("png", "pdf", "svg")


def plot_format(name: str) -> str:
    suffix = Path(name).suffix.lower().removeprefix(".")
    if suffix not in _PLOT_FORMATS:
        raise PygetsError(f"--plot needs a name that ends in .png, .pdf or .svg, not {name!r}.")
    return suffix


def check_destinations(names: Mapping[str, str], sources: Mapping[str, str]) -> None:
    """Refuse outputs, given by option, that cannot be written or would destroy something."""
    if "plot" in names:
        plot_format(names["plot"])
    if list(names.values()).count(STANDARD_OUTPUT) > 1:
        raise PygetsError("Only one output can be '-'. Give the others file names.")
    taken = {owner: real_path(name) for owner, name in sources.items()}
    for option, name in names.items():
        if name == STANDARD_OUTPUT:
            continue
        path = real_path(name)
        for owner, other in taken.items():
            if path == other or (path.exists() and other.exists() and path.samefile(other)):
                raise PygetsError(f"--{option} would overwrite {owner}. Choose another name.")
        if obstacle := _obstacle(path):
            raise PygetsError(f"--{option} cannot write {name!r}: {obstacle}.")
        taken[f"the file of --{option}"] = path


def _obstacle(path: Path) -> str:
    if not path.parent.is_dir():
        return "its folder does not exist"
    if path.exists() and not path.is_file():
        return "it is a folder or a device. Name a file, or '-' for standard output"
    if not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        return "it or its folder is read-only"
    return ""
