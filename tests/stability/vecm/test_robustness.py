"""The wild bootstrap, and the diagnostics that warn where the test would reject too often."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.multivariate.manova import MANOVA

from pygets import InferenceWarning, vecm_breaks
from pygets.stability.vecm.bootstrap import wild_shocks
from pygets.stability.vecm.model import PARTS, Model

pytestmark = pytest.mark.filterwarnings("error::pygets.PygetsWarning")

N = 120
LATE = np.arange(N) >= N // 2


def system(scale=1.0, lag4=0.0, season=0.0, shift=0.0, speed=0.3):
    shocks = np.random.default_rng(0).standard_normal((N, 2)) * np.reshape(scale, (-1, 1))
    x = np.zeros((N, 2))
    for t in range(4, N):
        x[t] = x[t - 1] + lag4 * (x[t - 3] - x[t - 4]) + season * (t % 4 - 1.5) + shocks[t]
        x[t, 0] -= speed * (x[t - 1, 0] - x[t - 1, 1] - shift * LATE[t])
    return pd.DataFrame(x, pd.period_range("1990Q1", periods=N, freq="Q"), ["y", "x"])


def quick(data, **options):
    return vecm_breaks(data, "2004Q4", **{"n_boot": 0, **options})


def test_a_wild_draw_is_the_test_on_a_sample_built_by_hand():
    data = system(np.where(LATE, 1, 3)).assign(oil=np.sin(np.arange(N) ** 2))
    options = {"exog": "oil", "seasons": 4}
    result = quick(data, n_boot=19, seed=3, **options)
    null, x = result.null, data[["y", "x"]].to_numpy()
    impact, gamma = (null.alpha[1] @ null.beta[1].T).to_numpy(), null.gamma.to_numpy()

    def mean(x, t):
        outside = [*(x[t - 1] - x[t - 2]), *((t % 4 == np.arange(3)) - 0.25), data["oil"].iloc[t]]
        return x[t - 1] + impact @ [*x[t - 1], 1] + gamma @ outside

    signs, drawn = np.random.default_rng(3).spawn(1)[0].choice([-1, 1], N - 2), x.copy()
    for t in range(2, N):
        drawn[t] = mean(drawn, t) + signs[t - 2] * (x[t] - mean(x, t))
    by_hand = quick(data.assign(y=drawn[:, 0], x=drawn[:, 1]), **options)
    assert result.draws["statistic"][0] == pytest.approx(by_hand.statistic)


def test_residuals_are_shuffled_within_regimes_only_if_omega_may_break():
    residuals, edges = np.arange(1.0, 21)[:, None] * [1, 2], np.array([0, 8, 20])
    model = Model(2, 1, 0, "ci", frozenset(PARTS))
    shocks = wild_shocks(residuals, model, edges, 1, np.random.default_rng(0))[0]
    assert_allclose(shocks[:, 1], 2 * shocks[:, 0])
    assert sorted(abs(shocks[:8, 0])) == list(range(1, 9))
    assert (abs(shocks) != residuals).any()
    result = quick(system(np.where(LATE, 1, 3)), breaks_in="omega", n_boot=19, seed=0)
    assert result.pvalue == 0.05


def test_diagnostics_are_pillais_tests():
    data = system(season=0.1)
    result = quick(data)
    null, changes = result.null, data.diff().to_numpy()
    held = np.column_stack([changes[1:-1], null.equilibrium_error])
    errors = changes[2:] - held @ np.hstack([null.gamma, null.alpha]).T
    lagged = np.hstack([pd.DataFrame(errors).shift(lag, fill_value=0) for lag in range(1, 5)])
    sizes = abs(np.linalg.solve(np.linalg.cholesky(null.omega), errors.T).T)
    waves = np.cos(np.pi * np.outer(np.arange(N - 2) + 0.5, [1, 2, 3]) / (N - 2))
    for row, y, x, added in [
        ("AR(1-4)", errors, held, lagged),
        ("Variance shift", sizes, np.ones((N - 2, 1)), waves),
    ]:
        both = np.hstack([x, added])
        test = MANOVA(y, both).mv_test([("added", np.eye(both.shape[1])[x.shape[1] :])])
        theirs, ours = test["added"]["stat"].loc["Pillai's trace"], result.diagnostics.loc[row]
        assert list(ours[["df", "df_resid"]]) == list(theirs[["Num DF", "Den DF"]])
        if row == "Variance shift":
            assert ours["pvalue"] == pytest.approx(theirs["Pr > F"])
        else:  # the correction for volatility only lowers it, and here there is little to correct
            assert 0.9 < ours["statistic"] / theirs["F Value"] <= 1 + 1e-9


@pytest.mark.parametrize(
    ("process", "options", "message", "remedy"),
    [
        ({"lag4": 0.6}, {}, "too few lags.*Raise k_ar_diff from 1", {"k_ar_diff": 3}),
        ({"season": 1.0}, {}, "seasonal.*Pass seasons=4", {"seasons": 4}),
        ({"scale": np.where(LATE, 1, 3)}, {"bootstrap": "gaussian"}, "variance changes", {}),
        (
            {"scale": np.where(np.arange(N) % 20 < 5, 5, 1)},
            {"breaks_in": ["beta", "omega"]},
            "volatility comes in clusters",
            {},
        ),
    ],
)
def test_each_fault_warns_until_its_remedy_is_taken(process, options, message, remedy):
    with pytest.warns(InferenceWarning, match=message) as caught:
        result = quick(system(**process), **options)
    assert result.notes == (str(caught[0].message),)
    assert quick(system(**process), **remedy).notes == ()


def test_autocorrelation_that_a_break_explains_does_not_warn():
    result = quick(system(shift=6, speed=1), k_ar_diff=0)
    assert result.diagnostics.loc["AR(1-4)", "pvalue"] < 0.01
    assert result.notes == ()


def test_the_summary_mentions_a_missing_embedding_test_only_for_listed_dates():
    assert "Embedding" not in str(vecm_breaks(system(), n_boot=0))
    assert "not computed" in str(vecm_breaks(system(), ["2004Q3", "2004Q4"], n_boot=0))
