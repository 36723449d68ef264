"""The rows on which a fit's equation is tested: whitened by its weights and its error model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TypeGuard

import numpy as np

from pygets.core import options
from pygets.core.arrays import Floats
from pygets.core.error_model import ErrorModel
from pygets.core.errors import listing
from pygets.core.estimate import Support
from pygets.core.ols import Ols
from pygets.core.residuals import WANDERING_ERRORS
from pygets.inputs.design import Design
from pygets.regression.internals import error_model_of, has_error_model, require
from pygets.regression.mean_equation import MeanEquation

_PASSING_KINDS = ("iis", "decay")
_LONGEST_SPELL = 3  # rows between two steps that mark outliers, and no regime
_CLEAR_STEP = 12.0  # in −2 ln L; a random walk seldom gains so much by a step


@dataclass(frozen=True, eq=False)
class FitWhitening:
    """An error model, and then a projection that takes a fit's outliers out of every column."""

    model: ErrorModel
    outliers: Floats
    steps: Floats  # beside which the model is estimated, though the tests leave them out
    spared: tuple[str, ...] = ()  # the indicators in `outliers`

    @cached_property
    def _basis(self) -> Floats:
        return np.asarray(np.linalg.qr(self.model(self.outliers))[0])

    def __call__(self, values: Floats) -> Floats:
        white = self.model(values)
        return white - self._basis @ (self._basis.T @ white) if self.outliers.size else white

    def colour(self, white: Floats) -> Floats:
        """The errors, rows by samples, that the model turns into these."""
        return self.model.simulate(white.T * self.model.unit).T

    def refit(self, y: Floats, x: Floats, *, rough: bool = False) -> "FitWhitening":
        if not self.model.n_params:
            return self
        x = np.hstack([x, self.outliers, self.steps])
        return replace(self, model=self.model.refit(y, x, rough=rough))

    def rows_of(self, design: Design) -> Design:
        return replace(design, y=self(design.y), x=self(design.x))

    @property
    def notes(self) -> list[str]:
        return whitening_notes(self.model, self.spared)

    def blind_spot(self) -> list[str]:
        """The note for a test that found nothing."""
        if self.model.persistence < WANDERING_ERRORS:
            return []
        return [
            "The errors are so persistent that a step in the level is little more than one large "
            "shock, which a comparison of regimes hardly sees. isat looks for such steps, and its "
            "inference() tests them."
        ]


def errors_in_use(fit: object, design: Design, whiten: bool, what: str) -> ErrorModel | None:
    """The guard of the tests. It gives a fit's error model, or else any weights that differ."""
    require(fit, Support.LEAST_SQUARES, what)
    if isinstance(fit, MeanEquation) and not has_error_model(fit) and design.weights is None:
        require(fit, Support.UNTRANSFORMED, what)  # any other transform would be ignored
    if not options.flag("whiten", whiten):
        return None
    if _selected_errors(fit):
        return error_model_of(fit)
    weights = design.weights
    return (
        None if weights is None or not np.ptp(weights) else ErrorModel(design.rows, weights=weights)
    )


def _selected_errors(fit: object) -> TypeGuard[MeanEquation]:
    return isinstance(fit, MeanEquation) and has_error_model(fit)


def whitening_for(
    fit: object, design: Design, whiten: bool, held: bool, what: str
) -> FitWhitening | None:
    """For `design` without its indicators, or with them if they are `held`. None changes nothing.

    The error model is estimated again under the null, as a bootstrap can do in each sample. But
    a large step would then pass for persistence, and hide itself. So clear steps stay in for that.
    """
    if (model := errors_in_use(fit, design, whiten, what)) is None:
        return None
    outliers, lasting, spared = _sort_indicators(design)
    none = design.x[:, :0]
    if held or not _selected_errors(fit):
        return None if model.is_white else FitWhitening(model, none, none)
    if model.is_white and not spared:
        return None
    y, x = design.y, design.without_indicators().x
    if lasting.size and _are_clear(lasting, y, np.hstack([x, outliers]), model):
        return FitWhitening(model, outliers, lasting, spared)
    return FitWhitening(model, outliers, none, spared).refit(y, x)


def _are_clear(steps: Floats, y: Floats, x: Floats, model: ErrorModel) -> bool:
    """Whether the series keeps returning to the levels of these steps.

    Their first rows count for nothing, since one large shock to persistent errors jumps as well.
    """
    weights = np.ones(len(y)) if model.weights is None else model.weights.copy()
    weights[(steps != 0).argmax(axis=0)] *= 1e-6
    model, llf = model.on_rows(model.times, weights), []
    for columns in (np.hstack([x, steps]), x):
        refitted = model.refit(y, columns, rough=True)
        llf.append(Ols()(refitted(y), refitted(columns)).llf)
    return bool(2 * (llf[0] - llf[1]) > _CLEAR_STEP * steps.shape[1])


def whitening_notes(model: ErrorModel, spared: Sequence[str] = ()) -> list[str]:
    parts = [f"{name} {value:.2f}" for name, value in model.describe()]
    parts += [f"{len(model.variance_rows) + 1} variance regimes"] * bool(model.variance_rows)
    used = [f"error model ({', '.join(parts)})"] * bool(parts)
    used += ["weights"] * (model.weights is not None)
    notes = [f"The equation's rows are whitened by its {' and its '.join(used)}."] * bool(used)
    return notes + [f"The equation keeps its outliers: {listing(spared)}."] * bool(spared)


def left_out(design: Design, whitening: FitWhitening | None) -> str:
    """The indicators that a test of the equation does without, as a list in words."""
    spared = whitening.spared if whitening else ()
    return listing(n for j in design.positions("indicator") if (n := design.names[j]) not in spared)


def _sort_indicators(design: Design) -> tuple[Floats, Floats, tuple[str, ...]]:
    """Columns for the outliers and for the lasting shifts, and the names of the former."""
    x, found = (
        design.x.copy(),
        {j: c.indicator for j, c in enumerate(design.columns) if c.indicator},
    )
    passing = [j for j, each in found.items() if each.kind in _PASSING_KINDS]
    steps = sorted((each.row or 0, j) for j, each in found.items() if each.kind == "sis")
    for (row, j), (later, k) in pairwise(steps):
        if later - row <= _LONGEST_SPELL:
            x[:, j] -= design.x[:, k]
            passing.append(j)
    lasting = [j for j in design.positions("indicator") if j not in passing]
    return x[:, passing], x[:, lasting], tuple(design.names[j] for j in sorted(passing))
