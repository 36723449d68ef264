"""What a saturated model adds to the internal interface of `regression/internals.py`."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from pygets.core.errors import PygetsError
from pygets.regression.internals import design_of, recipe_of
from pygets.regression.recipe import Recipe, followed_by
from pygets.saturation.candidates import Candidates
from pygets.saturation.plan import Plan
from pygets.saturation.repeat import ErrorsCall, IsatCall
from pygets.search.candidates import Indicator
from pygets.search.split_half import Stage
from pygets.selection.result import GetsResult


@dataclass(frozen=True, eq=False, repr=False)
class Saturated(GetsResult):
    """The fields of an `IsatResult`, for the modules that its methods call."""

    _candidates: Candidates
    _plan: Plan
    _stages: Sequence[Stage]
    _reduced: bool = field(default=False, kw_only=True)  # by `gets`, whose record it then holds

    @property
    def _recipe(self) -> Recipe:
        if self._reduced:
            return followed_by(super()._recipe, self._design, ErrorsCall(self._estimation))
        settings = replace(self._record.options, n_jobs=1)
        call = IsatCall(self._estimation, self._candidates, self._plan, settings)
        return followed_by(self._before, self._candidates.design, call)


def last_search(fit: Saturated) -> tuple[Recipe, IsatCall]:
    """The fit's recipe and its last `isat`. An earlier one's indicators are taken as given."""
    recipe = recipe_of(fit)
    *earlier, call = [each for each in recipe.calls if isinstance(each, IsatCall)]
    if earlier:
        return Recipe(call.candidates.design, recipe.calls[recipe.calls.index(call) :]), call
    return recipe, call


def is_reduced(fit: Saturated) -> bool:
    """Whether `gets` has selected from the search's model."""
    return fit._reduced


def candidates_of(fit: Saturated) -> Candidates:
    """The indicators that were offered, and the regressors that stayed beside them."""
    if fit._reduced:
        raise PygetsError(
            "This needs the model as the search for indicators left it, and gets() has selected "
            "from it since. Use the result of isat itself, or run isat on the regressors that stay."
        )
    offered, own = fit._candidates, design_of(fit).columns
    if offered.selecting is None:
        return offered
    stayed = [j for j, column in enumerate(offered.design.columns) if column in own]
    return replace(offered, design=offered.design.select(stayed), selecting=None)


def offered_regressors(fit: Saturated) -> list[str]:
    """The names of the regressors that `select` chose among, whether they stayed or not."""
    selecting, general = fit._candidates.selecting, fit._candidates.design
    return list(filter(selecting.offers, general.names)) if selecting else []


def selection_level(fit: Saturated) -> float | None:
    return fit._candidates.selecting.level if fit._candidates.selecting else None


def plan_of(fit: Saturated) -> Plan:
    return fit._plan


def stages_of(fit: Saturated) -> Sequence[Stage]:
    return fit._stages


def indicators_of(fit: Saturated) -> dict[str, Indicator]:
    return {c.name: c.indicator for c in design_of(fit).columns if c.indicator is not None}
