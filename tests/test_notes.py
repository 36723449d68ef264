"""Notes are values: the public call warns of each once, and threads keep their own."""

import ast
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from pygets import DataWarning, PygetsError, arx
from pygets.core.errors import Note, announce, collected_notes, warn
from pygets.core.public import public
from tests.test_architecture import TREES


@public
def doubtful(*, then=lambda: None):
    warn("doubt", DataWarning)
    return then()


def test_nested_calls_warn_once_at_the_users_line():
    with pytest.warns(DataWarning) as caught:
        doubtful(then=doubtful)
    assert [(str(each.message), each.filename) for each in caught] == [("doubt", __file__)]


def test_a_call_that_fails_still_warns():
    with pytest.warns(DataWarning, match="doubt"), pytest.raises(PygetsError):
        doubtful(then=lambda: arx([1.0]))


def test_a_long_wait_is_announced_before_the_call_ends():
    with pytest.warns(DataWarning) as caught:
        shown = doubtful(then=lambda: announce("wait", DataWarning) or len(caught))
    assert shown == 1 and [str(each.message) for each in caught] == ["wait", "doubt"]


def test_collected_notes_are_not_warned_of():
    with warnings.catch_warnings(action="error"), collected_notes() as notes:
        doubtful()
    assert notes == [Note("doubt", DataWarning)]


@pytest.mark.filterwarnings("ignore::pygets.PygetsWarning")
def test_fits_in_threads_keep_their_own_notes():
    def notes(number):
        rng = np.random.default_rng(number)
        x = rng.normal(size=80)
        data = pd.DataFrame({"y": x + rng.normal(size=80), "x": x, f"twin{number}": 2 * x})
        with collected_notes() as collected:
            fit = arx(f"y ~ x + twin{number}", data)
            return fit.notes, fit.sexo_test().notes, collected

    filters = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(notes, range(16)))
    assert together == [notes(number) for number in range(16)]
    assert all(f"twin{number}'" in found[0][0] for number, found in enumerate(together))
    assert warnings.filters == filters


def test_only_the_readers_of_other_libraries_touch_the_filters():
    users = {
        name
        for name, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and node.attr in ("catch_warnings", "simplefilter")
    }
    assert {name for name in users if not name.startswith("pygets.io.")} == set()
