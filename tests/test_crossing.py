"""Every kind of fit, crossed with every method that takes a fit.

A cell either gives the same answer however its model is written, or is refused for one of the
`REASONS`. The table in docs/results.md says which, and is what these tests expect.

To add a fit or a method, add a line to `FITS` or `METHODS`, and rewrite its cells in the manual:

    python -m tests.test_crossing [NAME ...]

With no names the whole table is rewritten. `pytest tests/test_crossing.py -k NAME` checks it.
"""

import inspect
import re
import sys
import warnings
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from unittest import mock

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pygets
from pygets import PygetsError, arx, isat, isatpanel, tools
from tests.public_names import PUBLIC

PAGE = Path(__file__).parents[1] / "docs" / "results.md"
ROWS, LATER, UNITS, PERIODS = 44, 4, 4, 12


def simulated(seed, rows, step, outlier):
    """y on its lag and x, which shifts. z and the weights v are irrelevant."""
    e, u, z = np.random.default_rng(seed).normal(size=(3, rows + 1))
    t = np.arange(rows + 1)
    x, y = u + 5.0 * (t >= rows // 3), np.zeros(rows + 1)
    for now in t[1:]:
        y[now] = 0.4 * y[now - 1] + x[now] + e[now] + 6 * (now >= step) + 8 * (now == outlier)
    return pd.DataFrame(
        {
            "y": y,
            "x": x,
            "z": z,
            "v": 1.0 + t % 3,
            "past": np.roll(y, 1),
            "after": 1.0 * (t >= step),
        }
    )[1:]


@dataclass(frozen=True)
class Writing:
    """One way to write the same model down."""

    lag: str = ""  # a formula's term for the lag of y, in place of ar=1
    origin: float = 0.0
    scale: float = 1.0
    dated: bool = True

    def _moved(self, frame):
        frame = frame.assign(y=self.origin + self.scale * frame["y"], past=3 * frame["past"] - 2)
        frame["x"] = frame["x"] / self.scale - self.origin / 100
        if not self.lag.startswith("past"):
            return frame
        return frame.assign(past=frame["past"].mask(frame.index == frame.index[0]))

    @cached_property
    def whole(self):
        frame = self._moved(simulated(1, ROWS + LATER, step=30, outlier=8))
        quarters = pd.period_range("2000Q1", periods=len(frame), freq="Q")
        return frame.set_axis(quarters) if self.dated else frame.reset_index(drop=True)

    @property
    def later(self):
        return self.whole[ROWS:]

    def series(self, function, terms="x", **options):
        ar = None if self.lag else 1
        return function(self.formula(terms), self.whole[:ROWS], ar=ar, **options)

    def panel(self, shocked=0, **options):
        """The first unit has a step, and so many further ones share an outlier."""
        cases = [(8, -1), *[(np.inf, -1)] * (UNITS - 1), *[(np.inf, 4)] * shocked]
        frames = [self._moved(simulated(j, PERIODS, *case)) for j, case in enumerate(cases)]
        frame = pd.concat(
            dict(zip("abcdefgh", frames, strict=False)), names=["unit", "year"]
        ).reset_index()
        frame["year"] += 2000 * self.dated
        options |= {"index": ["unit", "year"], "ar": 0 if self.lag else 1}
        return isatpanel(self.formula("x"), frame, fesis=True, **options)

    def formula(self, terms):
        return " + ".join(filter(None, [f"y ~ {self.lag}" if self.lag else "y ~ 1", terms]))

    def date(self, row):
        return self.whole.index[row] if self.dated else row + 1

    def level(self, values):
        """Values of y, in the units of the first writing."""
        return (np.asarray(values, float) - self.origin) / self.scale

    def size(self, values):
        """Changes in y, likewise."""
        return np.asarray(values, float) / self.scale


WRITINGS = {
    "as simulated": Writing(),
    "moved, undated and with L()": Writing("L(y)", origin=500.0, scale=20.0, dated=False),
    "moved, with a rescaled lag as a column": Writing("past", origin=-40.0, scale=0.1),
}


def least_squares(y, x):
    fit = tools.ols(y, x)
    return {"params": fit.params, "vcov": fit.cov_params(), "llf": fit.llf, "resid": fit.resid}


def reduced(fit):
    """With no Ljung-Box tests, whose default lag follows `ar` as in R, and with the constant."""
    return fit.gets(keep=["mconst"], ar_ljungb=None, arch_ljungb=None)


# Each takes a `Writing`. The names head the manual's columns, and its text explains them.
FITS = {
    "arx": lambda w: w.series(arx),
    "gets": lambda w: reduced(w.series(arx, "x + z")),
    "isat": lambda w: w.series(isat, iis=True),
    "iis": lambda w: w.series(isat, "x + after", iis=True, sis=False, t_pval=0.01),
    "refine": lambda w: w.series(isat, iis=True, refine=True),
    "direct": lambda w: w.series(isat, iis=True, search="direct"),
    "halves": lambda w: w.series(isat, iis=True, search="split-half", t_pval=0.005),
    "uis": lambda w: w.series(isat, "z", uis="x", iis=True, refine=True),
    "select": lambda w: w.series(isat, "x + z", iis=True, select=0.01),
    "isat, gets": lambda w: reduced(w.series(isat, "x + z", iis=True, refine=True)),
    "errors": lambda w: w.series(isat, iis=True, errors={"ar": 1}),
    "fading": lambda w: w.series(isat, errors={"ar": 0, "ma": 1, "drift": True, "decay": True}),
    "weights": lambda w: w.series(isat, iis=True, weights="v", refine=True),
    "variance": lambda w: w.series(arx, arch=1),
    "own": lambda w: w.series(isat, user_estimator=least_squares, max_block_size=8, max_paths=1),
    "panel": lambda w: w.panel(),
    "panel, errors": lambda w: w.panel(errors={"ar": 1}),
    "panel, absorb": lambda w: w.panel(absorb="unit:z"),
    "panel, factors": lambda w: w.panel(shocked=4, factors=1),
}


def slopes(fit, values=None):
    """Sizes of t statistics, which no writing changes. The constant's moves with the origin."""
    return np.sort(
        np.abs((fit.tvalues if values is None else values).drop(index="mconst", errors="ignore"))
    )


def drawn(figure):
    assert any(panel.has_data() for panel in figure.axes)
    plt.close(figure)


def calibrated(fit):
    """From fewer samples than a user may ask for, since only their sameness matters here."""
    with mock.patch("pygets.saturation.calibration._FEWEST_FALSE", 1):
        return fit.calibrate(0.02, n_sim=10, seed=1)


def settled(solution, writing):
    return [solution.statistic, writing.size(writing.size(solution.table.loc["x", "coef"]))]


def printed(text):
    assert "x" in str(text)


# Each takes a fit and its `Writing`, and returns numbers that the writing must not change.
# The names are those of methods, or else of functions. Figures and text return nothing.
METHODS = {
    "summary": lambda f, w: printed(f.summary()),
    "to_latex": lambda f, w: printed(f.to_latex()),
    "table": lambda f, w: printed(pygets.table(f)),
    "plot": lambda f, w: drawn(f.plot()),
    "conf_int": lambda f, w: slopes(f, f.params / f.conf_int().diff(axis=1)["upper"]),
    "cov_params": lambda f, w: slopes(f, f.params / np.diag(f.cov_params()) ** 0.5),
    "wald_test": lambda f, w: f.wald_test("x").statistic,
    "info_criterion": lambda f, w: f.info_criterion() * len(f.resid) - 2 * f.nobs * np.log(w.scale),
    "infocrit": lambda f, w: pygets.infocrit(f) - 2 * np.log(w.scale),
    "diagnostics": lambda f, w: pygets.diagnostics(f)["pvalue"],
    "plot_residuals": lambda f, w: drawn(f.plot_residuals()),
    "misspecification": lambda f, w: f.misspecification(2)["statistic"],
    "long_run": lambda f, w: settled(f.long_run(n_boot=19), w),
    "predict": lambda f, w: w.level(f.predict(w.later, ci_levels=0.9, n_sim=50, seed=1)),
    "plot_forecast": lambda f, w: drawn(f.plot_forecast(w.later, uncertainty="full", n_sim=50)),
    "evaluate": lambda f, w: w.level(f.evaluate(w.later, robust=True).forecasts),
    "monitor": lambda f, w: f.monitor(w.later, horizon=LATER).path[["statistic", "threshold"]],
    "backtest": lambda f, w: w.level(f.backtest(w.date(ROWS - 2), 2).forecasts.iloc[:, 1:]),
    "sexo_test": lambda f, w: f.sexo_test("x", marginal=1, t_pval=0.005).statistic,
    "supwald": lambda f, w: f.supwald(n_boot=19, seed=1).tests["pvalue"],
    "breakpoints": lambda f, w: w.size(pygets.breakpoints(f, n_breaks=1).resid),
    "vecm_breaks": lambda f, w: f.vecm_breaks([w.date(21)], n_boot=0, k_ar_diff=1).statistic,
    "gets": lambda f, w: slopes(reduced(f)),
    "getsm": lambda f, w: slopes(
        pygets.getsm(f, keep=["mconst"], ar_ljungb=None, arch_ljungb=None)
    ),
    "getsv": lambda f, w: w.size(pygets.getsv(f, ar_ljungb=None, arch_ljungb=None).sigma),
    "isat": lambda f, w: slopes(f.isat(max_block_size=8, max_paths=1)),
    "arx": lambda f, w: slopes(arx(f)),
    "as_arx": lambda f, w: slopes(pygets.as_arx(f)),
    "as_isat": lambda f, w: slopes(pygets.as_isat(f)),
    "isatloop": lambda f, w: (
        pygets.outlierscaletest(pygets.isatloop(f, num=[1, 2]), nsim=99, seed=1).statistic
    ),
    "model_matrix": lambda f, w: tools.model_matrix(f).shape,
    "to_statsmodels": lambda f, w: slopes(f.to_statsmodels()),
    "recursive": lambda f, w: w.size(w.size(pygets.recursive(f, from_=40).estimates["x"])),
    "value_at_risk": lambda f, w: w.level(-pygets.value_at_risk(f)),
    "expected_shortfall": lambda f, w: w.level(-pygets.expected_shortfall(f, 0.9)),
    "eviews": lambda f, w: printed(pygets.eviews(f, print=False)),
    "stata": lambda f, w: printed(pygets.stata(f, print=False)),
    "inference": lambda f, w: f.inference()["pvalue"],
    "calibrate": lambda f, w: calibrated(f),
    "coef_path": lambda f, w: w.size(f.coef_path().iloc[:, 0].diff()),
    "adjusted": lambda f, w: w.level(f.adjusted()),
    "backward_steps": lambda f, w: slopes(f, f.backward_steps()["t_stat"]),
    "plot_stages": lambda f, w: drawn(f.plot_stages()),
    "isatvar": lambda f, w: w.size(pygets.isatvar(f).iloc[:, 0]),
    "isattest": lambda f, w: w.size(pygets.isattest(f).path["coef"].diff()),
    "isatdates": lambda f, w: [len(dates) for dates in pygets.isatdates(f).values()],
    "isatvarcorrect": lambda f, w: slopes(pygets.isatvarcorrect(f)),
    "outliertest": lambda f, w: pygets.outliertest(f).pvalue,
    "distorttest": lambda f, w: pygets.distorttest(f).statistic,
    "distorttestboot": lambda f, w: pygets.distorttestboot(f, 3, seed=1).tests.loc["dist"],
    "robust_results": lambda f, w: slopes(f, f.robust_results()["t_stat"]),
    "break_uncertainty": lambda f, w: f.break_uncertainty()["tci"],
    "counterfactual": lambda f, w: w.level(f.counterfactual()[["lower", "upper"]]),
    "break_effects": lambda f, w: w.size(f.break_effects()[["coef", "total", "total_upper"]]),
    "attribute": lambda f, w: f.attribute({"unit": ["a"], "date": [f.dates[6]]}, 0).pvalue,
    "robustness": lambda f, w: f.robustness(0.01, n_shuffles=1, leave_one_out=False).breaks[
        "share"
    ],
    "plot_counterfactual": lambda f, w: drawn(f.plot_counterfactual()),
    "plot_grid": lambda f, w: drawn(f.plot_grid()),
}
SLOW = {"inference", "calibrate", "isatloop"}  # these are checked in the last writing alone
# Their first argument is a response, which cannot be a fitted mean equation.
TAKE_NO_FIT = {"larch", "logitx", "dlogitx"}

# By the manual's letter for it: what a refusal says, and its reason.
REASONS = {
    "E": ("user_estimator", "It rests on least squares, and a user's estimator may be anything."),
    "G": (
        r"gets\(\) has selected",
        "Its theory is for what one search keeps, and `gets()` has changed that.",
    ),
    "I": (
        "needs a search over impulses",
        "It judges a search for impulses, and a test of distortion needs them alone.",
    ),
    "T": (
        "fitted with (weights|errors)|assumes independent errors",
        "Its theory needs independent errors of one variance.",
    ),
}
# What the manual leaves blank: the method is about something that the fit does not have.
NOT_ITS_KIND = (
    "A panel has no|not a panel|not (Panel|Arx|Gets)Result|with a variance equation|has stages"
)

WORKS, ABSENT = "✓", ""
START, END = "<!-- written by tests/test_crossing.py -->", "<!-- end of the table -->"


@cache
def fitted(fit, writing):
    return FITS[fit](WRITINGS[writing])


def outcome(fit, method, writing):
    """The cell's mark, and its numbers."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pygets.PygetsWarning)
        model = fitted(fit, writing)
        if not (hasattr(model, method) or hasattr(pygets, method) or hasattr(tools, method)):
            return ABSENT, None
        try:
            return WORKS, METHODS[method](model, WRITINGS[writing])
        except PygetsError as error:
            if re.search(NOT_ITS_KIND, str(error)):
                return ABSENT, None
            for letter, (words, _) in REASONS.items():
                if re.search(words, str(error)):
                    return letter, None
            raise


def documented():
    """The manual's marks, by method and fit."""
    text = PAGE.read_text(encoding="utf-8").split(START)[1].split(END)[0]
    head, _, *rows = (
        [cell.strip() for cell in line.split("|")[1:-1]] for line in re.findall(r"(?m)^\|.*", text)
    )
    return {
        (method, fit): mark
        for methods, *marks in rows
        for method in re.findall(r"`(\w+)`", methods)
        for fit, mark in zip(head[1:], marks, strict=True)
    }


def as_markdown(marks):
    """Methods that take the same fits share a row."""
    rows = {}
    for method in METHODS:
        rows.setdefault(tuple(marks[method, fit] for fit in FITS), []).append(f"`{method}`")
    lines = [["Method", *FITS], ["---", *[":-:"] * len(FITS)]]
    lines += [[", ".join(methods), *row] for row, methods in rows.items()]
    reasons = [f"- **{k}**: {why}" for k, (_, why) in REASONS.items() if k in marks.values()]
    return "\n".join(["", "", *(f"| {' | '.join(line)} |" for line in lines), "", *reasons, "", ""])


def cells():
    for method in METHODS:
        for fit in FITS:
            yield method, fit


@pytest.fixture(scope="module")
def manual():
    return documented()


@pytest.mark.parametrize(("method", "fit"), list(cells()))
def test_cell(method, fit, manual):
    first, *others = WRITINGS
    mark, expected = outcome(fit, method, first)
    assert mark == manual.get((method, fit)), f"Run: python -m tests.test_crossing {method}"
    if expected is None:
        return
    assert np.isfinite(np.asarray(expected, float)).any()
    for writing in others[-1:] if method in SLOW else others:
        again, numbers = outcome(fit, method, writing)
        assert again == WORKS, writing
        assert_allclose(numbers, expected, rtol=1e-5, atol=1e-7, err_msg=writing)


def test_the_manual_shows_these_fits_methods_and_reasons(manual):
    assert START + as_markdown(manual) + END in PAGE.read_text(encoding="utf-8")
    assert set(manual.values()) >= set(REASONS), "Strike out the reason that is no longer given."


def test_every_method_that_takes_a_fit_is_crossed():
    names = set()
    for result in (pygets.IsatResult, pygets.PanelResult):
        names |= {name for name, _ in inspect.getmembers(result, inspect.isfunction)}
    for function in filter(inspect.isfunction, PUBLIC.values()):
        kinds = [str(p.annotation) for p in inspect.signature(function).parameters.values()]
        if kinds and re.search(r"\b(Fit|Response|(Arx|Gets|Isat|Panel)Result)\b", kinds[0]):
            names.add(function.__name__)
    assert {name for name in names if name[0] != "_"} - TAKE_NO_FIT == set(METHODS)


def rewrite(names):
    if unknown := set(names) - {*FITS, *METHODS}:
        sys.exit(f"Neither fits nor methods: {sorted(unknown)}")
    known, marks = documented() if names else {}, {}
    for method in METHODS:
        for fit in FITS:
            stale = method in names or fit in names or (method, fit) not in known
            first = next(iter(WRITINGS))
            marks[method, fit] = outcome(fit, method, first)[0] if stale else known[method, fit]
    before, rest = PAGE.read_text(encoding="utf-8").split(START)
    PAGE.write_text(
        before + START + as_markdown(marks) + END + rest.split(END)[1], encoding="utf-8"
    )


if __name__ == "__main__":
    plt.switch_backend("agg")
    rewrite(sys.argv[1:])
