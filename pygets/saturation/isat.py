"""`isat`: indicator saturation."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pygets.core import options
from pygets.core.aliases import (
    Blocks,
    ColumnLike,
    Data,
    LagAndLevel,
    Lags,
    Lengths,
    Names,
    RegressorsLike,
    Response,
    Settings,
    Terms,
    UserFunction,
)
from pygets.core.errors import SelectionWarning, announce, warn
from pygets.core.limits import ISAT_ROWS, refuse_above
from pygets.core.options import Arguments
from pygets.core.public import public
from pygets.inputs.build import build_design
from pygets.regression.arx import final_estimate, inherited_estimation, longest_ar
from pygets.regression.estimation import Estimation
from pygets.regression.internals import design_of, estimate_of, estimation_of, recipe_before
from pygets.regression.misspecification import battery_for
from pygets.report.summary import drawn
from pygets.saturation.candidates import Candidates, read_candidates
from pygets.saturation.doubts import doubts_about, given_its_regressors, remarks_about
from pygets.saturation.errors.options import errors_for
from pygets.saturation.plan import Plan, SearchOutcome, read_plan, run_plan
from pygets.saturation.repeat import search_problem, selected
from pygets.saturation.residual_faults import has_noise
from pygets.saturation.result import IsatResult
from pygets.search.duration import long_wait
from pygets.search.transformed import plain_problem
from pygets.selection.options import held_to_battery, search_options
from pygets.selection.record import Record, record_of


@public
def isat(
    y: Response,
    data: Data | None = None,
    *,
    mc: bool = True,
    ar: Lags | None = None,
    ewma: Lengths | None = None,
    mxreg: RegressorsLike | None = None,
    weights: ColumnLike | None = None,
    iis: bool = False,
    sis: bool = True,
    tis: bool = False,
    mis: bool | Names | None = None,
    dis: Settings | None = None,
    uis: RegressorsLike | None = False,
    t_pval: float = 0.001,
    select: float | None = None,
    keep: Terms | None = None,
    errors: str | Settings | None = None,
    refine: bool = False,
    search: str = "multi-path",
    blocks: Blocks | None = None,
    ratio_threshold: float = 0.8,
    max_block_size: float = 30,
    additional_block_search: bool = True,
    wald_pval: float | None = None,
    do_pet: bool = False,
    vcov_type: str | None = None,
    ar_ljungb: LagAndLevel | None = None,
    arch_ljungb: LagAndLevel | None = None,
    normality_jarqueb: float | None = None,
    misspecification: float | bool | None = None,
    info_method: str = "sc",
    user_diagnostics: UserFunction | None = None,
    user_estimator: UserFunction | None = None,
    gof_function: UserFunction | None = None,
    gof_method: str = "min",
    include_gum: bool | None = True,
    include_1cut: bool = False,
    include_empty: bool = False,
    max_paths: int | None = None,
    max_regs: int | None = None,
    time: ColumnLike | None = None,
    missing: str = "raise",
    formula_engine: str = "r",
    tol: float = 1e-7,
    n_jobs: int | None = 1,
    print_searchinfo: bool = False,
    plot: bool | None = None,
    turbo: bool = False,
    lapack: bool = False,
    alarm: bool = False,
) -> IsatResult:
    """Find outliers and breaks by offering an indicator at every date and keeping the significant.

    The regressors stay, unless `select` is given. Which call to use:

    - `isat(..., iis=True, errors="auto")` for a time series, unless you know that its errors are
      white noise. Otherwise persistence and shifts in volatility are taken for breaks.
    - `isat(..., refine=True)` if they are white noise, or `search="direct"` for many thousand rows.
    - `isat(..., iis=True, select=0.01)` to choose regressors, lags and breaks together.
    - `isat(...)` for exactly the model that R's `gets::isat` selects.

    Parameters
    ----------
    y, data, mc, ar, ewma, mxreg, weights, time, missing, formula_engine
    iis, sis, tis
        Whether to offer impulses, steps and broken trends. Steps are on unless switched off.
    mis
        Regressors whose coefficients may shift: each is offered times every step. True is all.
    dis
        Shapes by name, each slid over every date: a list of values, or a function of the
        periods since the event. `pygets.shapes` has two.
    uis
        Candidates of your own: a matrix or frame, a list of them, or a formula such as
        "~ w1 + L(w2, 0:2)". There may be more of them than rows.
    t_pval
        The significance level of each test. The share of irrelevant candidates that is kept can
        be several times larger or smaller; `calibrate` and `simulate.experiment` measure it.
    select
        A significance level at which the regressors are selected too, by the direct search from
        the general model and from nothing. They may outnumber the rows. A factor's columns, and
        seasonals, stay or go together.
    keep
        With `select`, the regressors that stay beside the constant: names, terms of the formula
        such as "L(x, 0:2)", or positions from 1.
    errors
        "auto" selects a model of the errors together with the indicators, by the direct search:
        an autoregression up to order 4, a moving average, a seasonal factor for quarters or
        months, steps in the variance, a drift if the model has no trend, and with `iis=True`
        shocks that fade. A dict fixes parts of it: `"ar"` is the order, `"seasonal"` a period or
        False (the default once `"ar"` is fixed), and `"variance": False` keeps one variance.
        In a dict, `"ma"`, `"drift"` and `"decay"` are off unless they are "auto", or 1 or True.
        A step is then a sudden change of level. Lags of the response would make it gradual.
    refine
        Go on from R's model by adding, dropping and replacing indicators while that lowers
        (n − k)·ln RSS + c²·m. With white-noise errors it keeps fewer false indicators and dates
        breaks better; with persistent ones it keeps more.
    search
        "multi-path" is R's block search. "direct" is refinement from no indicators, at a cost
        nearly proportional to the rows. "split-half" is the textbook algorithm, which
        `plot_stages` draws. The last two have no paths, so they refuse `do_pet` and the
        diagnostics, and the options for blocks and terminals have no effect on them.
    blocks
        The number of blocks for each set of candidates, or for each set a list of blocks that
        list positions from 1. By default it follows from the next two options.
    ratio_threshold
        The largest share of the rows that a block and the regressors may use.
    max_block_size
        The most candidates in a block.
    additional_block_search
        If more indicators survive than the rows can hold, search them again rather than fail.
    vcov_type
        "ordinary" (the default), "white" or "newey-west". Robust errors are far too small for
        indicators; select with ordinary ones and call `cov_params("white")` afterwards.
    misspecification
    do_pet, wald_pval, ar_ljungb, arch_ljungb, normality_jarqueb, user_diagnostics
    info_method, gof_function, gof_method, include_gum, include_1cut, include_empty, max_paths
    user_estimator, max_regs, tol
    n_jobs
        Processes for the blocks. It pays only with a slow estimator or many thousand rows.
    print_searchinfo, plot, turbo, lapack, alarm

    Returns
    -------
    IsatResult
        The model, with its `indicators`, its `errors` and all that a result of `arx` has.

    References
    ----------
    Hendry, Johansen and Santos (2008), "Automatic selection of indicators in a fully saturated
    regression", Computational Statistics 23. Castle, Doornik, Hendry and Pretis (2015),
    "Detecting location shifts during model selection by step-indicator saturation",
    Econometrics 3(2). Pretis, Reade and Sucarrat (2018), Journal of Statistical Software 86(3).

    Examples
    --------
    >>> from pygets import datasets, isat
    >>> fit = isat("flow ~ 1", datasets.load("nile"), iis=True, sis=True, t_pval=0.005)
    >>> fit.params.round(3).to_dict()
    {'mconst': 1097.75, 'sis1899': -250.607, 'sis1913': -391.143, 'sis1914': 401.579}
    >>> macro = datasets.load("us_macro")
    >>> fit = isat("d(log(realgdp)) ~ 1", macro, iis=True, errors="auto")
    >>> fit.isnames, fit.errors.variance_dates
    (['sis2008Q3'], [Period('1984Q1', 'Q-DEC')])
    """
    arguments = Arguments(locals())
    design = arguments.pass_to(build_design, y, data, takes_weights=True)
    remedy = "Aggregate to a lower frequency, or split the sample."
    refuse_above(ISAT_ROWS, design.nobs, "rows for isat", remedy)
    inherited = inherited_estimation(y, vcov_type, user_estimator, user_diagnostics)
    lags, normality = (max(longest_ar(design), 1), 1), bool(normality_jarqueb)
    estimation = replace(inherited, variance=None, lags=lags, normality=normality)
    candidates, notes = arguments.pass_to(read_candidates, design)
    if estimation.transform and estimation.transform.n_params and errors is None:
        message = 'The error model of the fit was left out. Pass errors="auto" to select one again.'
        notes += (warn(message, SelectionWarning),)
    estimation = replace(estimation, transform=None).weighted_as(candidates.design)
    settings = arguments.pass_to(
        search_options,
        estimation.estimator,
        estimation.lags,
        user_diagnostics=estimation.user_diagnostics,
        include_gum=True if include_gum is None else include_gum,
    )
    checked = candidates.design
    if candidates.selecting is not None:
        checked = candidates.selecting.within_rows(checked)
    settings = held_to_battery(settings, misspecification, battery_for(checked))
    wanted = errors_for(errors, checked, estimation.estimator)
    candidates = candidates.under(wanted)
    plan, unused = arguments.pass_to(read_plan, settings, candidates.pool, errors=wanted)
    if inherited.variance is not None:
        message = "isat has no variance equation, so the model's own was left out."
        notes += (warn(message, SelectionWarning),)
    estimation, problem = search_problem(candidates, estimation, plan, settings)
    layout, modelled = plan.layout if plan.method == "multi-path" else None, plan.errors is not None
    scatters = wanted is not None and wanted.takes_shortcuts(design.nobs)
    if slow := long_wait(
        plain_problem(problem), layout, walks=plan.refine, errors=modelled, scatters=scatters
    ):
        announce(slow, SelectionWarning)
    outcome = run_plan(problem, plan)
    result = replace(model_of(outcome, candidates, estimation, plan), _before=recipe_before(y))
    if candidates.selecting is not None:
        outcome = given_its_regressors(outcome, candidates)
    result = with_notes(result, outcome, notes + unused)
    if options.flag("print_searchinfo", print_searchinfo):
        print(*outcome.log, "", record_of(result).summary(), sep="\n")
    return drawn(result, plot)


def model_of(
    outcome: SearchOutcome, candidates: Candidates, estimation: Estimation, plan: Plan
) -> IsatResult:
    model = selected(outcome, candidates, estimation, plan)
    design, general, estimation = model.design, model.design, model.estimation
    if not np.array_equal(outcome.entered, outcome.retained):
        general = candidates.model(outcome.entered)
    applied = outcome.problem.options
    if estimation.transform is not None:  # the record's options suit the design's own columns
        applied = replace(applied, estimator=estimation.estimator)
    record = Record(tuple(general.names), outcome.selection, applied)
    estimate = estimation.fit(design)
    return IsatResult(design, estimate, (), estimation, record, candidates, plan, outcome.stages)


def with_notes(fit: IsatResult, outcome: SearchOutcome, notes: tuple[str, ...]) -> IsatResult:
    """Warn of what is doubtful. `notes` have been warned of already."""
    notes = (*design_of(fit).notes, *notes, *outcome.remarks, *remarks_about(fit, outcome))
    notes += tuple(warn(doubt, SelectionWarning) for doubt in outcome.doubts)
    notes += tuple(warn(*doubt) for doubt in doubts_about(fit, outcome))
    if not has_noise(fit) and estimate_of(fit).resid is not None:
        notes += final_estimate(design_of(fit), estimation_of(fit))[1]
    return replace(fit, notes=notes)
