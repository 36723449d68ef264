"""The logit's maximum likelihood, its covariances, and the separation that leaves it no maximum."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from pygets.core.arrays import Bools, Floats, Ints, floats
from pygets.core.errors import PygetsError, listing
from pygets.core.estimate import Estimate
from pygets.core.ols import invert_triangle

VCOV_TYPES = ("ordinary", "robust")
_SETTLED = 1e-7  # a Newton step that moves no index further leaves an error of its square
_HALVINGS = 60


class Maximum(NamedTuple):
    params: Floats
    iterations: int
    converged: bool


@dataclass(frozen=True, eq=False)
class Logit:
    """The estimator. `start`, `lower` and `upper` hold one value for each column."""

    start: Floats
    lower: Floats
    upper: Floats
    vcov_type: str
    lag_length: int | None
    iter_max: int

    def __call__(self, y: Floats, x: Floats) -> Estimate:
        return self.estimate(y, x, self.maximise(y, x).params)

    def select(self, columns: Ints) -> "Logit":
        start, lower, upper = (v[columns] for v in (self.start, self.lower, self.upper))
        return replace(self, start=start, lower=lower, upper=upper)

    def lags(self, n: int) -> int:
        """The bandwidth of the robust covariance."""
        return int(4 * (n / 100) ** (2 / 9)) if self.lag_length is None else self.lag_length

    def maximise(self, y: Floats, x: Floats) -> Maximum:
        signed = x * (2 * y - 1)[:, None]
        # Far from the maximum the likelihood is flat, so a start must beat zeros to be used.
        starts = [np.clip(start, self.lower, self.upper) for start in (self.start, 0 * self.start)]
        params = max(starts, key=lambda start: _llf(signed @ start))
        for iteration in range(1, self.iter_max + 1):
            margin = signed @ params
            try:
                step = self._newton_step(signed, margin, params)
            except np.linalg.LinAlgError:
                break
            change = signed @ step
            # The likelihood is known only to the rounding errors of the index.
            rounding = 1e-15 * (np.abs(signed) @ np.abs(params) + 1)
            floor = _llf(margin) - 4 * float(rounding @ special.expit(-margin))
            shares = (0.5**j for j in range(_HALVINGS))
            share = next((s for s in shares if _llf(margin + s * change) >= floor), None)
            if share is None:
                break
            params = np.clip(params + share * step, self.lower, self.upper)
            if (np.abs(change) <= _SETTLED * (1 + np.abs(margin)) + 8 * rounding).all():
                return Maximum(params, iteration, True)
        return Maximum(params, iteration, False)

    def _newton_step(self, signed: Floats, margin: Floats, params: Floats) -> Floats:
        """The best step within the bounds."""
        root = _information_root(signed, margin)
        inverse = invert_triangle(root)
        with np.errstate(all="ignore"):
            target = special.expit(-margin) @ (signed @ inverse)
            step = inverse @ target
            if not np.abs(step).max(initial=0) < 1e150:
                raise np.linalg.LinAlgError
        low, high = self.lower - params, self.upper - params
        if (step < low).any() or (step > high).any():
            from scipy.optimize import lsq_linear

            scale = np.abs(root).max(axis=0)
            bounds = (low * scale, high * scale)
            step = lsq_linear(root / scale, target, bounds, method="bvls", tol=1e-14).x / scale
        return np.asarray(step)

    def estimate(self, y: Floats, x: Floats, params: Floats) -> Estimate:
        (n, k), sign, index = x.shape, 2 * y - 1, x @ params
        margin = sign * index
        resid = sign * special.expit(-margin)
        with np.errstate(all="ignore"):
            try:
                inverse = invert_triangle(_information_root(x, margin))
            except np.linalg.LinAlgError:
                inverse = np.full((k, k), np.nan)
            scores = inverse.T
            if self.vcov_type == "robust":
                scores = _moving_sums((x * resid[:, None]) @ inverse, self.lags(n)) @ inverse.T
            cov, pearson = scores.T @ scores, sign * np.exp(np.minimum(-margin / 2, 100))
        if not np.isfinite(cov).all():
            raise PygetsError(
                "The fitted probabilities are too close to 0 and 1 to give standard errors. "
                "Widen lower and upper if you set them, or use fewer regressors."
            )
        return Estimate(params, cov, _llf(margin), n, n - k, resid, special.expit(index), pearson)


def _llf(margin: Floats) -> float:
    return float(special.log_expit(margin).sum())


def _information_root(x: Floats, margin: Floats) -> Floats:
    weights = np.sqrt(special.expit(margin) * special.expit(-margin))
    return np.asarray(np.linalg.qr(x * weights[:, None], mode="r"))


def _moving_sums(scores: Floats, lags: int) -> Floats:
    """Rows whose cross-product is the scores' long-run covariance under Bartlett weights."""
    totals = np.pad(scores, ((lags + 1, lags), (0, 0))).cumsum(axis=0)
    return np.asarray((totals[lags + 1 :] - totals[: -lags - 1]) / np.sqrt(lags + 1))


