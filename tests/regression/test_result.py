"""What a fitted model offers, against statsmodels."""

import dataclasses
import pickle
import subprocess
import sys
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from pygets import PygetsError, arx, datasets, getsm, isat, shapes, sim

pytestmark = pytest.mark.filterwarnings("ignore::pygets.SelectionWarning")

NILE = datasets.load("nile")
FIT = isat("flow ~ 1", NILE, iis=True, t_pval=0.005)
PLAIN = sm.OLS(NILE["flow"], sm.add_constant(sim(NILE, [1899, 1913, 1914]))).fit()


def test_attributes():
    for name in ("params", "bse", "tvalues", "pvalues", "fittedvalues", "rsquared", "rsquared_adj"):
        assert_allclose(getattr(FIT, name), getattr(PLAIN, name))
    assert_allclose(FIT.resid, PLAIN.resid, atol=1e-9)
    assert_allclose(FIT.conf_int(0.1), PLAIN.conf_int(0.1))
    assert_allclose(FIT.cov_params(), PLAIN.cov_params(), atol=1e-9)
    assert_allclose(FIT.cov_params("white"), PLAIN.cov_HC0, atol=1e-9)
    hac = PLAIN.get_robustcov_results("HAC", maxlags=3).cov_params()
    assert_allclose(FIT.cov_params("newey-west"), hac, atol=1e-9)
    assert FIT.variance_results.empty
    assert FIT.break_dates == [1898, 1912, 1913]
    described = FIT.indicators[["kind", "date", "obs"]].to_numpy().tolist()
    assert described == [["sis", 1899, 29], ["sis", 1913, 43], ["sis", 1914, 44]]


def test_results_are_immutable():
    params, resid = FIT.params, FIT.resid
    params[:], resid[:] = 0, 0
    FIT.isnames.clear()
    assert_allclose(FIT.params, PLAIN.params)
    assert FIT.resid.abs().sum() > 0
    assert len(FIT.isnames) == 3
    with pytest.raises(dataclasses.FrozenInstanceError):
        FIT.params = None


@pytest.mark.parametrize("engine", ["r", "formulaic", "patsy"])
def test_pickles_move_whole_results(engine):
    def halve(values):
        return values / 2

    frame = NILE.assign(x=np.cos(np.arange(100)))
    fit = isat("flow ~ halve(x)", frame, formula_engine=engine, dis={"r": shapes.ramp(3)})
    moved = pickle.loads(pickle.dumps(fit))
    assert str(moved) == str(fit)
    new = {"x": [1.0, 2.0]}
    pd.testing.assert_frame_equal(moved.predict(newdata=new), fit.predict(newdata=new))


def test_selecting_again():
    start = arx("flow ~ 1", NILE, ar=[1, 2])
    again = start.isat(t_pval=0.005)
    pd.testing.assert_series_equal(
        again.params, isat("flow ~ 1", NILE, ar=[1, 2], t_pval=0.005).params
    )
    reduced = again.gets(t_pval=0.01)
    assert reduced.params.index.tolist() == FIT.params.index.tolist()
    assert_allclose(reduced.predict(2)["mean"], reduced.params.sum())
    assert "sis1899" in [text.get_text() for text in reduced.plot().axes[2].texts]
    assert FIT.isat(t_pval=0.005).isnames[:3] == FIT.isnames


def test_a_model_with_no_regressors():
    rng = np.random.default_rng(0)
    y = rng.normal(size=50)
    for fit in (
        getsm(arx(y, mxreg=rng.normal(size=50)), ar_ljungb=None),
        isat(y, mc=False, t_pval=1e-6),
    ):
        assert fit.params.empty
        assert_allclose(fit.sigma, np.sqrt(np.mean(y**2)))
        assert "mean equation: empty" in str(fit)
        assert fit.predict(2)["mean"].tolist() == [0, 0]
        assert len(fit.plot().axes) == 2
    assert fit.indicators.empty


def slope_break():
    rng = np.random.default_rng(0)
    x = rng.normal(size=100)
    y = x * np.where(np.arange(100) < 50, 1, 3) + 5 * (np.arange(100) >= 80) + rng.normal(size=100)
    return pd.DataFrame({"y": y, "x": x}, pd.period_range("1961Q2", periods=100, freq="Q"))


def test_a_coefficients_path():
    frame = slope_break()
    fit = isat("y ~ x", frame, mis=["x"], refine=True)
    switch = fit.indicators.query("kind == 'mis'")
    assert switch.index.tolist() == [f"mis{switch['date'].iloc[0]}:x"]
    late = frame.index >= switch["date"].iloc[0]
    assert abs(late.sum() - 50) <= 3
    regimes = np.column_stack([frame["x"] * ~late, frame["x"] * late, sim(frame, [81])])
    expected = sm.OLS(frame["y"].to_numpy(), sm.add_constant(regimes)).fit()
    path = fit.coef_path("x")
    assert path.index.equals(frame.index)
    assert_allclose(path["coef"], np.where(late, *expected.params[[2, 1]]))
    assert_allclose(path["std_error"], np.where(late, *expected.bse[[2, 1]]))
    assert fit.plot().axes[-1].get_title("left") == "Coefficient of x"
    with pytest.raises(PygetsError, match="'w' is not a regressor"):
        fit.coef_path("w")


def test_backward_steps_are_the_same_fit():
    backward = sm.add_constant(1 - sim(NILE, [1899, 1913, 1914]))
    expected, table = sm.OLS(NILE["flow"], backward).fit(), FIT.backward_steps()
    assert table.index.tolist() == ["mconst", "S1:1898", "S1:1912", "S1:1913"]
    assert_allclose(table[["coef", "std_error"]].T, [expected.params, expected.bse])


def test_labels_do_not_overlap():
    y = np.random.default_rng(0).normal(size=200) + 9 * (np.arange(200) >= 25)
    quarters = pd.period_range("1960Q1", periods=200, freq="Q")
    crowded = isat(pd.Series(y, quarters), iis=True, t_pval=0.05)
    assert len(crowded.isnames) > 20
    for fit in (FIT, crowded):
        figure = fit.plot()
        figure.canvas.draw()
        boxes = [text.get_window_extent() for text in figure.axes[2].texts]
        assert len(boxes) == min(len(fit.isnames), 16)  # the rest have only a marker
        assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
        assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_plotting_never_shows(monkeypatch):
    monkeypatch.setattr(plt, "show", None)
    isat("flow ~ 1", NILE, plot=True)
    assert len(plt.get_fignums()) == 1


def test_importing_and_fitting_stay_light():
    code = (
        "import sys, pygets; print(pygets.isat('flow ~ 1', pygets.datasets.load('nile')).isnames);"
        "print([name for name in ('matplotlib', 'scipy.stats') if name in sys.modules])"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["['sis1899']", "[]"]


def test_bundled_data():
    assert len(datasets.describe()) >= 5
    for name, rows in (("nile", 100), ("us_macro", 203), ("danish_money", 55), ("elnino", 732)):
        assert len(datasets.load(name)) == rows
    assert_allclose(NILE["flow"], sm.datasets.nile.load().data["volume"])
    with pytest.raises(PygetsError, match="nile"):
        datasets.load("nil")
