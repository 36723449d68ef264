"""Access to recorded results and to public data that the project does not ship."""

import json
import os
from pathlib import Path

import pandas as pd
import pytest

REFERENCE = Path(__file__).parent / "reference"


def load(name):
    return json.loads((REFERENCE / f"{name}.json").read_text())


def cases(name, keep=lambda case: True):
    """Parametrize a test's `case` argument over a reference file."""
    chosen = [case for case in load(name) if keep(case)]
    return pytest.mark.parametrize("case", chosen, ids=[case["id"] for case in chosen])


def external_csv(name):
    """A file from the folder named by PYGETS_EXTERNAL_DATA. The test skips without it."""
    default = Path(__file__).parents[2] / "shared" / "data"
    path = Path(os.environ.get("PYGETS_EXTERNAL_DATA", default)) / name
    if not path.exists():
        pytest.skip(f"set PYGETS_EXTERNAL_DATA to a folder that holds {name}")
    return pd.read_csv(path)
