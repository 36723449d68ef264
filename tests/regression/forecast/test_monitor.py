"""The watch on new rows: its statistic, its threshold, its verdicts and its refusals."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import signal, stats

from pygets import InferenceWarning, PygetsError, arx, datasets, isat
from pygets.regression.forecast import detector

N, H = 120, 24
NOISE, X = np.random.default_rng(5).normal(size=(2, N + H))
MONTHS = pd.period_range("2000-01", periods=N + H, freq="M")
AGE = np.arange(N + H) - N


def frame(added=0.0, errors=NOISE):
    return pd.DataFrame({"y": X + errors + added, "x": X, "w": 1 + X**2}, MONTHS)


def watched(data, call=arx, **options):
    return call("y ~ x", data[:N], **options).monitor(data, horizon=H)


def test_a_window_has_the_t_statistic_of_its_dummy():
    x, y = sm.add_constant(X), frame()["y"].to_numpy()
    fit = sm.OLS(y[:N], x[:N]).fit()
    root = x[N:] @ np.linalg.cholesky(fit.normalized_cov_params)
    errors = (y - x @ fit.params)[N:] / fit.scale**0.5
    sums = dict(detector.window_sums(errors, root, np.ones(H)))
    total = fit.t_test(x[N + 2 : N + 7].sum(axis=0))
    assert sums[5][2] == pytest.approx(
        (y[N + 2 : N + 7].sum() - total.effect[0]) / (5 * fit.scale + total.sd.item() ** 2) ** 0.5
    )


def test_the_threshold_of_one_row_is_students():
    found = detector.threshold([np.ones(1)], 1, 12, 0.05, 100_000, np.random.default_rng(0))
    assert found == pytest.approx(stats.t.ppf(0.975, 12), abs=0.03)


@pytest.mark.parametrize("df", [4, 1000])
def test_scores_are_normal_whatever_the_tails(df):
    errors = 3 * np.random.default_rng(0).standard_t(df, 3000)
    scores = detector.normal_scores(errors[:1500], errors[1500:])
    assert_allclose(
        scores, stats.norm.ppf(stats.t.cdf(errors[1500:] / 3, df)), rtol=0.15, atol=0.05
    )


@pytest.mark.parametrize(
    ("added", "kind", "start", "outliers"),
    [
        (0 * AGE, None, None, []),
        (3 * (AGE >= 10), "shift", 10, []),
        (-20 * (AGE == 10), "outlier", 10, [10]),
        (20 * (AGE == H - 1), "undecided", H - 1, []),
        (30 * (AGE == 3) - 3 * (AGE >= 14), "shift", 14, [3]),
    ],
)
@pytest.mark.parametrize("options", [{}, {"ar": 1}])
def test_verdicts(added, kind, start, outliers, options):
    watch = watched(frame(added), **options)
    assert (watch.kind, watch.outliers) == (kind, MONTHS[N:][outliers].tolist())
    assert watch.break_date == (start and MONTHS[N + start - 1])
    assert (watch.alarm_date is None) == (kind is None) == ("No alarm" in str(watch))


def test_an_outlier_is_not_taken_for_a_shift_among_persistent_errors():
    data = frame(15 * (AGE == 5), signal.lfilter([1], [1, -0.8], NOISE))
    for watch in (watched(data), watched(data, ar=1), watched(data, isat, errors="auto")):
        assert (watch.kind, watch.outliers) == ("outlier", [MONTHS[N + 5]])
    assert "autocorrelated" in watched(data).notes[0]
    with pytest.warns(InferenceWarning, match="false alarms are likelier"):
        watched(data, arch=1)


@pytest.mark.parametrize(
    ("call", "options"),
    [(arx, {"ar": 2}), (arx, {"weights": "w"}), (arx, {"arch": 1}), (isat, {"errors": {"ar": 1}})],
)
def test_later_rows_change_nothing_that_came_before(call, options):
    data = frame(3 * (AGE >= 6))
    whole, early = watched(data, call, **options), watched(data[: N + 12], call, **options)
    assert_allclose(early.path, whole.path[:12])
    assert early.alarm_date == whole.alarm_date
    assert_allclose(
        whole.path["one_step"],
        call("y ~ x", data[:N], **options).evaluate(data).forecasts["one_step"],
    )


def test_dates_whose_values_are_still_to_come_are_left_out():
    data = frame(np.where(AGE >= 5, np.nan, 0))
    assert len(arx("y ~ x", data[:N]).monitor(data, horizon=5).path) == 5


@pytest.mark.parametrize(
    ("later", "options", "message"),
    [
        (frame(), {"horizon": H - 1}, "ended at 2011-11"),
        (frame().drop(MONTHS[N + 3]), {}, "2010-04"),
        (frame()[N + 1 :], {}, "2010-01"),
        (frame(np.where(AGE == 3, np.nan, 0)), {}, "missing at 2010-04"),
        (frame()[["x"]], {}, "no values of y"),
        (frame(), {"alpha": 1e-6}, "raise alpha"),
        (None, {}, "monitor needs the rows"),
    ],
)
def test_refusals(later, options, message):
    with pytest.raises(PygetsError, match=message):
        arx("y ~ x", frame()[:N]).monitor(later, **options)


def test_an_exact_fit_is_refused():
    with pytest.raises(PygetsError, match="not exact"):
        watched(frame(errors=0.0))


def test_the_figure_marks_the_alarm():
    watch = watched(frame(3 * (AGE >= 10)))
    lines = {line.get_label(): line for line in watch.plot().axes[1].lines}
    assert lines["alarm"].get_ydata() == watch.path["statistic"][watch.alarm_date]


@pytest.mark.parametrize("method", ["monitor", "evaluate"])
def test_a_missing_date_is_blamed_on_the_argument_that_the_user_passed(method):
    nile = datasets.load("nile")
    with pytest.raises(PygetsError, match="later_rows has no row for 1896"):
        getattr(arx("flow ~ 1", nile.loc[:1895]), method)(nile.loc[1898:1910])
