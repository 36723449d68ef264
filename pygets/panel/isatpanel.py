"""`isatpanel`: indicator saturation in a panel."""

from __future__ import annotations

from collections.abc import Sequence

from pygets.core import options
from pygets.core.aliases import (
    Blocks,
    ColumnLike,
    Data,
    Dates,
    LagAndLevel,
    Lags,
    Names,
    RegressorsLike,
    Settings,
    Units,
)
from pygets.core.errors import InferenceWarning, SelectionWarning, warn
from pygets.core.ols import Ols
from pygets.core.options import Arguments
from pygets.core.public import public
from pygets.panel.candidates import PanelPool
from pygets.panel.diagnostics import doubts_about_lags, doubts_about_search
from pygets.panel.estimation import PanelFit
from pygets.panel.inputs.design import read_design
from pygets.panel.inputs.offers import Offer, read_sets
from pygets.panel.result import PanelResult
from pygets.panel.search.factors import read_factors
from pygets.panel.search.plan import announce_long_wait, read_panel_errors, run_search
from pygets.report.summary import drawn
from pygets.saturation.plan import read_plan
from pygets.search.saturation import NONE
from pygets.selection.options import search_options


@public
def isatpanel(
    formula: str,
    data: Data | None = None,
    *,
    index: Sequence[str] | None = None,
    effect: str = "twoways",
    absorb: str | None = None,
    factors: int = 0,
    ar: Lags | None = 0,
    weights: ColumnLike | None = None,
    iis: bool = False,
    jsis: bool = False,
    jiis: bool = False,
    fesis: bool = False,
    csis: bool = False,
    cfesis: bool = False,
    tis: bool = False,
    uis: RegressorsLike | None = None,
    fesis_id: Units | None = None,
    fesis_time: Dates | None = None,
    tis_id: Units | None = None,
    tis_time: Dates | None = None,
    cfesis_id: Units | None = None,
    cfesis_time: Dates | None = None,
    cfesis_var: Names | None = None,
    csis_time: Dates | None = None,
    csis_var: Names | None = None,
    t_pval: float = 0.001,
    refine: bool = False,
    errors: str | Settings | None = None,
    search: str = "multi-path",
    blocks: Blocks | None = None,
    ratio_threshold: float = 0.8,
    max_block_size: int = 30,
    additional_block_search: bool = True,
    do_pet: bool = False,
    wald_pval: float | None = None,
    ar_ljungb: LagAndLevel | None = None,
    arch_ljungb: LagAndLevel | None = None,
    normality_jarqueb: float | None = None,
    info_method: str = "sc",
    include_gum: bool = True,
    include_1cut: bool = False,
    include_empty: bool = False,
    max_paths: int | None = None,
    max_regs: int | None = None,
    missing: str = "drop",
    formula_engine: str = "r",
    tol: float = 1e-7,
    n_jobs: int | None = 1,
    print_searchinfo: bool = False,
    plot: bool | None = None,
    turbo: bool = False,
    lapack: bool = False,
    alarm: bool = False,
) -> PanelResult:
    """Find which units of a panel broke, and when, by offering indicators at every unit and date.

    By default the model is the one that R's `getspanel::isatpanel` selects. The regressors and
    the fixed effects always stay. Every kind of indicator is off until it is switched on.

    Parameters
    ----------
    formula
        The model, such as "log(e) ~ log(gdp) + L(price)". `L()` and `d()` stay within a unit.
    data
        A long table, with one row for each unit and date. It may be unbalanced and have gaps.
    index
        The column of units and the column of dates. By default, the data's two-level index.
    effect
        The fixed effects: "twoways", "individual", "time", or "none" for one constant.
    absorb
        More terms to estimate with the fixed effects, and never print, such as
        "country:trend() + region:C(year)" for a trend in each country and date effects in each
        region. Every level of a category counts, and the column of units is always a category.
    factors
        The number of common shocks to which the units are unequally exposed. They are estimated
        together with the indicators. A policy that many units adopt at once looks like one.
    ar
        Lags of the response. Unlike in `isat`, 2 means lags 1 and 2. A list names the lags.
    weights
    iis
        Offer an impulse at every row.
    jsis
        Offer a step at every date, in all units at once. It needs a model without date effects.
    jiis
        Offer an impulse at every date, in all units at once. It too excludes date effects.
    fesis
        Offer a step at every date in every unit: a shift in that unit's fixed effect.
    csis
        Offer a shift in each regressor's coefficient at every date, in all units at once.
    cfesis
        Offer a shift in each regressor's coefficient at every date in every unit.
    tis
        Offer a broken trend at every date in every unit.
    uis
        Candidates of your own: a table with the data's rows, a formula such as "~ tax + ban",
        or a list of either.
    fesis_id
        The only units in which steps are offered.
    fesis_time
        The only dates at which steps are offered, or a dict of them by unit. Units that the dict
        leaves out get no steps.
    tis_id
        The same as `fesis_id`, for trends.
    tis_time
        The same as `fesis_time`, for trends.
    cfesis_id
        The same as `fesis_id`, for `cfesis`.
    cfesis_time
        The same as `fesis_time`, for `cfesis`.
    cfesis_var
        The regressors of `cfesis`. By default those of the formula, and no lag from `ar`.
    csis_time
        The only dates at which `csis` is offered.
    csis_var
        The regressors of `csis`, with the same default as `cfesis_var`.
    t_pval
        The significance level. With white noise, about this share of false candidates is kept.
    refine
        Go on from R's model by adding, dropping and replacing indicators while that lowers
        (n − k)·ln RSS + c²·m. It dates breaks better. With white noise it also keeps fewer false
        indicators, but where the errors persist or the units trend it keeps more.
    errors
        "auto" selects the indicators together with a model of the errors: one autoregression
        for all units, and variances by unit and by date. `{"ar": 1, "variance": False}` fixes
        either part. Use it whenever errors may be persistent or differ in volatility.
    search
        "multi-path" is R's block search. "direct" is the refinement alone, without blocks.
    blocks
        The number of blocks for each kind, or for each kind a list of blocks of positions from 1.
    ratio_threshold
        The largest block as a share of the rows, if `blocks` is not given.
    max_block_size
        The most candidates in a block, if `blocks` is not given.
    additional_block_search
        If more indicators survive than the rows can hold, search them again rather than fail.
    do_pet, wald_pval
    ar_ljungb, arch_ljungb
        A Ljung-Box test that every model on a path must pass, as `(lag, level)`. As in R, it
        runs along the stacked rows, of the residuals or of their squares.
    normality_jarqueb, info_method, include_gum, include_1cut, include_empty, max_paths, max_regs
    missing
        "drop" leaves out rows with missing or undefined values, with a warning, and "raise"
        refuses them.
    formula_engine, tol, n_jobs, print_searchinfo, plot, turbo, lapack, alarm

    Returns
    -------
    PanelResult
        The model with the indicators that were kept, which `indicators` lists by unit and date.

    See Also
    --------
    isat : Saturation of one series.

    References
    ----------
    Pretis and Schwarz, the R package getspanel. Koch, Naumann, Pretis, Ritter and Schwarz
    (2022), "Attributing agnostically detected large reductions in road CO2 emissions to policy
    mixes", Nature Energy 7.

    Examples
    --------
    >>> from pygets import datasets, isatpanel
    >>> firms = datasets.load("grunfeld")
    >>> formula = "log(invest) ~ log(value) + log(capital)"
    >>> fit = isatpanel(formula, firms, fesis=True, errors="auto")
    >>> fit.indicators["coef"].round(1).to_dict()
    {'fesisAmericanSteel.1942': 0.9, 'fesisAmericanSteel.1946': -1.1}
    """
    arguments = Arguments(locals())
    tol = options.probability("tol", tol)
    verbose = options.flag("print_searchinfo", print_searchinfo)
    options.choice("search", search, ("multi-path", "direct"))
    settings = arguments.pass_to(search_options, Ols(), tol=tol)
    design = arguments.pass_to(read_design, formula, data, tol=tol)
    offers = {
        "iis": Offer(iis),
        "jsis": Offer(jsis),
        "jiis": Offer(jiis),
        "fesis": Offer(fesis, fesis_id, fesis_time),
        "csis": Offer(csis, None, csis_time, csis_var),
        "cfesis": Offer(cfesis, cfesis_id, cfesis_time, cfesis_var),
        "tis": Offer(tis, tis_id, tis_time),
    }
    pool = PanelPool(read_sets(design, offers), design.absorber(design.weighting))
    wanted = read_panel_errors(errors, design)
    plan, unused = arguments.pass_to(read_plan, settings, pool, errors=wanted)
    empty = PanelFit(design, pool, NONE)
    announce_long_wait(empty, settings, plan)
    found = run_search(empty, settings, plan, read_factors(factors, design))
    notes = (
        *design.notes,
        *unused,
        *found.remarks,
        *(warn(doubt, SelectionWarning) for doubt in doubts_about_search(found)),
    )
    notes += tuple(warn(doubt, InferenceWarning) for doubt in doubts_about_lags(found.fit))
    if verbose:
        print(*found.log, sep="\n")
    return drawn(PanelResult(found, notes), plot)
