"""Panels as users hold them, and the errors for those that cannot be searched."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pygets import DataWarning, PygetsError, isatpanel, table
from tests.panel.panels import INDEX, fitted, simulated

pytestmark = pytest.mark.filterwarnings("ignore::pygets.SelectionWarning")
DATA = simulated(0, units=5, dates=12, step=8)
FIT = fitted(DATA)
AGES = (DATA.date - 2000).to_numpy()
QUARTERS = pd.period_range("1999Q3", periods=12, freq="Q")
WAVES = np.array(list("zyxwvutsrqpo"))


@pytest.mark.parametrize(
    ("dates", "label"),
    [
        (QUARTERS[AGES], "2001Q3"),
        (QUARTERS.to_timestamp()[AGES], "2001Q3"),
        (QUARTERS.strftime("Q%q %Y")[AGES], "Q3 2001"),
        (pd.bdate_range("2024-01-01", periods=12)[AGES], "2024-01-11"),
        (1960.0 + 5 * AGES, "2000"),
        (WAVES[AGES], "r"),
        (pd.Categorical(WAVES[AGES], WAVES, ordered=True), "r"),
    ],
    ids=["periods", "stamps", "text", "weekdays", "five years", "waves", "categories"],
)
def test_any_dates_give_the_same_model(dates, label):
    late_first = DATA.index[3:]
    fit = fitted(DATA.assign(date=dates).loc[late_first], "y ~ x1 + L(x2)")
    assert_allclose(fit.params, fitted(DATA.loc[late_first], "y ~ x1 + L(x2)").params)
    assert fit.isnames == [f"fesisu1.{label}"]
    assert fit.indicators.date.iloc[0] == dates[8]


def test_the_index_can_hold_the_units_and_the_dates():
    indexed = DATA.set_index(list(INDEX))
    assert isatpanel("y ~ . - w", indexed, fesis=True).params.equals(FIT.params)
    assert fitted(DATA.set_index("date")).params.equals(FIT.params)
    assert FIT.resid.index.equals(indexed.index)


def test_weights_follow_their_rows_in_any_form():
    expected, shuffled = fitted(DATA, weights="w").params, DATA.sort_values(["date", "unit"])
    for weights in ("w", shuffled.w.to_numpy(), DATA.w, DATA.set_index(list(INDEX)).w):
        assert_allclose(fitted(shuffled, weights=weights).params, expected)


@pytest.mark.filterwarnings("error::pygets.DataWarning")
def test_lags_stay_within_a_unit_and_skip_gaps():
    data = DATA.query("date != 2003").drop(index=18)
    past = data.assign(date=data.date + 1)[["unit", "date", "x1", "y"]]
    by_hand = data.merge(past, on=list(INDEX), suffixes=("", "_1"))
    expected = fitted(by_hand, "y ~ y_1 + I(x1 - x1_1)", effect="time")
    fit = fitted(data, "y ~ d(x1)", ar=1, effect="time")
    assert fit.resid.index.equals(expected.resid.index)
    assert_allclose(fit.params, expected.params)


def test_a_number_of_lags_counts_from_one_and_a_list_names_them():
    assert fitted(DATA, ar=2, effect="time").params.index[:2].tolist() == ["ar1", "ar2"]
    assert fitted(DATA, ar=[2], effect="time").params.index[:2].tolist() == ["ar2", "x1"]


@pytest.mark.parametrize(
    ("data", "formula", "options", "note", "same"),
    [
        (DATA.assign(x1=DATA.x1.drop(14)), "y ~ x1", {}, "1 row .* 'x1': u1 2002", DATA.drop(14)),
        (DATA.assign(w=DATA.index != 14), "y ~ x1", {"weights": "w"}, "weight 0", DATA.drop(14)),
        (DATA, "y ~ x1 + date", {}, "'date': the fixed effects absorb", DATA),
        (DATA, "y ~ x1 + I(2 * x1 + date)", {}, "collinear", DATA),
        (DATA.iloc[:49], "y ~ x1", {}, "u4 has one row", DATA.iloc[:48]),
        (DATA.assign(y=DATA.y[:48]), "y ~ x1", {}, "No usable row is left for u4", DATA.iloc[:48]),
    ],
    ids=["missing", "zero weight", "absorbed", "collinear", "one row", "no row"],
)
def test_what_is_left_out_gets_a_note(data, formula, options, note, same):
    with pytest.warns(DataWarning):
        fit = fitted(data, formula, **options)
    assert pd.Series(fit.notes).str.contains(note).any()
    assert_allclose(fit.mean_results, fitted(same, "y ~ x1").mean_results)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (DATA.iloc[[*range(60), 14]], {}, "u1 2002 is repeated, in rows 15 and 61"),
        (DATA.assign(w=DATA.w - 2), {"weights": "w"}, "weight at u0 .* not negative"),
        (DATA.assign(unit=DATA.unit[1:]), {}, "'unit' is missing in row 1"),
        (DATA.assign(x1=DATA.x1.drop(14)), {"missing": "raise"}, "missing value at u1 2002"),
        (DATA.assign(date=WAVES[AGES])[::-1].sort_values("w"), {}, "do not show its order"),
        (DATA.assign(y=DATA.date), {}, "explain all of 'y'"),
        (DATA.iloc[:12], {}, "For one series, use isat"),
        (DATA.iloc[[0, 1, 12, 13]], {}, "4 usable rows for 3 effects"),
        (DATA.iloc[np.zeros(200_001, int)], {}, "limit is 200,000 rows"),
        (pd.DataFrame({"unit": 1, "date": range(1001)}), {}, "limit is 1,000 dates"),
        (DATA, {"index": ("date", "unit")}, "Give the units first"),
        (DATA, {"index": ("units", "date")}, "Did you mean 'unit'"),
        (DATA, {"index": None}, "index must name"),
        (DATA, {"fesis": False}, "No kind of indicator"),
        (DATA, {"jsis": True}, "date effects absorb"),
        (DATA, {"tis_id": "u1"}, "tis_id needs tis=True"),
        (DATA, {"fesis_id": "u11"}, "Did you mean 'u1'"),
        (DATA, {"fesis_time": 1999}, "not in the sample"),
        (DATA, {"fesis_time": 2000}, "No candidate of fesis"),
        (DATA, {"csis": True, "csis_var": "w"}, "not a regressor"),
        (DATA, {"uis": DATA[["y"]]}, "the response itself"),
        (DATA, {"errors": {"ar": 6}}, "need units of 13 rows"),
        (DATA, {"errors": {"seasonal": 4}}, 'no "seasonal" part'),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_with_its_cause(data, options, message):
    with pytest.raises(PygetsError, match=message):
        isatpanel("y ~ x1 + x2", data, **({"index": INDEX, "fesis": True} | options))


def test_the_summary_lists_breaks_by_unit_and_date_and_no_effects():
    fit = fitted(DATA.assign(unit=DATA.unit.replace("u1", "<b>New Zealand")))
    lines = [line.split() for line in fit.summary().splitlines()]
    assert ["<b>New", "Zealand", "2008", "step"] in [line[:4] for line in lines]
    assert fit.isnames == ["fesis<b>NewZealand.2008"]
    assert "u2" not in fit.summary()
    assert "<b>" not in fit.summary().to_html()
    assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)
    assert "fesisu1.2008" in table([FIT]).to_frame().index


def test_a_model_without_indicators_or_regressors_has_every_method():
    fit = fitted(simulated(0, step=0), "y ~ 1", t_pval=1e-9)
    assert "No indicator was retained" in fit.summary()
    tables = (fit.indicators, fit.inference(), fit.break_uncertainty(), fit.cov_params("white"))
    assert [len(each) for each in tables] == [0] * 4
    assert not fit.counterfactual().effect.any()


def test_methods_of_time_series_say_why_they_are_absent():
    with pytest.raises(PygetsError, match=r"A panel has no predict.*counterfactual"):
        FIT.predict(4)
    assert not hasattr(FIT, "supwald")


@pytest.mark.parametrize(
    ("name", "other"),
    [("South Isle", "SOUTH ISLE"), ("Côte d'Or", "Cote dOr "), ("U.K.", "UK"), (7, "07")],
)
def test_one_unit_in_two_spellings_is_named(name, other):
    units = [name] * 6 + [other] * 6 + ["a"] * 12 + ["A"] * 12
    data = pd.DataFrame({"unit": units, "year": list(range(2000, 2012)) * 3})
    data["y"] = np.random.default_rng(0).normal(size=36)
    with pytest.warns(DataWarning, match="differ only in spelling") as caught:
        fit = isatpanel("y ~ 1", data, index=("unit", "year"), fesis=True)
    (note,) = [note for note in fit.notes if "spelling" in note]
    assert f": {name!r} and {other!r}. If" in note
    assert note in [str(warning.message) for warning in caught]
