"""Following a warning's remedy never leads to a fit that advises undoing it."""

import re
import warnings
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from pygets import PygetsWarning, breakpoints, isat
from pygets.saturation.inference.doubts import doubts

N = 64
V, E, W = np.random.default_rng(0).standard_normal((3, N))
ROWS = np.arange(N)
X = V + 4 * (ROWS >= 44)
SERIES = {
    "lags and errors": (X, lfilter([1], [1, -1.4, 0.6], E) + 9 * (ROWS == 20)),
    "volatile": (X, E * np.where(ROWS < 30, 1, 5)),
    "spurious": (V.cumsum(), 3 * (W + 0.4).cumsum()),
}


@dataclass(frozen=True)
class Model:
    lags: int = 0
    errors: str | int | None = None  # a number is the order of the autoregression
    trend: bool = False
    differences: bool = False
    t_pval: float = 0.005
    refine: bool = False

    def fit(self, x, errors):
        y, z = ("d(y)", "d(x)") if self.differences else ("y", "x")
        data = pd.DataFrame({"y": x + errors, "x": x})
        return isat(
            f"{y} ~ {z}" + " + trend()" * self.trend,
            data,
            ar=range(1, self.lags + 1),
            iis=True,
            t_pval=self.t_pval,
            refine=self.refine,
            errors={"ar": self.errors} if isinstance(self.errors, int) else self.errors,
        )


# The words of each remedy, and what it changes. A warning may name several.
REMEDIES = {
    r'errors="auto"(?! in place)': lambda m: {"errors": "auto"},
    r'errors="auto" in place of the lags': lambda m: {"errors": "auto", "lags": 0},
    r"[Ll]eave out the lags": lambda m: {"lags": 0},
    r"[Aa]dd (more )?lags|add more of them|with lags of the response": lambda m: {
        "lags": m.lags + 1
    },
    r'errors=\{"ar": 0\}': lambda m: {"errors": 0},
    r'errors=\{"ar": 8\}': lambda m: {"errors": 8},
    r"trend\(y\)": lambda m: {"trend": True},
    r"[Mm]odel (the|its) differences|difference the variables": lambda m: {"differences": True},
    r"smaller t_pval": lambda m: {"t_pval": m.t_pval / 5},
    r"larger t_pval": lambda m: {"t_pval": m.t_pval * 5},
    r"refine=True": lambda m: {"refine": True},
}
METHODS = [
    lambda fit: fit.sexo_test(),
    lambda fit: fit.supwald(bootstrap="sieve", n_boot=19),
    breakpoints,
    lambda fit: fit.vecm_breaks(n_boot=0),
    lambda fit: fit.long_run(n_boot=0),
    # What inference() warns of, without its many searches
    lambda fit: [warnings.warn(doubt, PygetsWarning, 1) for doubt in doubts(fit, fit.pvalues)],
]


@cache
def advice(name, model):
    """Each model that a warning of the fit or of its methods points to, with that warning."""
    with warnings.catch_warnings(record=True, action="always", category=PygetsWarning) as caught:
        fit = model.fit(*SERIES[name])
        for method in METHODS:
            method(fit)
    return {
        replace(model, **change(model)): str(each.message)
        for each in caught
        for words, change in REMEDIES.items()
        if re.search(words, str(each.message))
    }


def directions(old, new):
    def rank(model):
        dynamic = model.errors not in (None, 0)
        return np.array([model.lags, dynamic, model.trend, model.differences, model.t_pval])

    return np.sign(rank(new) - rank(old))


def follow(name, old, depth):
    for new, reason in advice(name, old).items() if depth else ():
        for following, message in advice(name, new).items():
            undone = directions(old, new) * directions(new, following) < 0
            assert not undone.any(), (reason, message)
        follow(name, new, depth - 1)


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("lags and errors", Model(lags=1)),
        ("lags and errors", Model(lags=1, errors="auto")),
        ("spurious", Model()),
    ],
)
def test_no_remedy_leads_to_the_opposite_advice(name, start):
    assert advice(name, start)
    follow(name, start, depth=1)


def test_lags_that_suffice_are_kept_and_the_variance_is_modelled():
    assert Model(lags=1, errors=0) in advice("volatile", Model(lags=1))
    assert all(model.lags for model in advice("volatile", Model(lags=1)))
    follow("volatile", Model(lags=1), depth=1)
