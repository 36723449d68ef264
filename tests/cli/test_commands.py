"""The command: its subcommands, options and errors. Nile figures are R's (gets, strucchange)."""

import ast
import inspect
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import pygets
from pygets.cli import main
from pygets.cli.commands import COMMANDS
from pygets.cli.flags import FLAGS

ROOT = Path(__file__).parents[2]
NILE = 'isat nile.csv "flow ~ 1"'
NILE_COEFFICIENTS = {
    "mconst": 1097.75,
    "sis1899": -250.607,
    "sis1913": -391.143,
    "sis1914": 401.579,
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    for name in ("nile", "us_macro", "danish_money", "grunfeld"):
        shutil.copy(ROOT / "data" / f"{name}.csv", tmp_path)
    monkeypatch.chdir(tmp_path)


def column(rows, name):
    return {next(iter(row.values())): row[name] for row in rows}


@pytest.mark.parametrize("name", COMMANDS)
def test_the_example_in_each_help_runs_with_every_output(run, name):
    status, text, _ = run(f"{name} --help")
    assert status == 0
    example = text.splitlines()[-1].strip().removeprefix("pygets ")
    assert example.startswith(name)
    status, out, err = run(f"{example} --plot a.png --latex a.tex --csv a.csv --json a.json")
    assert (status, err) == (0, "")
    document = json.loads(Path("a.json").read_text(), parse_constant=pytest.fail)
    assert (document["format_version"], document["command"]) == (1, name)
    assert document["summary"] + "\n" == out
    rows = document["result"][COMMANDS[name].table]
    table = pd.read_csv("a.csv")
    assert (len(table), list(table)) == (len(rows), list(rows[0]))
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert r"\begin{tabular}" in Path("a.tex").read_text(encoding="utf-8")
    documented = (ROOT / "docs" / "cli.md").read_text(encoding="utf-8")
    assert [key for key in [*document, *document["result"]] if f"`{key}`" not in documented] == []


def test_isat_gives_rs_model(result):
    found = result(f"{NILE} --time year --iis --sis --t-pval 0.005")
    assert column(found["mean_results"], "coef") == pytest.approx(NILE_COEFFICIENTS, abs=5e-4)
    assert [row["date"] for row in found["indicators"]] == [1899, 1913, 1914]


def test_breakpoints_gives_strucchanges_interval(result):
    (found,) = result('breakpoints nile.csv "flow ~ 1"')["breaks"]
    assert (found["lower"], found["break_date"], found["upper"]) == (1895, 1898, 1902)


def test_the_tests_take_a_fit_with_an_error_model_and_count_breaks(result):
    nile = pygets.datasets.load("nile")
    fit = pygets.isat("flow ~ 1", nile, iis=True, t_pval=0.001, errors={"ar": 1})
    words = 'nile.csv "flow ~ 1" --saturate 0.001 --errors ar=1'
    for flag, whiten in (("", True), ("--no-whiten", False)):
        found = result(f"supwald {words} --n-boot 0 {flag}")["statistic"]
        assert found == pytest.approx(fit.supwald(n_boot=0, whiten=whiten).statistic)
    found = result(f"breakpoints {words} --tests --n-boot 19 --conf-int 0.2 --vcov-type hac")
    dated = pygets.breakpoints(fit)
    assert [row["pvalue"] for row in found["tests"][:6]] == dated.tests(n_boot=19)[
        "pvalue"
    ].tolist()[:6]
    assert [row["upper"] for row in found["breaks"]] == dated.conf_int(0.2, vcov_type="hac")[
        "upper"
    ].tolist()
    found = result(
        'breakpoints nile.csv "flow ~ 1" --ar 1 --fixed ar1 --n-breaks sequential --max-breaks 2'
    )
    assert found["break_dates"] == [1898]


def test_isat_options_reach_the_library(result):
    found = result(
        'isat us_macro.csv "infl ~ unemp" --no-sis --iis --no-mc --ar 1:2,4 --mis unemp '
        '--uis "~ L(m1, 0:1)" --t-pval 0.002 --blocks 8 --info-method aic'
    )
    options = {"sis": False, "iis": True, "mc": False, "ar": [1, 2, 4], "mis": ["unemp"]}
    options |= {"uis": "~ L(m1, 0:1)", "t_pval": 0.002, "blocks": 8, "info_method": "aic"}
    fit = pygets.isat("infl ~ unemp", pygets.datasets.load("us_macro"), **options)
    assert column(found["mean_results"], "coef") == pytest.approx(fit.params.to_dict())


def test_getsm_options_reach_the_library(result):
    found = result(
        'getsm us_macro.csv "infl ~ L(unemp, 0:2)" --ar 1:4 --arch 1 --keep 1 ar4 '
        "--ar-ljungb 2,0.001 --arch-ljungb none --vcov-type white"
    )
    data = pygets.datasets.load("us_macro")
    general = pygets.arx("infl ~ L(unemp, 0:2)", data, ar=range(1, 5), arch=1)
    fit = general.gets(keep=[1, "ar4"], ar_ljungb=(2, 0.001), arch_ljungb=None, vcov_type="white")
    assert len(fit.params) < len(general.params)
    assert column(found["mean_results"], "std_error") == pytest.approx(fit.bse.to_dict())
    assert list(column(found["variance_results"], "coef")) == ["vconst", "arch1"]


@pytest.mark.parametrize("flags", ["", "--saturate 0.02"])
def test_sexo_options_reach_the_library(result, flags):
    formula, data = "d(lrm) ~ d(lry) + d(ibo)", pygets.datasets.load("danish_money")
    found = result(
        f'sexo danish_money.csv "{formula}" --ar 1 --variables "d(ibo)" --marginal 2 '
        f"--t-pval 0.01 {flags}"
    )
    options = {"variables": ["d(ibo)"], "marginal": 2, "t_pval": 0.01}
    if flags:
        test = pygets.isat(formula, data, ar=1, iis=True, t_pval=0.02).sexo_test(**options)
    else:
        test = pygets.sexo_test(formula, data, ar=1, **options)
    assert found["statistic"] == pytest.approx(test.statistic)
    assert ("conditional" in [row["model"] for row in found["cobreaking"]]) == bool(flags)


def test_supwald_options_reach_the_library(result):
    found = result('supwald nile.csv "flow ~ 1" --test UV --mean-break 1898 --trim 0.2')
    data = pygets.datasets.load("nile")
    test = pygets.supwald("flow ~ 1", data, test="UV", mean_break=1898, trim=0.2)
    assert (found["statistic"], found["break_date"]) == (test.statistic, test.break_date)


def test_vecm_options_reach_the_library_and_nan_is_null(result):
    found = result(
        "vecm danish_money.csv --variables lrm lry ibo --scenarios 1979Q1 1979Q1,1983Q1 "
        "--breaks-in beta omega --n-boot 0"
    )
    data = pygets.datasets.load("danish_money")[["lrm", "lry", "ibo"]]
    scenarios = ["1979Q1", ["1979Q1", "1983Q1"]]
    test = pygets.vecm_breaks(data, scenarios, breaks_in=("beta", "omega"), n_boot=0)
    assert column(found["tests"], "statistic") == pytest.approx(test.tests["statistic"].to_dict())
    assert found["tests"][1]["break_dates"] == ["1979Q1", "1983Q1"]
    assert found["pvalue"] is None


def test_each_library_option_is_a_flag_or_is_documented_as_absent():
    documented = (ROOT / "docs" / "cli.md").read_text(encoding="utf-8")
    for command in COMMANDS.values():
        parameters = inspect.signature(command.steps[-1].function).parameters.values()
        options = {p.name for p in parameters if p.kind is p.KEYWORD_ONLY} - {"time"}
        absent = options - {*command.defaults(), *command.report_options()}
        assert [name for name in absent if f"`{name}`" not in documented] == []
    assert {name for command in COMMANDS.values() for name in command.defaults()} == set(FLAGS)


@pytest.mark.parametrize(
    ("spelling", "saving", "flags"),
    [
        ("%YQ%q", {"encoding": "utf-16", "sep": "\t"}, ""),
        ("Q%q %Y", {"encoding": "cp1252", "sep": ";", "decimal": ","}, ""),
        ("01.%m.%Y", {"encoding": "utf-8-sig", "lineterminator": "\r\n"}, ""),
        ("%m/01/%Y", {"sep": "!"}, "--sep !"),
        ("%b-%y", {}, "--first-year 1950"),
        ("%Y:%q", {"sep": "\t"}, r"--sep '\t' --time quarter"),
    ],
)
def test_a_file_saved_another_way_gives_the_same_model(result, spelling, saving, flags):
    data = pygets.datasets.load("danish_money")
    data.set_axis(data.index.strftime(spelling).rename("quarter"))[::-1].to_csv("b.csv", **saving)
    clean = result('isat danish_money.csv "lrm ~ lry" --ar 1 --t-pval 0.01')
    assert clean["indicators"]
    assert result(f'isat b.csv "lrm ~ lry" --ar 1 --t-pval 0.01 {flags}') == clean


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required: COMMAND"),
        ("isat nile.csv", "required: FORMULA"),
        ("isat nile.csv flow ~ 1", "Put quotes round"),
        (f"{NILE} --t_pval 0.1", "the nearest is --t-pval"),
        (f"{NILE} --t-pv 0.1", "no option --t-pv"),
        (f"{NILE} --t-pval 5", "between 0 and 1"),
        (f"{NILE} --ar 4:1", "such as 1, 1,4 or 1:4"),
        (f"{NILE} --ar 1:999999999", "such as 1, 1,4 or 1:4"),
        (f"{NILE} --ar-ljungb a,0.1", "LAG,P"),
        (f"{NILE} --time yr", "Did you mean 'year'"),
        (f"{NILE} --time year --no-time", "not allowed with"),
        ('isat nil.csv "flow ~ 1"', "Did you mean 'nile.csv'"),
        ('isat nile.csv "flw ~ 1"', "Did you mean 'flow'"),
        ('isat nile.csv "flow ~ ("', "cannot be read"),
        ('sexo nile.csv "flow ~ 1" --saturate 5', "--saturate must be"),
        (f"{NILE} --levels", "an option of --predict"),
        (f"{NILE} --errors ar=x", "--errors ar=2,variance"),
        (f"{NILE} --csv - --csv-table forecasts", "one of mean_results"),
        (f"{NILE} --evaluate us_macro.csv --json us_macro.csv", "overwrite the file of --evaluate"),
        ("supwald nile.csv flow~1 --refine", "but of isat"),
        ("panel grunfeld.csv invest~1 --fesis", "required: --index"),
        ("vecm danish_money.csv --scenarios 2020Q1", "not in the sample"),
    ],
)
def test_an_error_is_one_line_and_status_2(run, line, message):
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("pygets: error: ")
    assert message in err


