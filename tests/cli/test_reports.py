"""Panels, error models and what follows a fit, against the same calls in Python."""

import json
import math
import warnings

import pandas as pd
import pytest

import pygets

MACRO = pygets.datasets.load("us_macro")
FIRMS = pygets.datasets.load("grunfeld")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    MACRO[-60:-4].to_csv("early.csv")
    MACRO[-4:].to_csv("late.csv")
    FIRMS.to_csv("firms.csv")
    with warnings.catch_warnings(action="ignore", category=pygets.PygetsWarning):
        yield


def assert_same(rows, frame):
    numbers = frame.select_dtypes("float").replace([math.inf, -math.inf], math.nan)  # JSON's null
    found = pd.DataFrame(rows)[list(numbers)].astype(float).to_numpy()
    assert numbers.size
    assert found == pytest.approx(numbers.to_numpy(), nan_ok=True)


def test_reports_on_a_weighted_model(result):
    found = result(
        'arx early.csv "log(realcons) ~ log(realdpi)" --ar 1 --weights pop --long-run '
        '--misspecification --test-lags 2,1 --wald-test "ar1 = 0.9"'
    )
    fit = pygets.arx("log(realcons) ~ log(realdpi)", MACRO[-60:-4], ar=1, weights="pop")
    assert_same(found["mean_results"], fit.mean_results)
    assert_same(found["long_run"], fit.long_run().table)
    assert_same(found["misspecification"], fit.misspecification((2, 1)))
    assert found["wald_test"]["pvalue"] == pytest.approx(fit.wald_test("ar1 = 0.9").pvalue)


def test_forecasts(result):
    found = result(
        'getsm early.csv "d(log(realcons)) ~ unemp" --keep 1 2 --predict 4 --newdata late.csv '
        "--levels --uncertainty full --ci-levels 0.8 --seed 1 --evaluate late.csv "
        "--backtest 1 --start 2008Q2"
    )
    fit = pygets.getsm("d(log(realcons)) ~ unemp", MACRO[-60:-4], keep=[1, 2])
    options = {"levels": True, "uncertainty": "full", "ci_levels": 0.8, "seed": 1}
    assert_same(found["forecasts"], fit.predict(4, MACRO[-4:], **options))
    assert found["forecasts"][0]["date"] == "2008Q4"
    assert_same(found["evaluation"], fit.evaluate(MACRO[-4:]).forecasts)
    assert_same(found["backtest"], fit.backtest("2008Q2").forecasts)


def test_an_error_model_and_inference(result):
    found = result(
        "isat early.csv tbilrate~1 --errors ar=1,variance=false --t-pval 0.005 --inference "
        "--inference-method conditional"
    )
    fit = pygets.isat(
        "tbilrate~1", MACRO[-60:-4], errors={"ar": 1, "variance": False}, t_pval=0.005
    )
    assert_same(found["errors"]["ar"], fit.errors.ar.to_frame())
    assert_same(found["inference"], fit.inference(method="conditional"))


def test_misspecification_binds_the_search_only_with_a_level(result):
    line = 'getsm early.csv "unemp ~ L(infl, 0:1)" --ar 1:3 --ar-ljungb none --t-pval 1e-9'
    general = pygets.arx("unemp ~ L(infl, 0:1)", MACRO[-60:-4], ar=[1, 2, 3])
    free = general.gets(ar_ljungb=None, t_pval=1e-9)
    bound = general.gets(ar_ljungb=None, t_pval=1e-9, misspecification=0.01)
    assert len(free.params) < len(bound.params)
    assert_same(result(f"{line} --misspecification")["mean_results"], free.mean_results)
    assert_same(result(f"{line} --misspecification 0.01")["mean_results"], bound.mean_results)


def test_a_panel(result):
    found = result(
        "panel firms.csv invest~value --index firm year --fesis --ar 2 --effect individual "
        '--fesis-id "General Motors" --robust-results --counterfactual'
    )
    options = {"fesis": True, "ar": 2, "effect": "individual", "fesis_id": ["General Motors"]}
    fit = pygets.isatpanel("invest~value", FIRMS, **options)
    assert {row["unit"] for row in found["indicators"]} == {"General Motors"}
    assert_same(found["mean_results"], fit.mean_results)
    assert_same(found["robust_results"], fit.robust_results())
    assert_same(found["counterfactual"], fit.counterfactual())


def test_a_panels_effects_events_and_robustness(result):
    events = pd.DataFrame({"firm": ["IBM", "US Steel", "US Steel"], "year": [1950, 1947, 1947]})
    events.assign(event=list("abc")).to_csv("events.csv", index=False)
    found = result(
        "panel firms.csv log(invest)~1 --index firm year --fesis --absorb firm:year --t-pval 0.01 "
        "--break-effects --attribute events.csv --window 4 --counterfactual --levels "
        "--robustness 0.02 --n-shuffles 1 --no-leave-one-out"
    )
    fit = pygets.isatpanel("log(invest)~1", FIRMS, fesis=True, absorb="firm:year", t_pval=0.01)
    assert [row["total"] for row in found["break_effects"]] == pytest.approx(
        fit.break_effects().total.tolist()
    )
    assert found["attribution"]["pvalue"] == fit.attribute(events, 4).pvalue
    assert_same(found["counterfactual"], fit.counterfactual(levels=True))
    shares = fit.robustness(0.02, n_shuffles=1, leave_one_out=False).breaks.share
    assert [row["share"] for row in found["robustness"]] == shares.tolist()


def test_a_panel_with_its_dates_along_the_top(result):
    FIRMS["invest"].unstack().to_csv("wide.csv")
    found = result("panel wide.csv log(value)~1 --index firm date --fesis")
    fit = pygets.isatpanel("log(invest) ~ 1", FIRMS.sort_index(), fesis=True)
    assert found["llf"] == pytest.approx(fit.llf)


def test_robust_forecasts(result, run):
    found = result('isat early.csv "unemp ~ 1" --ar 1 --predict 2 --backtest 1 --robust --seed 1')
    fit = pygets.isat("unemp ~ 1", MACRO[-60:-4], ar=1)
    assert_same(found["forecasts"], fit.predict(2, robust=True, seed=1))
    assert_same(found["backtest_tests"], fit.backtest(robust=True).tests)
    assert "--predict or --evaluate or --backtest" in run('arx early.csv "unemp ~ 1" --robust')[2]


@pytest.mark.parametrize(("series", "status"), [("d(unemp)", 3), ("d(log(pop))", 0)])
def test_the_exit_status_tells_of_an_alarm(run, series, status):
    line = f'arx early.csv "{series} ~ 1" --ar 1 --monitor late.csv --horizon 8 --json -'
    code, out, _ = run(line)
    watch = pygets.arx(f"{series} ~ 1", MACRO[-60:-4], ar=1).monitor(MACRO[-4:], horizon=8)
    assert (code, watch.kind is None) == (status, status == 0)
    assert_same(json.loads(out)["result"]["monitor_path"], watch.path)
