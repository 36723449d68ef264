"""Records what R selects on simulated panels. Usage: record_panels.py SEED COUNT OUT.json

panel.json is seed 11 with 60 cases. Balanced panels go to getspanel's isatpanel. The others,
where its columns are misaligned, go to gets' isat with the columns that docs/panel.md
defines, which `columns` builds plainly. Needs Rscript with gets, getspanel and jsonlite.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

KINDS = ["jsis", "jiis", "fesis", "csis", "cfesis", "tis"]
UNITS = ["Ash", "Birch", "Cedar", "Elm", "Fir", "Hazel", "Larch", "Oak"]
REGRESSORS = ("mconst", "ar1", "x1", "x2")
R_SCRIPT = """
suppressMessages({library(gets); library(getspanel); library(jsonlite)})
job <- fromJSON("job.json", simplifyMatrix = FALSE)
if (job$direct) {
  model <- list(data = job$data, formula = y ~ x1 + x2, index = c("unit", "date"))
  quiet <- list(plot = FALSE, print.searchinfo = FALSE)
  fit <- do.call(isatpanel, c(model, quiet, job$args))$isatpanel.result
} else {
  sets <- unname(lapply(job$sets, function(set) do.call(cbind, set)))
  fit <- isat(job$y, mxreg = do.call(cbind, job$kept), mc = FALSE, sis = FALSE, uis = sets,
              iis = isTRUE(job$args$iis), t.pval = job$args$t.pval, print.searchinfo = FALSE)
}
table <- fit$mean.results
found <- list(names = rownames(table), coef = table[, 1], se = table[, 2], n = fit$aux$y.n)
cat(toJSON(found, digits = NA))
"""


def draw(rng, balanced):
    """A panel with planted breaks and one outlier, and the options to search it with."""
    n, periods = rng.integers(5, 9), rng.integers(12, 18)
    unit, t = np.divmod(np.arange(n * periods), periods)
    x1, x2 = rng.normal(size=(2, len(t)))
    pool = ["fesis"] * 4 + ["tis", "cfesis", "jsis"]
    pool += [] if balanced else ["csis", "csis", "jiis"]
    kinds = sorted(set(rng.choice(pool, rng.integers(1, 3)).tolist()))
    effect = "individual"
    if not {"jsis", "jiis"} & set(kinds):
        effect = str(rng.choice(["twoways"] * 3 + ["individual", "time", "none"]))
    y = x1 - 0.5 * x2 + 0.5 * rng.normal(size=len(t))
    y += rng.normal(size=n)[unit] * (effect in ("twoways", "individual"))
    for kind in kinds * 2:
        own, since = unit == rng.integers(n), t - rng.integers(3, periods - 2)
        shapes = {"fesis": own, "tis": own * 0.3 * (since + 1), "cfesis": own * x1}
        shapes |= {"jsis": 1, "csis": x1, "jiis": since == 0}
        y += rng.choice([-2, 1.5, 3]) * shapes[kind] * (since >= 0)
    y[rng.integers(len(y))] += 3
    data = pd.DataFrame({"unit": np.array(UNITS)[unit], "date": 2000 + t})
    data = data.assign(y=y, x1=x1, x2=x2).round(5)
    if not balanced:
        late = rng.integers(0, 4, n) * (rng.random(n) < 0.4)
        early = rng.integers(0, 3, n) * (rng.random(n) < 0.3)
        data = data[(t >= late[unit]) & (t < periods - early[unit]) & (rng.random(len(t)) > 0.03)]
    args = dict.fromkeys(kinds, True)
    args |= {"effect": effect, "t_pval": float(rng.choice([0.01, 0.005, 0.001]))}
    args |= {"iis": True} if rng.random() < 0.35 else {}
    return data, args | ({"ar": 1} if rng.random() < 0.25 else {})


def columns(data, args):
    """The rows in use, the kept columns, and the candidates by (kind, unit, date, variable)."""
    kept = {}
    if args.get("ar"):
        past = data.assign(date=data.date + 1, ar1=data.y)[["unit", "date", "ar1"]]
        data = data.merge(past)
        kept["ar1"] = data.ar1
    units, dates = list(data.unit.unique()), sorted(data.date.unique().tolist())
    effect = args["effect"]
    kept = ({"mconst": data.y * 0 + 1} if effect == "none" else {}) | kept
    kept |= {"x1": data.x1, "x2": data.x2}
    if effect in ("twoways", "individual"):
        kept |= {f"id{u}": data.unit == u for u in units[effect == "twoways" :]}
    if effect in ("twoways", "time"):
        kept |= {f"time{d}": data.date == d for d in dates}
    unit, date = data.unit.to_numpy(), data.date.to_numpy()
    xs = {name: data[name].to_numpy() for name in ("x1", "x2")}
    own = [(u, d, (unit == u) & (date >= d)) for u in units for d in date[unit == u].tolist()[1:]]
    sets = {
        "jsis": {("jsis", None, d, None): date >= d for d in dates[1:]},
        "jiis": {("jiis", None, d, None): date == d for d in dates},
        "fesis": {("fesis", u, d, None): on for u, d, on in own},
        "csis": {("csis", None, d, x): xs[x] * (date >= d) for x in xs for d in dates[1:]},
        "cfesis": {("cfesis", u, d, x): xs[x] * on for x in xs for u, d, on in own},
        "tis": {("tis", u, d, None): (date - d + 1) * on for u, d, on in own},
    }
    return data, kept, {kind: sets[kind] for kind in KINDS if args.get(kind)}


def r_name(key, dates):
    kind, unit, date, variable = key
    if kind == "jsis":
        return f"sis{dates.index(date) + 1}"
    return (f"{variable}." if variable else "") + kind + (f"{unit}." if unit else "") + str(date)


def as_lists(named):
    return {name: np.asarray(values, float).tolist() for name, values in named.items()}


def run_r(job):
    """What R found, or None if it stopped."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.json").write_text(json.dumps(job))
        Path(folder, "job.R").write_text(R_SCRIPT)
        run = subprocess.run(["Rscript", "job.R"], cwd=folder, capture_output=True, text=True)
    if run.returncode:
        print(job["args"], run.stderr[-200:], file=sys.stderr)
        return None
    return json.loads(run.stdout[run.stdout.index('{"names"') :])


