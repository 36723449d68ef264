"""The six tests on one regression."""

from dataclasses import dataclass, replace

import numpy as np

from pygets.core.arrays import Bools, Floats, read_only
from pygets.core.limits import refuse_above
from pygets.core.ols import independent_columns, residuals, rounding_rss
from pygets.core.parallel import Seed
from pygets.inputs.design import Design
from pygets.inputs.roles import longest_lag
from pygets.stability.sieve import NO_FEEDBACK, Feedback, default_draws, sieve_for
from pygets.stability.supwald import limit
from pygets.stability.supwald.bootstrap import (
    bootstrap_draws,
    bootstrap_scales,
    drawn_pvalue,
    limit_draws,
    sieve_draws,
)
from pygets.stability.supwald.path import (
    SplitModel,
    first_maximum,
    least_squares_split,
    regime_residuals,
    split_model,
    summarise,
    trimmed_range,
    wald_path,
)
from pygets.stability.whitening import FitWhitening

TESTS = ("UM", "UA", "UV", "CM", "CA", "CV")
MOST_WORK = 500_000_000
MOST_WHITE_WIDTH = 80


@dataclass(frozen=True)
class SupWaldOptions:
    trim: float
    trim_rule: str
    vcov_type: str | None
    functional: str
    mean_break: int | str | None  # a split, or "estimate"
    n_boot: int | None
    bootstrap: str | None
    n_sim: int
    seed: Seed
    n_jobs: int | None
    keep_indicators: bool

    @property
    def is_default(self) -> bool:
        """Whether the user left it to us how p-values are found."""
        return self.vcov_type is None and self.n_boot is None and self.bootstrap is None


@dataclass(frozen=True, eq=False)
class BreakTest:
    """One test that could be computed."""

    series: Floats
    model: SplitModel
    vcov_type: str
    wald: Floats
    statistic: float
    pvalue: float
    pvalue_limit: float
    pvalue_method: str
    null_draws: Floats | None  # behind `pvalue`, unless it is exact
    mean_split: int | None = None
    bootstrap: str = ""
    error_lags: tuple[int, ...] = ()  # of the sieve
    sieve_pvalue: float = np.nan  # a check on a rejection by the limit

    @property
    def split(self) -> int:
        return self.model.first + first_maximum(self.wald)

    @property
    def n_draws(self) -> int:
        return 0 if self.null_draws is None else len(self.null_draws)

    @property
    def peaks_at_edge(self) -> bool:
        return self.split in (self.model.first, self.model.last)


@dataclass(frozen=True)
class Untestable:
    reason: str
    too_short: bool = False


