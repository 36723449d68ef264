"""The search that `isatpanel` runs: `isat`'s own, or the one with a model of the errors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from pygets.core.arrays import Floats
from pygets.core.errors import PygetsError, SelectionWarning, listing, warn
from pygets.panel.estimation import PanelFit
from pygets.panel.inputs.design import PanelDesign
from pygets.panel.search.error_model import PanelErrorModel
from pygets.panel.search.factors import with_factors
from pygets.panel.search.joint import panel_joint_search, stricter
from pygets.panel.search.problem import PanelProblem
from pygets.saturation.errors.options import ErrorOptions, read_errors
from pygets.saturation.plan import Plan, SearchOutcome, run_plan
from pygets.search.batched.routes import suits_batches
from pygets.search.duration import long_wait
from pygets.search.options import SearchOptions

_SERIES_ONLY = ("ma", "drift", "decay")


@dataclass(frozen=True, eq=False)
class PanelOutcome:
    fit: PanelFit
    errors: PanelErrorModel
    settings: SearchOptions
    plan: Plan
    doubts: Sequence[str] = ()  # to be warned of
    remarks: Sequence[str] = ()
    log: Sequence[str] = ()


def read_panel_errors(errors: object, design: PanelDesign) -> ErrorOptions | None:
    if isinstance(errors, Mapping) and errors.get("seasonal"):
        raise PygetsError(
            'A panel\'s errors have no "seasonal" part. Date effects take the seasons that all '
            'units share, and a longer order, such as {"ar": 4}, takes the rest.'
        )
    wanted = read_errors(errors)
    if isinstance(errors, Mapping) and (parts := [k for k in _SERIES_ONLY if errors.get(k)]):
        raise PygetsError(
            f"A panel's errors have no {listing(map(repr, parts))}. Use a longer order, such as "
            '{"ar": 3}, for slow movements, and tis=True for trends.'
        )
    if wanted is not None and (needed := 2 * (wanted.order or 0) + 1) > design.layout.width:
        raise PygetsError(
            f"Errors of order {wanted.order} need units of {needed} rows, and the longest has "
            f"{design.layout.width}. Use fewer lags in errors."
        )
    return wanted


def announce_long_wait(empty: PanelFit, settings: SearchOptions, plan: Plan) -> None:
    """Tests along the paths need every row of the panel for every block."""
    if plan.method == "multi-path" and not suits_batches(settings):
        problem = PanelProblem.of(empty.design.y, empty.pool, settings)
        if message := long_wait(problem, plan.layout):
            warn(message, SelectionWarning)


def search_with_white_errors(
    fit: PanelFit, y: Floats, settings: SearchOptions, plan: Plan
) -> SearchOutcome:
    """For this response, among the fit's candidates. Factors feed false steps as errors do."""
    level = stricter(settings) if fit.design.n_factors else settings
    return run_plan(PanelProblem.of(y, fit.pool, level), plan)


def run_search(
    empty: PanelFit, settings: SearchOptions, plan: Plan, n_factors: int = 0
) -> PanelOutcome:
    """From the model without indicators. This never warns, so simulations can call it."""
    if n_factors:
        empty = with_factors(empty, n_factors, settings, plan.errors)
    if plan.errors is not None:
        joint = panel_joint_search(empty, settings, plan.errors)
        line = f"Direct search: {len(joint.fit.numbers)} of {len(empty.pool)} candidates kept"
        return PanelOutcome(joint.fit, joint.errors, settings, plan, log=[line])
    outcome = search_with_white_errors(empty, empty.design.y, settings, plan)
    fit, white = replace(empty, numbers=outcome.retained), PanelErrorModel.white(empty.design)
    return PanelOutcome(fit, white, settings, plan, outcome.doubts, outcome.remarks, outcome.log)