def record(rng, number):
    balanced = number % 3 != 2
    data, args = draw(rng, balanced)
    rows, kept, sets = columns(data, args)
    dates = sorted(rows.date.unique().tolist())
    keys = {r_name(key, dates): key for candidates in sets.values() for key in candidates}
    for row, (unit, date) in enumerate(zip(rows.unit, rows.date.tolist(), strict=True), 1):
        keys[f"iis{row}"] = ("iis", unit, date, None)
    job = {
        "direct": balanced,
        "data": data.to_dict("records"),
        "y": rows.y.tolist(),
        "kept": as_lists(kept),
        "args": {name.replace("_", "."): value for name, value in args.items()},
        "sets": {
            kind: as_lists({r_name(key, dates): values for key, values in candidates.items()})
            for kind, candidates in sets.items()
        },
    }
    if (found := run_r(job)) is None:
        return None
    table = list(zip(found["names"], found["coef"], found["se"], strict=True))
    return {
        "id": f"panel-{number:03}",
        "source": "getspanel 0.2.1" if balanced else "gets 0.40 on the columns of panel.md",
        "data": data.to_dict("list"),
        "args": args,
        "expected": {
            "nobs": found["n"][0],
            "regressors": {name: [coef, se] for name, coef, se in table if name in REGRESSORS},
            "indicators": [[*keys[name], coef, se] for name, coef, se in table if name in keys],
        },
    }


if __name__ == "__main__":
    seed, count, path = int(sys.argv[1]), int(sys.argv[2]), Path(sys.argv[3])
    cases = [record(np.random.default_rng([seed, number]), number) for number in range(count)]
    path.write_text("[\n" + ",\n".join(json.dumps(case) for case in cases if case) + "\n]\n")
