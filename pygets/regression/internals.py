"""The internal interface of a fitted model. Other packages use it in place of private fields.

A result is three frozen parts: a `Design` (the data and what each column is), an `Estimate` (the
numbers) and, for a mean equation, an `Estimation` (how they were estimated). A selected model
adds a `Record` (`selection/record.py`), and a saturated one its search (`saturation/internals.py`).
"""

from dataclasses import replace
from typing import TypeVar

from pygets.core.arrays import Floats
from pygets.core.error_model import ErrorModel
from pygets.core.estimate import Estimate, Support, supports
from pygets.core.ols import OlsEstimate
from pygets.inputs.design import Design
from pygets.regression.bare_fit import EquationResult
from pygets.regression.estimation import Estimation
from pygets.regression.fitted import Estimated, FittedModel
from pygets.regression.mean_equation import MeanEquation
from pygets.regression.recipe import Call, Recipe, Specification
from pygets.report.summary import Summary
from pygets.report.tables import table

_Fit = TypeVar("_Fit", bound=FittedModel)


def design_of(fit: FittedModel) -> Design:
    return fit._design


def estimate_of(fit: Estimated | EquationResult) -> Estimate:
    return fit._estimate


def estimation_of(fit: MeanEquation) -> Estimation:
    return fit._estimation


def recipe_of(fit: MeanEquation) -> Recipe:
    return fit._recipe


def recipe_before(model: object) -> Recipe | None:
    """What a call's result inherits from the model that it was given: the searches, if any."""
    if not isinstance(model, MeanEquation):
        return None
    return model._recipe if any(type(call) is not Call for call in model._recipe.calls) else None


class _Repetition(MeanEquation):
    def summary(self) -> Summary:
        return Summary("", [table("", self.mean_results)])


def fitted(model: Specification) -> MeanEquation:
    """A repetition's mean equation. A variance equation does not change its coefficients."""
    design, estimation = model.design, replace(model.estimation, variance=None)
    return _Repetition(design, estimation.fit(design), (), estimation)


def error_model_of(fit: MeanEquation) -> ErrorModel:
    """Without the option `errors` it is white noise, with any weights."""
    return ErrorModel.behind(fit._estimation.transform, fit._design.rows)


def has_error_model(fit: MeanEquation) -> bool:
    """Whether it was fitted with `errors`, even if those turned out to be white noise."""
    return error_model_of(fit) is fit._estimation.transform


def variance_fit_of(fit: MeanEquation) -> OlsEstimate | None:
    return fit._variance_fit


def with_design(fit: _Fit, design: Design) -> _Fit:
    """The fit as the start of another call, which estimates afresh on these columns."""
    return replace(fit, _design=design)


def allows(fit: MeanEquation, needed: Support) -> bool:
    return supports(fit._estimation.estimator, needed)


def require(model: object, needed: Support, what: str) -> None:
    """Refuse a fit whose estimator lacks what is needed. Data and formulas pass."""
    if isinstance(model, MeanEquation):
        model._estimation.require(needed, what)


def transformed(fit: MeanEquation, values: Floats) -> Floats:
    """Values on the sample's rows, on the scale where the fit's errors are white noise."""
    return fit._transformed(values)
