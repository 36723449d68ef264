"""`supwald`: from the user's call to a result."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pygets.core import options
from pygets.core.aliases import ColumnLike, Data, Date, Lags, RegressorsLike, Response
from pygets.core.errors import PygetsError
from pygets.core.options import Arguments
from pygets.core.parallel import Seed, check_n_jobs, generator
from pygets.core.public import public
from pygets.inputs.build import build_design
from pygets.inputs.design import Design
from pygets.inputs.roles import with_selected_regressors
from pygets.report.summary import LEVEL
from pygets.stability.supwald.battery import TESTS, BreakTest, SixTests, SupWaldOptions, Untestable
from pygets.stability.supwald.bootstrap import BOOTSTRAPS, read_draws
from pygets.stability.supwald.path import FUNCTIONALS, TRIM_RULES, VCOV_TYPES
from pygets.stability.supwald.result import SupWaldResult
from pygets.stability.supwald.summary import cautions
from pygets.stability.whitening import left_out, whitening_for


@public
def supwald(
    y_or_formula: Response,
    data: Data | None = None,
    *,
    test: str = "CM",
    trim: float = 0.15,
    vcov_type: str | None = None,
    keep_indicators: bool = False,
    whiten: bool = True,
    mean_break: Date | None = None,
    functional: str = "sup",
    trim_rule: str = "paper",
    n_boot: int | None = None,
    bootstrap: str | None = None,
    n_sim: int = 19_999,
    seed: Seed = None,
    n_jobs: int | None = 1,
    ar: Lags | None = None,
    mxreg: RegressorsLike | None = None,
    mc: bool = True,
    time: ColumnLike | None = None,
    missing: str = "raise",
    formula_engine: str = "r",
) -> SupWaldResult:
    """Test for one break, at an unknown date, in the mean, the coefficients or the variance.

    Six tests run side by side. The conditional ones (CM, CA, CV) test the regression's
    coefficients, absolute residuals and squared residuals. The unconditional ones (UM, UA, UV) do
    the same with a constant alone, so a misspecified regression cannot mislead them.

    When the model has regressors, CM's p-value comes by default from a sieve bootstrap, which
    allows for trending regressors and for errors that are autocorrelated or change in variance.
    The other p-values come from the limiting distribution.

    Parameters
    ----------
    y_or_formula
        A formula, a series, a fitted pygets model or a fitted statsmodels OLS or WLS.
    data
    test
        The headline test: "UM", "UA", "UV", "CM", "CA" or "CV".
    trim
        The share of the sample, at each end, where no break is sought. Between 0 and 0.5.
    vcov_type
        For all six tests: "ordinary" (one variance for each regime), "white", "pooled" (one
        variance) or "hac". Naming one switches the default bootstrap off. Under the sieve
        bootstrap the default is "pooled", but "ordinary" for an autoregression. Otherwise it is
        the paper's: "hac", but "ordinary" for CM when the model has lags.
    keep_indicators
        For an `isat` fit. By default its indicators are left out, so that the test is a second
        opinion, but for the outliers of a fit with `errors`. If True, they are held fixed in all
        six tests, which ask if anything else shifts.
    whiten
    mean_break
        Let the four variance tests allow for a break in the mean or the coefficients: the last
        date of the old regime, or "estimate" for the least-squares date.
    functional
        How the Wald path becomes one statistic: "sup" (its maximum), "ave" (its mean) or "exp"
        (the log of the mean of exp(W/2)).
    trim_rule
        How `trim` is rounded to rows: as in the "paper", or as in R's "strucchange".
    n_boot
        The number of bootstrap draws for UM and CM. The sieve takes 999 by default, or fewer in a
        large model or under an error model. Without ``bootstrap="sieve"``, a number asks for
        Hansen's bootstrap. 0 gives the paper's tests, with limiting p-values.
    bootstrap
        "sieve" gives UM the default bootstrap too, and goes with any `vcov_type` and `n_boot`.
        "heteroskedastic" and "homoskedastic" are Hansen's fixed-regressor bootstrap, and have no
        draws unless `n_boot` is set.
    n_sim
        Draws from the limit of "ave" and "exp". It has no effect on "sup", whose limit is exact.
    seed
        For the draws, whatever `n_jobs` is. Without it the sieve bootstrap uses a fixed seed, and
        other draws differ from run to run.
    n_jobs, ar, mxreg, mc, time, missing, formula_engine

    Returns
    -------
    SupWaldResult
        All six tests in `tests`, and the headline test's statistic, p-value, date and path.

    Notes
    -----
    CM's limiting p-value is often far too small: with a random walk as a regressor, the paper's
    5% test rejects a stable model four times in five. Prefer the default to ``n_boot=0``.

    References
    ----------
    Abi Morshed, A., Andreou, E. and Boldea, O. (2018). Structural break tests robust to
    regression misspecification. *Econometrics* 6(2), 27.

    Hansen, B. E. (2000). Testing for structural change in conditional models. *Journal of
    Econometrics* 97, 93–115.

    Examples
    --------
    >>> from pygets import datasets, supwald
    >>> result = supwald("flow ~ 1", datasets.load("nile"), ar=[1])
    >>> round(result.statistic, 3), result.break_date, result.new_regime_date
    (30.394, 1898, 1899)
    >>> list(result.tests.index)
    ['UM', 'UA', 'UV', 'CM', 'CA', 'CV']
    """
    arguments = Arguments(locals())
    test = options.choice("test", test, TESTS)
    keep_indicators = options.flag("keep_indicators", keep_indicators)
    if vcov_type is not None:
        vcov_type = options.abbreviated("vcov_type", vcov_type, VCOV_TYPES)
    generator(seed)  # a bad seed is an error even if nothing is drawn
    settings = SupWaldOptions(
        trim=options.number("trim", trim, 0, 0.5),
        trim_rule=options.choice("trim_rule", trim_rule, TRIM_RULES),
        vcov_type=vcov_type,
        functional=options.choice("functional", functional, FUNCTIONALS),
        mean_break=None,
        n_boot=None if n_boot is None else read_draws("n_boot", n_boot, 0),
        bootstrap=None if bootstrap is None else options.choice("bootstrap", bootstrap, BOOTSTRAPS),
        n_sim=read_draws("n_sim", n_sim, 1),
        seed=seed,
        n_jobs=check_n_jobs(n_jobs),
        keep_indicators=keep_indicators,
    )
    vcov_type = vcov_type or "pooled"  # the defaults allow for what robust errors do
    design = arguments.pass_to(
        build_design, y_or_formula, data, takes_weights=True, vcov_type=vcov_type
    )
    design = with_selected_regressors(design)
    whitening = whitening_for(y_or_formula, design, whiten, keep_indicators, "supwald")
    notes = [*design.notes, *(whitening.notes if whitening else ())]
    notes += _indicator_notes(left_out(design, whitening), keep_indicators)
    design = design if keep_indicators else design.without_indicators()
    settings = replace(settings, mean_break=_mean_split(mean_break, design))
    six = SixTests(design, settings, whitening)
    by_name = six.run()
    if isinstance(headline := by_name[test], Untestable) and headline.too_short:
        raise PygetsError(headline.reason)
    if by_name["CM"] is by_name["UM"]:
        notes.append("Only a constant is tested, so each C test equals its U test.")
    plain_mean = headline is by_name["UM"] and settings.is_default
    if plain_mean and isinstance(headline, BreakTest) and headline.pvalue <= LEVEL:
        checked = six.checked(headline)
        by_name = {name: checked if each is headline else each for name, each in by_name.items()}
    notes += cautions(design, by_name, test, settings, whitening)
    settings = replace(settings, seed=None)  # the result must not hold the caller's generator
    return SupWaldResult(
        test,
        by_name,
        settings,
        design.response,
        tuple(design.names),
        design.timeline,
        (design.y, design.x),
        tuple(notes),
    )


def _mean_split(mean_break: object, design: Design) -> int | str | None:
    if isinstance(mean_break, bool | np.bool_):
        return "estimate" if mean_break else None
    if mean_break is None or (isinstance(mean_break, str) and mean_break == "estimate"):
        return mean_break
    return design.timeline.locate(mean_break, 'mean_break, if not "estimate",') + 1


def _indicator_notes(names: str, kept: bool) -> list[str]:
    if not names:
        return []
    if kept:
        return [f"The indicators ({names}) are held fixed, so the tests look for other breaks."]
    return [
        f"The indicators ({names}) are left out, so the tests are a second opinion on them. "
        "Pass keep_indicators=True to look for other breaks."
    ]
