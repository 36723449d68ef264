"""Weights and whitened errors are one idea: least squares on transformed columns."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from pygets.core.arrays import Floats
from pygets.core.banded import BandedFilter
from pygets.core.estimate import Support
from pygets.core.ols import Ols, OlsEstimate


class Transform(ABC):
    """A linear map W of the sample's rows, after which the errors are white noise.

    W is scaled to a determinant of 1, so the transformed model has the data's own likelihood.
    """

    option: ClassVar[str]  # what the user passed to get it, for messages
    method: ClassVar[str]  # for the summary
    supports: ClassVar[Support] = Support.LEAST_SQUARES

    @property
    def n_params(self) -> int:
        """How many parameters were estimated to get W, for AIC and BIC."""
        return 0

    @abstractmethod
    def __call__(self, values: Floats) -> Floats:
        """W times a vector, or times each column of a matrix."""

    @abstractmethod
    def adjoint(self, values: Floats) -> Floats:
        """W′ times the same."""

    @property
    @abstractmethod
    def unit(self) -> float:
        """What turns the transformed errors' standard deviation into the σ that is reported."""

    @property
    @abstractmethod
    def variances(self) -> Floats:
        """The variance of each row's innovation, in units of that σ²."""

    @property
    def banded(self) -> BandedFilter | None:
        """W in a form that makes the norms of all candidates quick, if it has one."""
        return None

    def refit(self, y: Floats, x: Floats) -> "Transform":
        """With whatever was estimated to get W estimated again, for this regression."""
        return self

    def simulate(self, shocks: Floats) -> Floats:
        """Errors at σ = 1, from standardised shocks that lie along the last axis."""
        return np.asarray(shocks * np.sqrt(self.variances))


@dataclass(frozen=True, eq=False)
class Weights(Transform):
    """Positive weights, as in R's `lm`: a row's error has the variance σ²/weight."""

    values: Floats
    option = "weights"
    method = "Weighted Least Squares (WLS)"

    @cached_property
    def unit(self) -> float:
        return float(np.exp(np.log(self.values).mean() / 2))

    @cached_property
    def scales(self) -> Floats:
        """The diagonal of W."""
        return np.sqrt(self.values) / self.unit

    @property
    def variances(self) -> Floats:
        return 1 / self.values

    def __call__(self, values: Floats) -> Floats:
        return np.asarray((values.T * self.scales).T)

    def adjoint(self, values: Floats) -> Floats:
        return self(values)


@dataclass(frozen=True, eq=False)
class TransformedOls:
    """Residuals and fitted values are on the data's scale, and `std_resid` on the transformed."""

    transform: Transform
    ols: Ols

    @property
    def supports(self) -> Support:
        return self.transform.supports

    def plain(self, nobs: int) -> Ols:
        """The estimator of rows that are transformed already."""
        return replace(self.ols, constant=self.transform(np.ones(nobs)))

    def __call__(self, y: Floats, x: Floats) -> OlsEstimate:
        fit = self.plain(len(y))(self.transform(y), self.transform(x))
        fitted = x @ fit.params
        return replace(fit, resid=y - fitted, fitted=fitted)
