"""What a release offers: its names, arguments, attributes, flags, JSON and numbers.

At each release, run `python -m tests.released.snapshot` and commit the new file beside this one.
The files of earlier releases never change.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import pygets
from pygets.cli import main
from tests.public_names import PUBLIC

HERE = Path(__file__).parent
DATA = HERE.parents[1] / "data"
CONSUMPTION = '"d(log(realcons)) ~ L(d(log(realdpi)), 0:2) + d(unemp)", macro'
RATE = 'isat("tbilrate ~ infl", macro, ar=1, iis=True, refine=True)'
STEPS = 'isat("flow ~ 1", nile, t_pval=0.005)'
IMPULSES = 'isat("flow ~ 1", nile, iis=True, sis=False, t_pval=0.05)'
ARCH = 'arx("d(tbilrate) ~ 1", macro, ar=1, arch=[1, 2], asym=1, log_ewma=4)'
RECESSION = 'logitx("I(d(realgdp) < 0) ~ L(tbilrate)", macro, ar=[1, 3])'
SYSTEM = 'vecm_breaks(danish[["lrm", "lry", "ibo"]], ["1979Q1", "1983Q1"], n_boot=19, seed=1)'
GROWTH = 'isat("d(log(realgdp)) ~ 1", macro, iis=True, errors="auto")'
DEMAND = 'arx("lrm ~ L(lrm) + L(lry, 0:1) + ibo", danish)'
FIRMS = 'isatpanel("log(invest) ~ log(value)", datasets.load("grunfeld"), fesis=True'
MODELLED = 'isat("flow ~ 1", nile, iis=True, errors="auto")'
PANDEMIC = 'isat("unemp ~ 1", datasets.load("us_monthly")["2012":], iis=True, errors="auto")'
JOHANSEN = 'vecm(danish[["lrm", "lry", "ibo"]], k_ar_diff=1, rank=1, iis=True, n_boot=19)'
CALLS = [
    'isat("flow ~ 1", nile, iis=True, sis=True, t_pval=0.005)',
    'isat("flow ~ 1", nile, sis=False, tis=True, t_pval=0.01)',
    'isat("flow ~ 1", nile, iis=True, search="split-half", t_pval=0.01)',
    'isat("flow ~ 1", nile, sis=False, dis={"d": shapes.geometric_decay(0.5)}, t_pval=0.01)',
    'isat("tbilrate ~ infl", macro, ar=1, sis=False, mis=True)',
    'isat(nile, sis=False, uis=sim(nile), ar_ljungb=(1, 0.01), info_method="aic")',
    'isat("d(lrm) ~ d(lry) + season(lrm)", danish, iis=True, do_pet=True, t_pval=0.01)',
    RATE,
    f"{RATE}.indicators",
    f"{RATE}.gets(ar_ljungb=None, arch_ljungb=None)",
    f'{RATE}.predict(2, {{"infl": [1.0, 2.0]}}, ci_levels=0.9, seed=1)',
    f'{RATE}.sexo_test(marginal={{"infl": "infl ~ L(infl, 1:2)"}}).statistic',
    f"{STEPS}.coef_path()",
    f"{STEPS}.backward_steps()",
    f"{STEPS}.calibrate(0.02, n_sim=30, seed=1)",
    f"isatvar({STEPS})",
    f"isattest({STEPS}, hnull=900)",
    f'isatdates({STEPS})["sis"]',
    f"isatvarcorrect({IMPULSES})",
    f"outliertest({IMPULSES})",
    f"distorttest({IMPULSES})",
    f'arx({CONSUMPTION}, ar=[1, 2], vcov_type="newey-west")',
    f'arx({CONSUMPTION}).cov_params("white")',
    f"arx({CONSUMPTION}).conf_int()",
    f"arx({CONSUMPTION}).isat(iis=True, missing='drop')",
    f"getsm(arx({CONSUMPTION}, ar=[1, 2, 3]), t_pval=0.01, keep=[1])",
    'arx("lrm ~ np.exp(lry) * ibo", danish, formula_engine="patsy")',
    ARCH,
    f"getsv({ARCH}, ar_ljungb=None, arch_ljungb=None)",
    f'{ARCH}.predict(3, spec="both", seed=1)',
    f"value_at_risk({ARCH})",
    'recursive(arx("flow ~ 1", nile), from_=90)',
    'larch("d(tbilrate)", macro, arch=[1, 2], log_ewma=4).gets()',
    RECESSION,
    f"{RECESSION}.gets()",
    'supwald("flow ~ 1", nile, test="UM", vcov_type="hac").statistic',
    'supwald("flow ~ 1", nile, ar=1, vcov_type="white", n_boot=99, bootstrap="heteroskedastic", '
    "seed=1).pvalue",
    "supwald_pvalue(12.0, 2)",
    'breakpoints("flow ~ 1", nile)',
    f'{SYSTEM}.tests[["statistic", "df", "pvalue"]]',
    f"{SYSTEM}.best",
    'gets_fun(danish["lrm"], danish[["lry", "lpy", "ibo", "ide"]])',
    'ols(danish["lrm"], danish[["lry", "ibo"]])',
    "regressors_mean(nile, ar=2, ewma=3).tail(3)",
    'simulate.experiment(simulate.lecture_design("temporary-shift"), n_sim=4, seed=1)',
    'read_data(DATA / "elnino.csv").tail(3)',
    GROWTH,
    f"{GROWTH}.errors.ar",
    f'{GROWTH}.predict(2, ci_levels=0.9, uncertainty="full", seed=1)',
    'isat("flow ~ 1", nile, iis=True, search="direct", t_pval=0.005)',
    'isat("infl ~ unemp", macro, ar=1, weights="pop")',
    f'{STEPS}.inference()[["coef", "date_lower", "date_upper"]]',
    f"{STEPS}.backtest(start=1965).forecasts",
    f"{FIRMS}, iis=True)",
    f"{FIRMS}).robust_results()",
    f'{FIRMS}, errors="auto").counterfactual()',
    f"{DEMAND}.misspecification()",
    f"{DEMAND}.long_run()",
    f'{DEMAND}.wald_test("ibo = 0")',
    f"{DEMAND}.supwald().pvalue",
    f"{RATE}.sexo_test().tests",
    'arx("flow ~ 1", nile[:90], ar=1).evaluate(nile[90:]).accuracy',
    'vecm_breaks(danish[["lrm", "lry", "ibo"]], "1983Q1", seasons=4, n_boot=19, seed=1).tests',
    f'{PANDEMIC}.indicators[["obs"]]',
    f"{MODELLED}.adjusted()",
    f"{MODELLED}.predict(2, robust=True, seed=1)",
    f'isat({CONSUMPTION}, iis=True, select=0.01, keep=["d(unemp)"])',
    'arx("flow ~ 1", nile[:25]).monitor(nile[25:35], horizon=10).path',
    'breakpoints("rate ~ 1", datasets.load("real_interest"), max_breaks=2).tests(n_boot=19)',
    JOHANSEN,
    f'{JOHANSEN}.test("alpha[lry] = 0").statistic',
    f'{FIRMS}, absorb="firm:year").break_effects()',
]
COMMAND_LINES = [
    ["isat", "nile.csv", "flow ~ 1", "--iis", "--t-pval", "0.005"],
    ["getsm", "nile.csv", "flow ~ 1", "--ar", "1:3", "--arch", "1"],
    ["sexo", "us_macro.csv", "tbilrate ~ infl", "--ar", "1", "--saturate", "0.001"],
    ["supwald", "nile.csv", "flow ~ 1"],
    ["breakpoints", "nile.csv", "flow ~ 1"],
    ["vecm", "danish_money.csv", "--variables", "lrm", "lry", "--n-boot", "19", "--seed", "1"],
    ["arx", "danish_money.csv", "lrm ~ L(lrm) + lry", "--misspecification", "--long-run"],
    ["panel", "grunfeld.csv", "log(invest) ~ log(value)", "--index", "firm", "year", "--fesis"],
    ["system", "danish_money.csv", "--variables", "lrm", "lry", "--n-boot", "19"],
]
_MOST_NUMBERS = 12  # from each end of an attribute


def arguments(function):
    """By name: its position or None, and its default as text or None."""
    parameters = inspect.signature(function).parameters.values()
    return {
        each.name: [
            place if each.kind is each.POSITIONAL_OR_KEYWORD else None,
            None if each.default is each.empty else repr(each.default),
        ]
        for place, each in enumerate(parameters)
        if each.kind is not each.VAR_KEYWORD
    }


def attributes(kind):
    fields = (
        [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    inherited = {*dir(Exception), *dir(tuple)}
    return sorted(name for name in {*dir(kind), *fields} - inherited if not name.startswith("_"))


def interface():
    found = {}
    for name, item in PUBLIC.items():
        found[name] = arguments(item) if inspect.isfunction(item) else {}
        for attribute in attributes(item) if inspect.isclass(item) else []:
            member = getattr(item, attribute, None)
            found[f"{name}.{attribute}"] = arguments(member) if inspect.isfunction(member) else {}
    return found


def printed(words):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert main(words) == 0
    return output.getvalue()


def flags(command):
    return sorted(set(re.findall(r"(?:^  |, )(--[\w-]+)", printed([command, "--help"]), re.M)))


def document(words):
    with contextlib.chdir(DATA):
        return json.loads(printed([*words, "--json", "-"]))


def evaluate(call):
    names = {name: getattr(pygets, name) for name in pygets.__all__}
    load = pygets.datasets.load
    names |= {"nile": load("nile"), "macro": load("us_macro"), "danish": load("danish_money")}
    with warnings.catch_warnings(action="ignore", category=pygets.PygetsWarning):
        return eval(call, names | {"np": np, "DATA": DATA})


def numbers(value, prefix="", nested=False):
    """A result's numbers by attribute, column and label. Other attributes map to nothing."""
    if isinstance(value, pd.DataFrame):
        columns = value.select_dtypes("number").items()
        return {
            k: v for name, each in columns for k, v in numbers(each, f"{prefix}/{name}").items()
        }
    if isinstance(value, pd.Series) and value.dtype.kind in "fi":
        ends = pd.concat([value.head(_MOST_NUMBERS), value.tail(_MOST_NUMBERS)]).dropna()
        return {prefix: {str(label): float(f"{each:.10g}") for label, each in ends.items()}}
    if isinstance(value, float | int | np.number):
        return numbers(pd.Series([float(value)]), prefix)
    if nested or not type(value).__module__.startswith("pygets"):
        return {prefix: {}}
    found = {}
    for name in attributes(type(value)):
        found |= numbers(getattr(value, name), name, nested=True)
    return found


def snapshot():
    return {
        "interface": interface(),
        "flags": {words[0]: flags(words[0]) for words in COMMAND_LINES},
        "documents": {json.dumps(words): document(words) for words in COMMAND_LINES},
        "numbers": {call: numbers(evaluate(call)) for call in CALLS},
    }


if __name__ == "__main__":
    lines = [
        json.dumps([part, key, value])
        for part, entries in snapshot().items()
        for key, value in entries.items()
    ]
    with (HERE / f"{pygets.__version__}.json").open("x", encoding="utf-8") as file:
        file.write("[\n" + ",\n".join(lines) + "\n]\n")
