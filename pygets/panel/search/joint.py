"""The joint search for a panel's indicators and the model of its errors."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from pygets.core.arrays import Floats, Ints
from pygets.panel.candidates import UnitSet, refuse_too_many
from pygets.panel.estimation import PanelFit
from pygets.panel.search.error_model import PanelErrorModel, selected_errors, with_dates
from pygets.panel.search.problem import PanelProblem
from pygets.saturation.errors.options import ErrorOptions
from pygets.search.joint import JointSearch
from pygets.search.options import SearchOptions
from pygets.search.refine import direct_walk
from pygets.search.selection import critical_square

# A false step lowers the estimated persistence, which then makes it look stronger. At the nominal
# level that keeps more false steps than promised, so the search prices them at this share of it.
_LEVEL_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class PanelJoint:
    fit: PanelFit
    errors: PanelErrorModel

    @property
    def numbers(self) -> Ints:
        return self.fit.numbers

    def with_numbers(self, numbers: Ints) -> "PanelJoint":
        if np.array_equal(numbers, self.numbers):  # keeps what the fit has cached
            return self
        return replace(self, fit=replace(self.fit, numbers=numbers))

    def objective(self, level: float) -> float:
        """The penalised −2 ln L. It is restricted for the effects and the regressors only."""
        fit, absorber = self.fit, self.fit.pool.absorber
        df, m = fit.df + len(fit.numbers), len(fit.numbers)
        deviance = df * np.log(fit.rss) + absorber.log_determinant
        deviance -= 2 * absorber.whitening.log_determinant
        return float(
            deviance
            + critical_square(level * _LEVEL_SHARE, df) * m
            + self.errors.price(len(absorber.layout))
        )


def panel_joint_search(
    empty: PanelFit,
    settings: SearchOptions,
    wanted: ErrorOptions,
    settled: PanelJoint | None = None,
) -> PanelJoint:
    """`settled` is a model whose residuals these data share, so its errors need no estimating."""
    white = PanelJoint(empty, PanelErrorModel.white(empty.design))
    best = _PanelSearch(white, settings, wanted, settled).run(white)
    # Variances by date come last, or a large break would pass for a volatile date.
    if wanted.variance and (errors := with_dates(best.fit, best.errors)).date_spread:
        search = _PanelSearch(white, settings, wanted, settled, by_date=True)
        search.alternate(PanelJoint(errors.fit(best.fit, best.numbers), errors))
        return search.ends[0]
    return best


class _PanelSearch(JointSearch[PanelJoint]):
    most_rounds = 10

    def __init__(
        self,
        white: PanelJoint,
        settings: SearchOptions,
        wanted: ErrorOptions,
        settled: PanelJoint | None,
        *,
        by_date: bool = False,
    ) -> None:
        super().__init__()
        self.white, self.settings, self.wanted, self.by_date = white, settings, wanted, by_date
        self.settled = settled if settled and bool(settled.errors.date_spread) == by_date else None

    def errors_given(self, model: PanelJoint) -> PanelJoint:
        if (settled := self.settled) and np.array_equal(model.numbers, settled.numbers):
            return replace(settled, fit=replace(settled.fit, design=model.fit.design))
        errors = selected_errors(model.fit, model.errors, self.wanted, self.by_date)
        return PanelJoint(errors.fit(model.fit, model.numbers), errors)

    def indicators_given(self, model: PanelJoint) -> PanelJoint:
        return model.with_numbers(best_indicators(model, self.settings))

    def white_start(self) -> PanelJoint:
        """A persistent panel would take steps without end, and a few show the rest."""
        most = len(self.ends[0].numbers) * 2 + 8 + len(self.white.errors.variances) // 10
        return self.white.with_numbers(_direct_search(self.white.fit, self.settings, most))

    def unsettled_end(self, path: list[PanelJoint]) -> PanelJoint:
        return self.errors_given(path[-1])

    def scores(self) -> list[float]:
        return [end.objective(self.settings.t_pval) for end in self.ends]


def best_indicators(now: PanelJoint, settings: SearchOptions) -> Ints:
    """A unit's variance rests on few rows, and a break that has not been found inflates it.

    So the search sees each unit's variance as if its best candidate had entered. A t test, with
    the degrees of freedom of that variance, then decides what stays.
    """
    if now.errors.spread is None:
        return _direct_search(now.fit, settings)
    lowered = _net_of_best_breaks(now, settings.t_pval).fit(now.fit, now.fit.numbers)
    fit = replace(now.fit, numbers=_direct_search(lowered, settings))
    while len(weak := _failing_places(fit, now.errors, settings.t_pval)):
        fit = replace(fit, numbers=np.delete(fit.numbers, weak))
    return fit.numbers


def _net_of_best_breaks(now: PanelJoint, level: float) -> PanelErrorModel:
    """The errors with each unit's variance as it would be once its best candidate entered."""
    fit, errors, pool = now.fit, now.errors, now.fit.pool
    assert errors.spread is not None
    scores, norms = pool.cross(fit.innovations[:, None])[:, 0], pool.squared_norms
    gains, best = scores**2 / np.where(norms > 0, norms, np.inf), np.zeros(len(errors.variances))
    for candidates, start in zip(pool.sets, pool.starts, strict=False):
        if isinstance(raw := candidates.raw, UnitSet):
            units = np.tile(raw.layout.unit[raw.rows], len(raw.variables))
            np.maximum.at(best, units, gains[start : start + len(raw)])
    rss = np.maximum(fit.by_unit.rss - best, 0) * errors.variances
    lower = errors.spread.shrunk(rss, np.maximum(fit.by_unit.df - 1, 0))
    current = errors.spread.shrunk(fit.by_unit.rss * errors.variances, fit.by_unit.df)
    # Only where that candidate would pass the test: lowering every variance would change nothing.
    passes = best * errors.variances / lower > _critical_squares(
        errors.spread.prior_df + fit.by_unit.df - 1, level
    )
    return errors.with_variances(np.where(passes, lower, current))


def _failing_places(fit: PanelFit, errors: PanelErrorModel, level: float) -> Ints:
    """The place of each unit's least significant indicator, where that fails its t test."""
    assert errors.spread is not None
    variances = errors.spread.shrunk(fit.by_unit.rss * errors.variances, fit.by_unit.df)
    needed = (
        _critical_squares(errors.spread.prior_df + fit.by_unit.df, level)
        * variances
        / errors.variances
    )
    losses = fit.coef**2 / (fit.root**2).sum(axis=1)
    failing: dict[int, int] = {}
    for place in np.argsort(losses, kind="stable").tolist():
        if (unit := fit.indicators[place].unit) is not None and losses[place] < needed[unit]:
            failing.setdefault(unit, place)
    return np.array(list(failing.values()), dtype=np.intp)


def _critical_squares(df: Floats, level: float) -> Floats:
    return np.asarray(special.stdtrit(np.maximum(df, 0.5), level / 2) ** 2)


def stricter(settings: SearchOptions) -> SearchOptions:
    return replace(settings, t_pval=settings.t_pval * _LEVEL_SHARE)


def _direct_search(fit: PanelFit, settings: SearchOptions, most: float = np.inf) -> Ints:
    """The direct search from this model, which stops early at `most` indicators."""
    problem = PanelProblem.of(fit.design.y, fit.pool, stricter(settings))
    for numbers, _ in direct_walk(problem, fit.numbers, spikes=False):
        refuse_too_many(len(numbers), len(fit.pool))
        if len(numbers) >= most:
            break
    return numbers
