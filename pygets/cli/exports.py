"""The command's JSON, a stored format that docs/cli.md describes."""

import json
from collections.abc import Mapping
from typing import Any

import pygets
from pygets.report.plain import plain_value

FORMAT_VERSION = 1


def json_text(fields: Mapping[str, Any]) -> str:
    header = {"format_version": FORMAT_VERSION, "pygets_version": pygets.__version__}
    return json.dumps(plain_value({**header, **fields}), indent=2, allow_nan=False) + "\n"
