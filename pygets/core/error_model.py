"""Errors that follow an autoregression whose innovations' variance shifts, as a transform."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pygets.core.arrays import Floats, Ints, floats
from pygets.core.autoregression import (
    Autocorrelated,
    Dynamics,
    Spacing,
    autocovariances,
    coefficients,
    polynomial,
)
from pygets.core.error_likelihood import Likelihood, basis_and_resid
from pygets.core.estimate import Support, normal_draws
from pygets.core.transform import Transform
from pygets.core.variance_steps import regime_variances

_SHORTEST_MEMORY = 48  # rows that stand in for a missing one
_LARGEST_ERROR = 1e100  # a drawn autoregression may explode, and squares must stay finite
_REGIME_ROUNDS = 4  # between the regimes' variances and the lags, which barely interact


@dataclass(frozen=True, eq=False)
class ErrorModel(Autocorrelated, Transform):
    """φ(L)·u(t) = σ(t)·ε(t). The σ that a result reports is the last regime's, at weight 1.

    Others use it to whiten (the call, `innovations`), `refit`, `simulate`, `forecast` and
    `describe`, and never read its parameters or its bands.
    """

    times: Ints  # of the sample's rows, in periods
    variance_rows: tuple[int, ...] = ()  # where each new regime starts
    levels: tuple[float, ...] = (1.0,)  # each regime's variance over the last one's
    weights: Floats | None = None  # divide the innovations' variances

    option = "errors="
    method = "Generalised Least Squares (GLS)"
    supports = Support.LEAST_SQUARES | Support.STABILITY_TESTS

    @staticmethod
    def behind(transform: Transform | None, times: Ints) -> "ErrorModel":
        """The model that a transform stands for: itself, or independent errors with any weights."""
        if isinstance(transform, ErrorModel):
            return transform
        return ErrorModel(times, weights=None if transform is None else 1 / transform.variances)

    @property
    def n_params(self) -> int:
        return len(self.partials) + len(self.variance_rows)

    @property
    def is_white(self) -> bool:
        return not (self.is_autocorrelated or self.variance_rows or self.weights is not None)

    @cached_property
    def regime_variances(self) -> Floats:
        """Each row's `variances` at weight 1."""
        lengths = np.diff([0, *self.variance_rows, len(self.times)])
        return np.repeat(np.array(self.levels, dtype=np.float64), lengths)

    @cached_property
    def variances(self) -> Floats:
        return self.regime_variances / (1 if self.weights is None else self.weights)

    @property
    def unit(self) -> float:
        return self._scaled_bands[1]

    @property
    def bands(self) -> Floats:
        return self._scaled_bands[0]

    @cached_property
    def _scaled_bands(self) -> tuple[Floats, float]:
        terms = polynomial(self.partials, self.period)
        bands = Spacing.of(self.times, len(terms) - 1).bands(terms, len(self.times))
        bands /= np.sqrt(self.variances)
        unit = float(np.exp(np.log(bands[0]).mean()))
        return bands / unit, unit

    @cached_property
    def _spans(self) -> list[tuple[int, int, int]]:
        """Each band that is in use, with its first row and the end of its rows."""
        used, n = self.bands != 0, len(self.times)
        firsts, ends = used.argmax(axis=1).tolist(), (n - used[:, ::-1].argmax(axis=1)).tolist()
        return [(d, firsts[d], ends[d]) for d in range(1, len(used)) if used[d, firsts[d]]]

    def __call__(self, values: Floats) -> Floats:
        rows = values.T
        result = rows * self.bands[0]
        for d, first, end in self._spans:
            result[..., first:end] += rows[..., first - d : end - d] * self.bands[d, first:end]
        return np.asarray(result.T)

    def adjoint(self, values: Floats) -> Floats:
        rows = values.T
        result = rows * self.bands[0]
        for d, first, end in self._spans:
            result[..., first - d : end - d] += rows[..., first:end] * self.bands[d, first:end]
        return np.asarray(result.T)

    def innovations(self, errors: Floats) -> Floats:
        """Each error less its forecast from the rows before it, in the errors' own units."""
        return np.asarray((self(errors).T / self.bands[0]).T)

    def on_rows(self, times: Ints, weights: Floats | None = None) -> "ErrorModel":
        """The same parameters for the sample cut short or carried on, with these weights."""
        rows = tuple(row for row in self.variance_rows if row < len(times))
        levels = self.levels[: len(rows) + 1]
        return replace(self, times=times, variance_rows=rows, levels=levels, weights=weights)

    def price(self, variance_price: float) -> float:
        """What its parameters must take off −2 ln L to be selected."""
        return self.lag_price(len(self.times)) + variance_price * len(self.variance_rows)

    def refit(self, y: Floats, x: Floats) -> "ErrorModel":
        """By maximum likelihood, with the same orders and variance dates."""
        model = self
        if (columns := basis_and_resid(y, x)) is None:
            return model
        for _ in range(_REGIME_ROUNDS if self.variance_rows else 1):
            if self.variance_rows:
                model = model.with_regimes(*model.squares_and_df(columns), self.variance_rows)
            model = model.maximised(columns, 1e-8, restricted=False)[0]
        return model

    def maximised(
        self, columns: Floats, tolerance: float, *, restricted: bool
    ) -> tuple["ErrorModel", float]:
        """With the lags that best fit the columns of `basis_and_resid`, and their −2 ln L."""
        likelihood = Likelihood(columns, self, self.times, self.variances, restricted=restricted)
        partials, value = likelihood.fitted(tolerance)
        return replace(self, partials=partials), value

    def squares_and_df(self, columns: Floats) -> tuple[Floats, Floats]:
        """By row: the squared innovation with the regimes undone, and 1 less the leverage."""
        q = np.linalg.qr(self(columns))[0]
        return q[:, -1] ** 2 * self.regime_variances, np.maximum(1 - (q[:, :-1] ** 2).sum(1), 0)

    def with_regimes(self, squares: Floats, df: Floats, rows: tuple[int, ...]) -> "ErrorModel":
        variances = regime_variances(squares, df, rows)
        return replace(self, variance_rows=rows, levels=tuple((variances / variances[-1]).tolist()))

    def simulate(self, shocks: Floats) -> Floats:
        bands, errors = self.bands * self.unit, np.array(shocks, dtype=np.float64)
        if len(bands) == 1:
            return np.asarray(errors / bands[0])
        for t in range(len(self.times)):
            reach = min(t, len(bands) - 1)
            errors[..., t] -= errors[..., t - reach : t] @ bands[reach:0:-1, t]
            errors[..., t] /= bands[0, t]
        return errors

    @property
    def memory(self) -> int:
        """How many of the last rows `forecast` reads."""
        return max(_SHORTEST_MEMORY, 2 * (self.order + self.period))

    def forecast(self, past: Floats, innovations: Floats, drawn: Dynamics | None = None) -> Floats:
        """The errors, paths × periods, that these innovations give after the sample.

        `past` holds the errors of at least the last `memory` rows, in one row or one for each
        path. `drawn` comes from `draw`, and gives each path its own coefficients.
        """
        lags = np.atleast_2d((drawn or self.dynamics).autoregression)
        (paths, horizon), reach = innovations.shape, lags.shape[1]
        if not reach:
            return innovations
        errors = np.hstack([np.empty((paths, reach)), innovations])
        errors[:, :reach] = self._last_errors(np.atleast_2d(past)[:, -self.memory :], reach)
        for step in range(horizon):
            carried = (errors[:, step : step + reach] * lags[:, ::-1]).sum(axis=1)
            errors[:, reach + step] += np.clip(carried, -_LARGEST_ERROR, _LARGEST_ERROR)
        return errors[:, reach:]

    def _last_errors(self, past: Floats, reach: int) -> Floats:
        """In the last periods, oldest first. A dropped row's is its expectation given the rest."""
        seen, wanted = self.times[-past.shape[1] :], self.times[-1] + np.arange(1 - reach, 1)
        if np.array_equal(seen[-reach:], wanted):
            return past[:, -reach:]
        terms = polynomial(self.partials, self.period)
        covariances = autocovariances(terms, int(seen[-1] - min(seen[0], wanted[0])) + 1)
        among, across = (covariances[np.abs(seen[:, None] - rows)] for rows in (seen, wanted))
        return floats(past @ np.linalg.solve(among, across))

    def draw(self, df: float, paths: int, rng: np.random.Generator) -> Dynamics:
        """Coefficients for each path, from the asymptotic distribution of each factor."""
        partials, order = self.partials[: self.order], self.order
        ar = np.zeros((paths, order + self.period))
        if order:
            lags = np.arange(order)
            among = autocovariances(polynomial(partials), order)[np.abs(lags[:, None] - lags)]
            noise = normal_draws(np.linalg.inv(among) / df, paths, rng)
            ar[:, :order] = coefficients(partials) + noise
        if self.period:
            fitted = self.partials[-1]
            seasonal = rng.normal(fitted, np.sqrt((1 - fitted**2) / df), (paths, 1))
            ar[:, self.period - 1 :] += seasonal * np.hstack([np.ones((paths, 1)), -ar[:, :order]])
        return Dynamics(ar, np.empty((paths, 0)))
