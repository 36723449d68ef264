"""What a lock-step walk needs beyond plain OLS: the PET, diagnostics and robust variances."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pygets.core.arrays import Bools, Floats, Ints
from pygets.core.diagnostics import Check, pass_all
from pygets.core.ols import robust_scores
from pygets.search.inverses import Inverse, SquareRoot

DELETED, LOCKED, PUT_BACK = 1, 2, 3


@dataclass
class Encompassing:
    """Each path's Wald test, on the general model, of all the columns decided so far."""

    coef: Floats
    covariance: Inverse
    statistic: Floats
    critical: Floats  # by step

    def take(self, paths: Ints) -> "Encompassing":
        taken = self.covariance.take(paths)
        return Encompassing(self.coef[paths], taken, self.statistic[paths], self.critical)

    def passes_with(self, step: int, at: Ints, j: Ints) -> Bools:
        column = self.covariance.column(at, j)
        value, weight = self.coef[at, j], 1 / column[at, j]
        self.covariance.drop(at, j, column, weight)
        self.coef -= column * (value * weight)[:, None]
        self.statistic += value * value * weight
        return np.asarray(self.statistic < self.critical[step])


@dataclass
class Referee:
    """Follows the paths of one general model."""

    partialled: Floats  # the free columns less their fit on the kept ones, as rows
    resid: Floats
    checks: tuple[Check, ...]
    vcov_type: str
    variance_floor: float
    pet: Encompassing | None

    def take(self, paths: Ints) -> "Referee":
        return replace(self, resid=self.resid[paths], pet=self.pet and self.pet.take(paths))

    def decide(
        self, step: int, at: Ints, j: Ints, column: Floats, shift: Floats
    ) -> NDArray[np.int8]:
        outcome = np.full(len(j), DELETED, dtype=np.int8)
        if self.pet is not None:
            passed = self.pet.passes_with(step, at, j)
            if step > 0:
                outcome[~passed] = LOCKED
        if self.checks or self.vcov_type != "ordinary":
            trial = self.resid + (column * shift[:, None]) @ self.partialled
            outcome[(outcome == DELETED) & ~pass_all(self.checks, trial)] = PUT_BACK
            np.copyto(self.resid, trial, where=(outcome == DELETED)[:, None])
        return outcome

    def robust_variances(self, inverse: Inverse) -> Floats | None:
        """These need the root whose rows are the coefficients' weights on the observations."""
        if self.vcov_type == "ordinary":
            return None
        assert isinstance(inverse, SquareRoot)
        scores = robust_scores(inverse.root * self.resid[:, None], self.vcov_type)
        variances = np.einsum("pjt,pjt->pj", scores, scores)
        return np.asarray(variances + self.variance_floor * inverse.diagonal)