class SixTests:
    """Runs the tests under one set of options, and simulates each limit only once."""

    def __init__(
        self, design: Design, settings: SupWaldOptions, whitening: FitWhitening | None
    ) -> None:
        self._design, self._settings, self._whitening = design, settings, whitening
        self._limits: dict[int, Floats] = {}

    def run(self) -> dict[str, BreakTest | Untestable]:
        """Any indicators stay fixed, in the unconditional tests too."""
        design, settings, whitening = self._design, self._settings, self._whitening
        y, x = design.y, design.x
        held = np.array([column.role == "indicator" for column in design.columns], dtype=bool)
        width = 2 * x.shape[1] - int(held.sum())
        refuse_above(
            MOST_WORK,
            len(y) * width**2,
            "for rows times the square of the coefficients in both regimes",
            "Use fewer regressors or a shorter sample.",
        )
        if settings.vcov_type == "white":
            remedy = "Use fewer regressors, or another vcov_type."
            what = 'coefficients in both regimes with vcov_type="white"'
            refuse_above(MOST_WHITE_WIDTH, width, what, remedy)
        level = np.column_stack([np.ones(len(y)), x[:, held]])
        level = level[:, independent_columns(level)]
        sieved = settings.bootstrap == "sieve" and settings.n_boot != 0
        constant = np.arange(level.shape[1]) == 0
        unconditional = self._three_tests(level, constant, "hac", NO_FEEDBACK if sieved else None)
        if (~held).sum() == 1 and np.ptp(x[:, ~held]) == 0 and not whitening:
            conditional = unconditional
        elif sieved or settings.is_default:
            conditional = self._three_tests(x, ~held, "pooled", Feedback.of(design), whitening)
        else:
            has_lags = settings.vcov_type is None and longest_lag(design) > 0
            conditional = self._three_tests(
                x, ~held, "ordinary" if has_lags else "hac", None, whitening
            )
        return dict(zip(TESTS, [*unconditional, *conditional], strict=True))

    def checked(self, test: BreakTest) -> BreakTest:
        """A test of the mean alone, with the p-value that the sieve bootstrap would give."""
        sieved = self._sieved(test.series, test.model.x, test.model, NO_FEEDBACK, None)
        return replace(test, sieve_pvalue=sieved.pvalue)

    def _three_tests(
        self,
        x: Floats,
        may_shift: Bools,
        default_vcov: str,
        feedback: Feedback | None,
        whitening: FitWhitening | None = None,
    ) -> list[BreakTest | Untestable]:
        """With `feedback`, the test of the coefficients gets the sieve bootstrap."""
        y, raw = self._design.y, x
        model = self._model(x, may_shift)
        if whitening:
            y, x = whitening(y), whitening(x)
            model = self._model(x, model.shifts)
        resid = residuals(y, x)
        if resid @ resid <= rounding_rss(y):
            return [Untestable("The model fits exactly, so there is no break left to find.")] * 3
        mean = self._obstacle(model) or (
            self._bootstrapped(self._test(y, model, default_vcov))
            if feedback is None
            else self._sieved(y, raw, model, feedback, whitening)
        )
        split = self._mean_split(y, model)
        if isinstance(split, Untestable):
            return [mean, split, split]
        if split is not None:
            resid = regime_residuals(y, model, split)
        if whitening and not self._settings.keep_indicators:
            resid = resid * np.sqrt(whitening.model.regime_variances)  # these are breaks to find
        constant = self._model(np.ones((len(y), 1)), np.ones(1, dtype=bool))
        obstacle = self._obstacle(constant)
        if len(y) * np.abs(resid).var() <= rounding_rss(y):
            obstacle = Untestable("The residuals all have the same size, so nothing can shift.")
        return [mean] + [
            obstacle or replace(self._test(series, constant, "hac"), mean_split=split)
            for series in (np.abs(resid), resid**2)
        ]

    def _model(self, x: Floats, may_shift: Bools) -> SplitModel:
        return split_model(x, may_shift, self._settings.trim, self._settings.trim_rule)

    def _obstacle(self, model: SplitModel) -> Untestable | None:
        n, settings = len(model.x), self._settings
        if model.df == 0:
            return Untestable(
                "No coefficient can shift: the model has no constant, and no regressor that "
                "varies at both ends of the sample. Add a constant."
            )
        if model.first <= model.last:
            return None
        low, high = trimmed_range(n, settings.trim, settings.trim_rule)
        needed = max(2 * model.df + 2, model.width + 1)
        if n < needed:
            reason = (
                f"The sample has {n} usable rows, and a break in {model.df} of {model.x.shape[1]} "
                f"coefficients needs at least {needed} whatever the trim, with {model.df + 1} in "
                "each regime. Use a longer sample, or fewer regressors or lags."
            )
        else:
            reason = (
                f"The sample has {n} usable rows, and trim={settings.trim:g} asks for {low} before "
                f"the break and {n - high} after it, which leaves no date to test. Lower trim."
            )
        return Untestable(reason, too_short=True)

    def _mean_split(self, y: Floats, model: SplitModel) -> int | Untestable | None:
        given = self._settings.mean_break
        if isinstance(given, str):
            return self._obstacle(model) or least_squares_split(y, model)
        if given is not None and (rows := min(given, len(y) - given)) <= model.df:
            return Untestable(
                f"mean_break leaves {rows} of the {len(y)} rows in one regime, and each needs at "
                f"least {model.df + 1}. Give a date further from the end of the sample.",
                too_short=True,
            )
        return given

    def _test(self, series: Floats, model: SplitModel, default_vcov: str) -> BreakTest:
        settings = self._settings
        vcov_type = settings.vcov_type or default_vcov
        wald = read_only(wald_path(series[:, None], model, vcov_type).wald[:, 0])
        statistic = float(summarise(wald, settings.functional))
        if settings.functional == "sup":
            method, null = "limit", None
            pvalue = limit.tail(statistic, model.df, settings.trim)
        else:
            method, null = "simulated", self._limit_draws(model.df)
            pvalue = drawn_pvalue(statistic, null)
        return BreakTest(series, model, vcov_type, wald, statistic, pvalue, pvalue, method, null)

    def _limit_draws(self, df: int) -> Floats:
        settings = self._settings
        if df not in self._limits:
            self._limits[df] = limit_draws(
                df,
                settings.trim,
                settings.functional,
                draws=settings.n_sim,
                seed=settings.seed,
                n_jobs=settings.n_jobs,
            )
        return self._limits[df]

    def _bootstrapped(self, test: BreakTest) -> BreakTest:
        settings = self._settings
        if not settings.n_boot:
            return test
        kind = settings.bootstrap or "heteroskedastic"
        null = bootstrap_draws(
            bootstrap_scales(test.series, test.model, kind),
            test.model,
            test.vcov_type,
            settings.functional,
            draws=settings.n_boot,
            seed=settings.seed,
            n_jobs=settings.n_jobs,
        )
        return _with_draws(test, null, kind)

    def _sieved(
        self,
        y: Floats,
        raw: Floats,
        model: SplitModel,
        feedback: Feedback,
        whitening: FitWhitening | None,
    ) -> BreakTest:
        """`y` and `model` are whitened, and `raw` holds the model's regressors before that."""
        settings = self._settings
        # An autoregression keeps the paper's statistic. Elsewhere "pooled" has much more power.
        others = np.delete(raw, list(feedback.columns), axis=1)
        autoregression = bool(feedback.columns) and not np.ptp(others, axis=0).any()
        test = self._test(y, model, "ordinary" if autoregression else "pooled")
        sieve = sieve_for(replace(self._design, x=raw), feedback, whitening)
        null = sieve_draws(
            sieve,
            model,
            test.vcov_type,
            settings.functional,
            draws=settings.n_boot or default_draws(raw, whitening),
            seed=0 if settings.seed is None else settings.seed,
            n_jobs=settings.n_jobs,
        )
        return replace(_with_draws(test, null, "sieve"), error_lags=tuple(sieve.lags))


def _with_draws(test: BreakTest, null: Floats, kind: str) -> BreakTest:
    pvalue = drawn_pvalue(test.statistic, null)
    return replace(test, pvalue=pvalue, pvalue_method="bootstrap", null_draws=null, bootstrap=kind)
