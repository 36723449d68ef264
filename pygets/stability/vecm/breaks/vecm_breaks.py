"""`vecm_breaks`: from the user's call to a result."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pygets.core import options
from pygets.core.aliases import ColumnLike, Data, Dates, Fit, Names, RegressorsLike
from pygets.core.errors import PygetsError
from pygets.core.limits import refuse_above
from pygets.core.options import Arguments
from pygets.core.parallel import Seed, check_n_jobs, generator
from pygets.core.public import public
from pygets.inputs.build import fitted_design
from pygets.inputs.system import System
from pygets.stability.vecm.bootstrap import MOST_DRAWS
from pygets.stability.vecm.breaks.combined import BOOTSTRAPS, combined_test
from pygets.stability.vecm.breaks.doubts import (
    numerical_notes,
    origin_note,
    outlier_note,
    residual_notes,
)
from pygets.stability.vecm.breaks.null import specify_null
from pygets.stability.vecm.breaks.ratios import LikelihoodRatios
from pygets.stability.vecm.breaks.result import VecmBreaksResult
from pygets.stability.vecm.breaks.scenarios import (
    RestrictionReader,
    Restrictions,
    ScenarioReader,
    Scenarios,
    obstacle,
    read_breaks,
)
from pygets.stability.vecm.doubts import differences_note
from pygets.stability.vecm.johansen import whitening
from pygets.stability.vecm.model import Breaks, Model
from pygets.stability.vecm.restricted import Restricted
from pygets.stability.vecm.specification import items, unfit_null

MOST_FITS = 100_000_000
MOST_STARTS = 1_000
MOST_SCENARIOS = 100_000
MOST_FLOATS_PER_FIT = 20_000_000
# Beyond these numbers of breaks, the one embedding model would take longer than all the scenarios.
MOST_EMBEDDED, MOST_EMBEDDED_BY_ITERATION = 100, 20


class TestPlan(NamedTuple):
    ratios: LikelihoodRatios
    union: int | None  # the place of the embedding model among the alternatives
    no_embedding: str  # why there is none


def refuse_too_many_fits(n_scenarios: int, n_boot: int) -> None:
    fewer = "list fewer scenarios, such as every tenth date"
    refuse_above(MOST_DRAWS, n_boot, "bootstrap draws", "Lower n_boot.")
    refuse_above(MOST_SCENARIOS, n_scenarios, "scenarios", f"{fewer.capitalize()}.")
    what = "bootstrap draws times scenarios"
    refuse_above(MOST_FITS, n_boot * n_scenarios, what, f"Lower n_boot, or {fewer}.")


def plan_tests(
    system: System,
    model: Model,
    null: Breaks,
    scenarios: list[Breaks],
    restrictions: Restrictions | None,
    embedding: bool,
    n_starts: int,
) -> TestPlan:
    ratios = LikelihoodRatios(model, null, tuple(scenarios), n_starts)
    restricted = restrictions is not None
    refuse_above(
        MOST_FLOATS_PER_FIT,
        ratios.floats_per_fit(max(map(len, scenarios)) + 1, restricted=restricted),
        "numbers in the equations of one fit",
        "Use fewer variables, lags, breaks or starts.",
    )
    union = tuple(sorted({row for breaks in scenarios for row in breaks}))
    reason = "" if embedding else "It was switched off (embedding=False)."
    if not reason and union not in scenarios:
        reason = _why_not_embed(ratios, union, system, restricted)
    if restrictions is not None:
        reader = RestrictionReader(restrictions, model, system.timeline, null)
        for breaks in scenarios:
            reader.add(breaks)
        try:
            if not reason:
                reader.add(union)
        except (PygetsError, LookupError) as error:  # the function may cover the scenarios only
            reason = f"The restrictions do not cover a model with all the dates: {error}"
        with np.errstate(all="ignore"):
            transform = whitening(model.columns(system.values[None]), model, keep_blocks_apart=True)
        if not np.isfinite(transform).all():
            raise unfit_null(system, model)
        ratios = replace(ratios, restricted=Restricted(reader.of, transform[0]))
    if reason:
        return TestPlan(ratios, None, reason)
    alternatives = tuple(dict.fromkeys([*scenarios, union]))
    return TestPlan(replace(ratios, alternatives=alternatives), alternatives.index(union), "")


def _why_not_embed(
    ratios: LikelihoodRatios, union: Breaks, system: System, restricted: bool
) -> str:
    model = ratios.model
    if reason := obstacle(union, model, system.timeline):
        return f"The union of the dates {reason}."
    direct = model.closed_form(len(union)) and not restricted
    most = MOST_EMBEDDED if direct else MOST_EMBEDDED_BY_ITERATION
    if len(union) > most:
        return f"The union has {len(union):,} dates, and the limit for this model is {most}."
    if ratios.floats_per_fit(len(union) + 1, restricted=restricted) > MOST_FLOATS_PER_FIT:
        return "The union of the dates makes too large a model."
    return ""


@public
def vecm_breaks(
    data: Data | Fit,
    scenarios: Scenarios | None = None,
    *,
    variables: Names | None = None,
    rank: int | None = None,
    k_ar_diff: int | None = None,
    deterministic: str | None = None,
    seasons: int | None = None,
    exog: Names | RegressorsLike | None = None,
    impulses: Dates | None = None,
    breaks_in: Names = ("beta",),
    null_breaks: Dates = (),
    restrictions: Restrictions | None = None,
    trim: float = 0.15,
    embedding: bool = True,
    bootstrap: str = "wild",
    n_starts: int = 4,
    n_boot: int = 999,
    seed: Seed = None,
    n_jobs: int | None = 1,
    time: ColumnLike | None = None,
    missing: str = "raise",
) -> VecmBreaksResult:
    """Test whether a cointegrated system broke, when several dates are plausible.

    Each scenario gets a likelihood-ratio test in a vector error-correction model (VECM). The
    smallest p-value is then corrected by a bootstrap from the fitted null.

    Parameters
    ----------
    data
        A table of series in levels, or a fitted pygets model. A model's system is its response
        and its contemporaneous, non-deterministic regressors. A result of :func:`vecm` hands on
        its whole specification, with its steps as known breaks.
    scenarios
        A list in which each scenario is a date or a list of dates. A date is the last of the old
        regime, and data without labels count from 1. The default is a grid of single breaks.
        "retained" makes a scenario of each step of an `isat` fit, and its p-value is too small.
    variables
        The system's columns, or formula terms such as "log(gdp)".
    rank
        The number of cointegrating relations, the same in all regimes. The default is 1.
    k_ar_diff
        The number of lagged differences. The default is 1, or for a fitted model its longest lag
        less one, if that is more. If the model has autocorrelated errors, it is selected.
    deterministic
        As in statsmodels: "n" for none; a constant inside ("ci") or outside ("co") the relations;
        a trend inside ("li") or outside ("lo"); or a constant and a trend, such as "coli".
        The default is "ci", and a fitted model's drift becomes a trend inside the relations.
    seasons
        The number of seasons, such as 4, for centred seasonal dummies. 0 gives none. The default
        is a fitted model's own seasonals, and none for a table.
    exog
        Regressors outside the relations, which the bootstrap holds fixed: a table, or names and
        formula terms such as "d(oil)". The variables that they are made of leave the system.
    impulses
        The dates of outliers, which get a dummy in every equation. The default is a fitted model's
        impulses and fading shocks, the outliers that follow from them, and its rows of weight 0.
    breaks_in
        Any of "beta" (the relations), "alpha" (the adjustment to them), "gamma" (the lagged
        differences and all terms outside the relations) and "omega" (the errors' covariance).
    null_breaks
        The dates of known breaks. Listed scenarios must contain them; the others get them added.
    restrictions
        A function from a model's break dates, as a tuple, to a dict with any of "H", "h" and "G".
        They impose vec(B) = Hφ + h and vec(A, C) = Gψ, where B = blockdiag(β1, β2, ...),
        A = (α1, α2, ...) and C = (Ψ1, Ψ2, ...). What is left out follows `breaks_in`.
    trim
        The smallest share of the sample on each side of a break of the default grid. It has no
        effect on other scenarios.
    embedding
        Whether to test also the one model that holds all the scenarios' breaks.
    bootstrap
        "wild" gives each date's residuals a random sign, which allows for changing volatility and
        heavy tails. If "omega" may break, it also shuffles them. "gaussian" draws normal errors,
        as Bergamelli et al. (2019) do.
    n_starts
        Arbitrary starting points, beside those taken from the null and from each regime. They
        guard against local maxima, and have no effect on models with a closed form.
    n_boot
        Bootstrap samples. With 0 there is no `pvalue` and no verdict.
    seed
        For the draws, whatever `n_jobs` is. Without it, a fixed seed is used.
    n_jobs, time
    missing
        As for :func:`arx`, but a system cannot skip a row inside its sample.

    Returns
    -------
    VecmBreaksResult
        Each scenario's test and fit, the corrected p-value, and checks of the null model.

    Notes
    -----
    If beta breaks and alpha does not, the first `rank` variables keep their coefficients, so the
    order of the variables matters.

    References
    ----------
    Bergamelli, M., Bianchi, A., Khalaf, L. and Urga, G. (2019). Combining p-values to test for
    multiple structural breaks in cointegrated regressions. *Journal of Econometrics* 211, 461–482.

    Hansen, P. R. (2003). Structural changes in the cointegrated vector autoregressive model.
    *Journal of Econometrics* 114, 261–295.

    Examples
    --------
    >>> from pygets import datasets, vecm_breaks
    >>> money = datasets.load("danish_money")[["lrm", "lry", "ibo", "ide"]]
    >>> result = vecm_breaks(money, ["1979Q1", "1983Q1"], seasons=4, seed=1)
    >>> result.null.beta[1]["ec1"].round(3).to_dict()
    {'lrm': 1.0, 'lry': -1.033, 'ibo': 5.207, 'ide': -4.216, 'const': -6.06}
    >>> result.tests["pvalue"].round(3).to_dict()  # each as if it were the only date
    {'1979Q1': 0.041, '1983Q1': 0.027}
    >>> result.pvalue > 0.05
    True
    """
    arguments = Arguments(locals())
    trim = options.number("trim", trim, 0, 0.5)
    embedding = options.flag("embedding", embedding)
    n_boot, n_starts = options.count("n_boot", n_boot, 0), options.count("n_starts", n_starts, 0)
    refuse_above(MOST_STARTS, n_starts, "starts", "Lower n_starts.")
    generator(seed)  # a bad seed is an error even if nothing is drawn
    n_jobs = check_n_jobs(n_jobs)
    bootstrap = options.choice("bootstrap", bootstrap, BOOTSTRAPS)
    specified, inherited = arguments.pass_to(specify_null, data)
    system, model, notes = specified.system, specified.model, list(specified.notes)
    null = read_breaks(null_breaks, "null_breaks", model, system.timeline, inherited)

    maker = ScenarioReader(model, system.timeline, null)
    if scenarios is None:
        chosen = maker.grid(trim)
    elif isinstance(scenarios, str) and scenarios == "retained":
        chosen, remarks = maker.retained(fitted_design(data))
        notes += remarks
    else:
        given = items(scenarios)
        refuse_too_many_fits(len(given), n_boot)  # before the dates are read, which takes time
        chosen = maker.listed(given, inherited)
    refuse_too_many_fits(len(chosen), n_boot)
    plan = plan_tests(system, model, null, chosen, restrictions, embedding, n_starts)

    notes += differences_note(system) + origin_note(model, system)
    test = combined_test(
        plan.ratios,
        system,
        n_scenarios=len(chosen),
        union=plan.union,
        kind=bootstrap,
        n_boot=n_boot,
        seed=0 if seed is None else seed,
        n_jobs=n_jobs,
    )
    notes += numerical_notes(test, system.timeline) + residual_notes(test, system)
    notes += outlier_note(test, plan.ratios, system)
    expected = embedding and scenarios is not None
    return VecmBreaksResult(test, system, plan.no_embedding, expected, tuple(notes))