def test_an_unexpected_error_is_one_line_too(run, monkeypatch):
    monkeypatch.setattr(pygets, "read_data", lambda file: 1 / 0)
    status, _, err = run(NILE)
    assert (status, err.count("\n")) == (2, 1)
    assert "Unexpected ZeroDivisionError" in err


def test_advice_is_spelt_as_flags(run):
    Path("a.csv").write_text("date,y\n01/02/1990,1\n01/03/1990,2\n")
    assert "--dayfirst or --no-dayfirst" in run("isat a.csv y~1")[2]


def test_an_error_carries_the_warning_that_explains_it(run):
    Path("a.csv").write_text(Path("nile.csv").read_text().replace("1871,1120", "1871,n.v."))
    status, _, err = run("isat a.csv flow~1")
    assert (status, err.count("\n")) == (2, 1)
    assert "line 2 holds 'n.v.'" in err
    assert run("isat a.csv flow~1 --na-values n.v. -999")[0] == 0


@pytest.mark.parametrize("output", ["", "--csv -", "--json -"])
def test_each_warning_is_shown_once(run, output):
    Path("a.csv").write_text(Path("nile.csv").read_text().replace("flow\n", "flow\n,m3\n"))
    status, out, err = run(f'isat a.csv "flow ~ year + I(2 * year)" {output}')
    shown = err + (" ".join(json.loads(out)["warnings"]) if "json" in output else out)
    assert (status, shown.count("collinear"), shown.count("Line 2")) == (0, 1, 1)