# That is so when a direction raises the likelihood of some rows and lowers that of none (Albert and
# Anderson 1984, Biometrika 71, 1-10), which a linear programme decides.

_SLACK = 1e-11
_SMALLEST_SCALE = 1e-300  # share of a column's largest value, so that dividing cannot overflow
_ROWS_AT_A_TIME = 200


def refuse_separation(
    y: Floats, x: Floats, names: Sequence[str], lower: Floats, upper: Floats
) -> None:
    constant = np.ptp(x, axis=0) == 0
    can_fall, can_rise = np.isinf(lower), np.isinf(upper)
    centre = bool((constant & can_fall & can_rise).any())
    rows = _balanced(x, constant, centre) * (2 * y - 1)[:, None]

    def direction(allowed: Bools) -> Bools | None:
        """The columns of one separating direction, if there is any."""
        bounds = np.column_stack([-1.0 * (can_fall & allowed), 1.0 * (can_rise & allowed)])
        found = _steepest_direction(rows, floats(bounds))
        gains = rows @ found
        separates = gains.max() > 1e-7 and gains.min() >= -_SLACK * gains.max()
        return (np.abs(found) > 1e-9) | constant if separates else None

    culprits = direction(np.ones(len(names), dtype=bool))
    if culprits is None:
        return
    for j in np.flatnonzero(~constant)[::-1]:  # name as few as will do
        if (
            culprits[j]
            and (fewer := direction(culprits & (np.arange(len(names)) != j))) is not None
        ):
            culprits = fewer
    named = [repr(names[j]) for j in np.flatnonzero(culprits & ~constant).tolist()]
    subject, one = (named[0], "it") if len(named) == 1 else (f"a mix of {listing(named)}", "one")
    raise PygetsError(
        f"Perfect separation: {subject} predicts the response without error in some or all rows, "
        f"so the likelihood has no maximum. Leave {one} out, merge rare categories, or limit the "
        "coefficients with lower= and upper=."
    )


def _steepest_direction(rows: Floats, bounds: Floats) -> Floats:
    """The largest total gain at which no row loses. Few rows bind, so they enter as they lose."""
    from scipy.optimize import linprog

    entered = np.arange(len(rows)) % (len(rows) // _ROWS_AT_A_TIME + 1) == 0
    while True:
        zeros = np.zeros(entered.sum())
        found = linprog(-rows.sum(axis=0), -rows[entered], zeros, bounds=bounds.tolist()).x
        if found is None:
            return np.zeros(len(bounds))
        gains = np.where(entered, 0, rows @ found)
        worst = gains.argsort()[:_ROWS_AT_A_TIME]
        if gains[worst[0]] >= 0:
            return np.asarray(found)
        entered[worst] = True


def _balanced(x: Floats, constant: Bools, centre: bool) -> Floats:
    """Rescaled by medians and then by row, so that no unit or outlier hides the other rows."""
    centred = x - np.median(x, axis=0) * (~constant & centre)
    medians = [np.median(np.abs(column[column != 0])) for column in centred.T]
    scaled = centred / np.maximum(medians, _SMALLEST_SCALE * np.abs(centred).max(axis=0))
    sizes = np.abs(scaled).max(axis=1, keepdims=True)
    return np.asarray(scaled / np.where(sizes > 0, sizes, 1))
