"""From a panel's breaks to their sizes, their events and their robustness."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pygets import InferenceWarning, PygetsError, SelectionWarning
from tests.panel.panels import fitted, simulated

quiet = pytest.mark.filterwarnings("ignore::pygets.PygetsWarning")
STEP = "fesisu1.2008"
DATA = simulated(0, units=6, step=9)
DATA = DATA.assign(y=DATA.y - 9 * ((DATA.unit == "u4") & (DATA.date >= 2004)))
DATA = DATA.assign(e=DATA.w * np.exp(DATA.y / 50))
FIT = fitted(DATA, "log(e/w) ~ x1 + x2")
OWN = DATA.query("unit == 'u1'").set_index("date")


def test_a_step_in_a_logarithm_has_its_closed_form():
    effects = FIT.break_effects(0.9).loc[STEP]
    for end, coef in zip(
        ("", "_lower", "_upper"), (FIT.params[STEP], *FIT.conf_int(0.1).loc[STEP]), strict=True
    ):
        expected = [coef, 100 * np.expm1(coef), -np.expm1(-coef) * OWN.e.loc[2008:].sum()]
        assert_allclose([effects[n + end] for n in ("coef", "percent", "total")], expected)
    paths = FIT.counterfactual(breaks=STEP, levels=True)
    assert_allclose(paths.actual, DATA.e)
    assert paths.effect["u4"].eq(0).all()
    assert paths.cumulated["u1", 2015] == pytest.approx(effects.total)
    slope = paths.counterfactual["u1", 2015]
    assert paths.std_error["u1", 2015] == pytest.approx(slope * FIT.bse[STEP])


@quiet
@pytest.mark.parametrize("response", ["100*d(log(e))", "d(100 * log(e))", "I(d(log(e))/0.01)"])
def test_a_break_in_growth_compounds_through_its_lag(response):
    data = DATA.assign(e=np.exp(DATA.groupby("unit").y.cumsum() / 100))
    fit = fitted(data, f"{response} ~ x1 + x2", ar=1, refine=True)
    growth = fit.params[STEP] * np.cumsum(fit.params["ar1"] ** np.arange(8))
    actual = data.query("unit == 'u1' and date >= 2008").e.to_numpy()
    without = actual * np.exp(-growth.cumsum() / 100)
    assert_allclose(fit.counterfactual(levels=True).counterfactual["u1"].loc[2008:], without)
    effects = fit.break_effects().loc[STEP]
    assert effects.percent == pytest.approx(100 * (actual[-1] / without[-1] - 1))
    assert effects.total == pytest.approx((actual - without).sum())
    assert effects.total_lower < effects.total < effects.total_upper


def test_patsys_logarithm_is_undone_too_and_the_fit_still_pickles():
    fit = pickle.loads(pickle.dumps(fitted(DATA, "np.log(e/w) ~ x1 + x2", formula_engine="patsy")))
    assert_allclose(
        fit.break_effects()[["percent", "total"]], FIT.break_effects()[["percent", "total"]]
    )


def test_other_responses_have_no_per_cent():
    fit = fitted(DATA)
    effects = fit.break_effects().loc[STEP]
    assert np.isnan(effects.percent)
    assert effects.total == pytest.approx(8 * fit.params[STEP])
    odd = fitted(DATA, "abs(y + 30) ~ x1 + x2")
    with pytest.warns(InferenceWarning, match="cannot be undone"):
        assert odd.break_effects().total.isna().all()
    with pytest.raises(PygetsError, match="cannot be undone"):
        odd.counterfactual(levels=True)
    with pytest.raises(PygetsError, match=f"Did you mean '{STEP}'"):
        fit.counterfactual(breaks=["fesisu1.2009"])


@quiet
def test_the_interval_for_a_date_is_that_of_refitting_at_every_date():
    data = simulated(3, step=2.5)
    fit = fitted(data, fesis_id="u1", t_pval=0.01, refine=True)
    rss = {}
    for date in range(2001, 2016):
        step = (data.unit == "u1") & (data.date >= date)
        x = np.column_stack(
            [data.x1, data.x2, step, pd.get_dummies(data.unit), pd.get_dummies(data.date)]
        )
        rss[date] = np.square(data.y - x @ np.linalg.lstsq(x, data.y, rcond=None)[0]).sum()
    near = [d for d in rss if fit.df_resid * np.log(rss[d] / min(rss.values())) <= 7.35]
    assert len(near) > 1
    assert fit.break_effects()[["date_lower", "date_upper"]].values.tolist() == [
        [near[0], near[-1]]
    ]


def test_breaks_and_events_are_matched_or_listed():
    rows = [
        ("u1", 2006, "tax"),
        ("u1", "2010-12-31", "ban"),
        ("u1", 2011.0, "late"),
        ("u2", 1990, "old"),
    ]
    found = FIT.attribute(pd.DataFrame(rows, columns=["unit", "date", "policy"]))
    assert found.matches.event.tolist() == ["tax", "ban", None]
    assert found.matches.indicator.tolist() == [STEP, STEP, *found.unmatched_breaks]
    assert found.unmatched_events.values.tolist() == [["u1", 2011, "late"], ["u2", 1990, "old"]]
    assert "1 of 2" in str(found)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.sampled_from(["u0", "u1", "u4"]), st.integers(0, 15))), st.integers(0, 3)
)
def test_the_pvalue_counts_every_move_of_the_events(events, window):
    def matched(moves):
        return sum(
            any(u == unit and abs((t + move) % 16 - date) <= window for u, t in events)
            for unit, date, move in zip(("u1", "u4"), (8, 4), moves, strict=True)
        )

    counts = np.array([matched(moves) for moves in itertools.product(range(16), repeat=2)])
    table = pd.DataFrame([(u, 2000 + t) for u, t in events], columns=["unit", "date"])
    found = FIT.attribute(table, window)
    assert (found.statistic, found.expected) == pytest.approx((counts[0], counts.mean()))
    assert found.pvalue == pytest.approx((counts >= counts[0]).mean())


@pytest.mark.parametrize("stamps", [False, True])
def test_events_fall_in_the_quarter_that_holds_them(stamps):
    quarters = pd.period_range("2000Q1", periods=16, freq="Q")[DATA.date - 2000]
    fit = fitted(DATA.assign(date=quarters.to_timestamp() if stamps else quarters))
    dates = ["2002-03-31", pd.Timestamp("2002-01-15"), "2002Q1", "2002-04-01", "1999Q4"]
    found = fit.attribute({"unit": ["u1"] * 5, "date": dates}, window=0)
    assert found.unmatched_events.date.tolist() == dates[3:]
    with pytest.raises(PygetsError, match=r"no single period.*2002"):
        fit.attribute({"unit": ["u1"], "date": [2002]})


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ({"unit": ["u1", "U 4", "v"], "date": [2001] * 3}, "'U 4', 'v'. Did you mean 'u4'"),
        ({"unit": ["u1"] * 3, "date": ["soon", None, 7]}, "'soon', None, 7"),
        ({"place": ["u1"], "date": [2001]}, "has no 'unit'"),
        ({"unit": ["u1"], "date": [2001], "a": [1], "b": [1]}, "Rename"),
    ],
)
def test_faulty_events_are_named(events, message):
    with pytest.raises(PygetsError, match=message):
        FIT.attribute(events)


def test_the_figure_has_the_counterfactual_the_interval_and_the_events():
    events = {"unit": ["u1", "u1"], "date": [2007, 2007], "event": ["$ tax", "Fit"]}
    figure = FIT.plot(events=events, units=["u0", "u1"])
    lines = {line.get_label(): line for line in figure.axes[1].lines}
    assert_allclose(
        lines["Without breaks"].get_ydata(), FIT.counterfactual().counterfactual["u1"].loc[2007:]
    )
    assert lines[r"\$ tax "].get_xdata()[0] == lines["Fit "].get_xdata()[0] == 2007
    assert [len(chart.patches) for chart in figure.axes] == [0, 1]
    assert len(FIT.attribute(events).plot().axes) == 2


@quiet
def test_robustness_equals_refitting_by_hand():
    data = simulated(4, units=5, dates=14, ar=0.6, holes=0.05)
    data["law"] = 1.0 * ((data.unit == "u2") & (data.date > 2004))
    options = {"formula": "y ~ x1 + law", "t_pval": 0.01, "weights": "w", "absorb": "unit:x2"}
    fit, rng = fitted(data, **options), np.random.default_rng(1)
    check = fit.robustness([0.05, 0.001], n_shuffles=3, seed=1)

    def kept(data=data, **changes):
        other = fitted(data, **options | changes).indicators
        return [
            (
                (other.unit == e.unit) & (abs(other.date - e.date) <= 1) & (other.coef * e.coef > 0)
            ).any()
            if e.unit in set(data.unit)
            else np.nan
            for e in fit.indicators.itertuples()
        ]

    orders = [fit.units[rng.permutation(5)] for _ in range(3)]
    by_hand = {
        "t_pval": [kept(t_pval=level) for level in (0.05, 0.001)],
        "shuffle": [kept(pd.concat([data[data.unit == u] for u in order])) for order in orders],
        "leave_one_out": [kept(data[data.unit != unit]) for unit in fit.units],
        "refine": [kept(refine=True)],
        "errors": [kept(errors="auto")],
    }
    by_hand["share"] = list(itertools.chain(*by_hand.values()))
    for kind, rows in by_hand.items():
        assert_allclose(check.breaks[kind], np.nanmean(np.array(rows, float), axis=0), err_msg=kind)
    assert 0 < check.breaks.share.min() < 1
    assert len(check.plot().axes[0].get_yticklabels()) == len(fit.isnames)


@quiet
def test_robustness_says_which_variants_failed_and_copes_with_no_break():
    fit = fitted(DATA[DATA.unit < "u2"], fesis_id="u1")
    with pytest.warns(SelectionWarning, match="2 of 6 variants failed"):
        assert fit.robustness(n_shuffles=0).breaks.leave_one_out.isna().all()
    none = fitted(simulated(0, step=0), t_pval=1e-6)
    assert "no indicator" in str(none.robustness())
    assert none.break_effects().empty
    assert "0 of 0" in str(none.attribute({"unit": ["u1"], "date": [2001]}))
