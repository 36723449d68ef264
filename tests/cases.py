"""Access to recorded results and to public data that the project does not ship."""

import json
import os
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

REFERENCE = Path(__file__).parent / "reference"


def load(name):
    return json.loads((REFERENCE / f"{name}.json").read_text())


def cases(name, keep=lambda case: True):
    """Parametrize a test's `case` argument over a reference file."""
    chosen = [case for case in load(name) if keep(case)]
    return pytest.mark.parametrize("case", chosen, ids=[case["id"] for case in chosen])


def external_csv(name):
    """A file from the folder named by PYGETS_EXTERNAL_DATA. The test skips without it."""
    folder = os.environ.get("PYGETS_EXTERNAL_DATA")
    if not folder or not (Path(folder) / name).exists():
        pytest.skip(f"set PYGETS_EXTERNAL_DATA to a folder that holds {name}")
    return pd.read_csv(Path(folder) / name)


def listed(value):
    """R writes a list of one as its item, and an empty list as null."""
    return value if isinstance(value, list) else [] if value is None else [value]


def assert_estimates(table, expected, rtol=1e-6):
    assert table.index.tolist() == listed(expected["names"])
    for ours, theirs in (("coef", "coef"), ("std_error", "se"), ("pvalue", "pvalue")):
        if theirs in expected:
            assert_allclose(table[ours], listed(expected[theirs]), rtol=rtol, atol=1e-300)


def assert_diagnostics(fit, expected):
    assert fit.diagnostics.index.tolist() == expected["names"]
    assert_allclose(fit.diagnostics["statistic"], expected["statistic"], rtol=1e-6)
    assert_allclose(fit.diagnostics["df"], expected["df"])
    # R takes its p-values from 1, which leaves an error of one rounding.
    assert_allclose(fit.diagnostics["pvalue"], expected["pvalue"], rtol=1e-6, atol=3e-16)
