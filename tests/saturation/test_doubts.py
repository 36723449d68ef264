"""What the searches for white-noise errors warn of, and what `gets` keeps of their results."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from pygets import PygetsError, SelectionWarning, datasets, isat, isatvar, outliertest, simulate

pytestmark = pytest.mark.filterwarnings("error")
ROW = np.arange(1, 201)


def noise(seed=0):
    return np.random.default_rng(seed).normal(size=200)


@pytest.mark.parametrize("options", [{}, {"refine": True}, {"search": "direct"}])
@pytest.mark.parametrize(
    ("errors", "fault"),
    [
        (lfilter([1], [1, -0.7], noise()), "are autocorrelated"),
        (noise() * np.where(ROW > 60, 1, 3), r"change variance \(it falls at row [56]"),
    ],
)
def test_errors_that_are_not_white_name_the_remedy(errors, fault, options):
    with pytest.warns(SelectionWarning) as caught:
        fit = isat(errors + 6 * (ROW > 120), **options)
    assert str(caught[-1].message) == fit.notes[-1]
    assert re.search(fault + '.*errors="auto"', fit.notes[-1])


@pytest.mark.parametrize("refine", [False, True])
def test_white_noise_and_the_nile_are_quiet(refine):
    isat("flow ~ 1", datasets.load("nile"), iis=True, t_pval=0.005, refine=refine)
    result = simulate.experiment(simulate.breaks(100), t_pval=0.01, refine=refine, n_sim=60, seed=1)
    assert sum(int(note.split()[3]) for note in result.notes) <= 3


def test_a_misdated_step_is_named():
    rate = np.repeat([1.0, 1.25, 1.75, 1.5, 2.0], [17, 26, 33, 19, 25])
    with pytest.warns(SelectionWarning) as caught:
        isat(rate)
    assert "sis31 fits far better as sis18" in str(caught[0].message)
    assert "refine=True" in str(caught[0].message)


def test_refinement_that_multiplies_the_indicators_warns():
    y = np.random.default_rng(0).standard_cauchy(300)
    with pytest.warns(SelectionWarning) as caught:
        isat(y, iis=True, sis=False, refine=True)
    assert any("Refining went from" in str(each.message) for each in caught)


def test_a_search_with_no_candidates_says_so():
    printed = str(isat(noise(), sis=False))
    assert "No indicators were offered" in printed
    assert "was retained" not in printed


@pytest.mark.parametrize("search", ["split-half", "direct"])
def test_block_options_have_no_effect_without_blocks(search):
    y = noise() + 9 * (ROW > 120)
    with pytest.warns(SelectionWarning, match="blocks, include_1cut, max_paths had no effect"):
        fit = isat(y, search=search, blocks=3, max_paths=1, include_1cut=True, max_block_size=5)
    assert fit.isnames == isat(y, search=search).isnames == ["sis121"]


def test_options_that_r_accepts():
    nile = datasets.load("nile")
    assert isat(nile, include_gum=None).terminals == isat(nile).terminals
    # 99 steps over 100/3 make three blocks.
    assert isat(nile, max_block_size=100 / 3).terminals == isat(nile, blocks=3).terminals


def test_gets_keeps_the_indicators():
    nile = datasets.load("nile")
    small = isat(nile, mxreg={"x": noise()[:100]}).gets()
    assert small.indicators["date"].tolist() == [1899]
    levels = [nile["flow"].loc[:1898].mean(), nile["flow"].loc[1899:].mean()]
    assert small.coef_path()["coef"].unique() == pytest.approx(levels)
    assert isatvar(small)["const_path"].unique() == pytest.approx(levels)
    assert [text.get_text() for text in small.plot().axes[-1].texts] == ["sis1899"]
    assert "sis1899" in str(small)
    with pytest.raises(PygetsError, match="Use the result of isat itself"):
        outliertest(small)


def test_a_crowded_figure_names_the_largest_and_marks_all():
    y = noise() / 100
    y[2::4] += np.arange(1, 51)
    with pytest.warns(SelectionWarning):
        fit = isat(y, iis=True, sis=False, search="direct", t_pval=0.01)
    panel = fit.plot().axes[-1]
    assert {text.get_text() for text in panel.texts} == {f"iis{row}" for row in range(139, 200, 4)}
    markers = [line for line in panel.lines if line.get_label() == "impulse"]
    assert len(markers[0].get_xdata()) == len(fit.isnames) >= 50


@pytest.mark.parametrize("outlier", [2, 6])
def test_of_two_impulses_that_tie_the_unusual_row_is_kept(outlier):
    y = np.tile([10.0, 25, 35, 50], 3)[:10] + 0.2 * np.random.default_rng(0).normal(size=10)
    y[outlier] = 900
    data = pd.DataFrame({"y": y}, pd.period_range("2020Q1", periods=10, freq="Q"))
    with pytest.warns(SelectionWarning, match="would fit just as well"):
        fit = isat("y ~ season(y)", data, iis=True, sis=False, refine=True)
    assert fit.isnames == [f"iis{data.index[outlier]}"]
    assert fit.predict(1)["mean"].item() == pytest.approx(35, abs=1)