@pytest.mark.parametrize("name", ["nearby", "NILE_COEFFICIENTS", "data", "call", "argv", "file"])
def test_a_formula_sees_no_python_variables(capsys, name):
    nearby = list(range(100))
    assert main(["isat", "nile.csv", f"flow ~ {name}"]) == 2, nearby
    assert f"uses {name!r}, which is neither a column" in capsys.readouterr().err


def test_python_m_on_a_terminal_without_greek_letters(monkeypatch):
    Path("a.csv").write_bytes(Path("nile.csv").read_bytes().replace(b"flow", "π".encode()))
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    words = [sys.executable, "-m", "pygets", "isat", "a.csv", "π ~ 1"]
    done = subprocess.run(words, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "sis1899" in done.stdout


def test_the_command_computes_only_through_the_public_api():
    for path in (ROOT / "pygets" / "cli").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("pygets."):
                allowed = ("pygets.cli", "pygets.report", "pygets.core.errors")  # the notes
                allowed += ("pygets.core.code_pages",)
                assert node.module.startswith(allowed), path


@pytest.mark.filterwarnings("ignore::pygets.PygetsWarning")
@pytest.mark.parametrize(("typed", "marginal"), [("{}", {}), ("d(ibo)=2", {"d(ibo)": 2})])
def test_marginal_takes_a_dict(result, typed, marginal):
    formula, file = "d(lrm) ~ d(lry) + d(ibo)", (ROOT / "data" / "danish_money.csv").as_posix()
    found = result(f"sexo '{file}' '{formula}' --ar 1 --t-pval 0.05 --marginal '{typed}'")
    fit = pygets.arx(formula, pygets.read_data(file), ar=1)
    assert found["pvalue"] == pygets.sexo_test(fit, marginal=marginal, t_pval=0.05).pvalue
