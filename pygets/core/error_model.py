"""Errors that follow an ARMA model whose innovations' variance shifts, as a transform."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pygets.core.arrays import Floats, Ints, floats
from pygets.core.autoregression import (
    Autocorrelated,
    Dynamics,
    Spacing,
    arma_autocovariances,
    autocovariances,
    coefficients,
    polynomial,
)
from pygets.core.banded import BandedFilter
from pygets.core.error_likelihood import Likelihood, basis_and_resid
from pygets.core.estimate import normal_draws
from pygets.core.transform import Transform
from pygets.core.variance_steps import regime_variances

_SHORTEST_MEMORY = 48  # rows that stand in for a missing one
_MA_MEMORY = 400  # rows; the weight of an older one is θ to that power
_VAGUE_INFORMATION = 4.0  # a standard deviation of 0.5, for where θ cancels a root of φ
_LARGEST_ERROR = 1e100  # a drawn autoregression may explode, and squares must stay finite
_REGIME_ROUNDS = 4  # between the regimes' variances and the lags, which barely interact


@dataclass(frozen=True, eq=False)
class ErrorModel(Autocorrelated, Transform):
    """φ(L)·u(t) = θ(L)·σ(t)·ε(t). The σ that a result reports is the last regime's, at weight 1.

    Others use it to whiten (the call, `innovations`), `refit`, `simulate`, `forecast` and
    `describe`, and never read its parameters or its bands.
    """

    times: Ints  # of the sample's rows, in periods
    variance_rows: tuple[int, ...] = ()  # where each new regime starts
    levels: tuple[float, ...] = (1.0,)  # each regime's variance over the last one's
    weights: Floats | None = None  # divide the innovations' variances

    option = "errors="
    method = "Generalised Least Squares (GLS)"

    @staticmethod
    def behind(transform: Transform | None, times: Ints) -> "ErrorModel":
        """The model that a transform stands for: itself, or independent errors with any weights."""
        if isinstance(transform, ErrorModel):
            return transform
        return ErrorModel(times, weights=None if transform is None else 1 / transform.variances)

    @property
    def n_params(self) -> int:
        return len(self.partials) + len(self.ma) + len(self.variance_rows)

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
        return self._scaled[1]

    @property
    def banded(self) -> BandedFilter:
        return self._scaled[0]

    @cached_property
    def _scaled(self) -> tuple[BandedFilter, float]:
        plain, deviations = self._whitening(self.times), np.sqrt(self.variances)
        bands, carry = plain.bands / deviations, plain.carry
        if carry is not None:
            carry = carry * np.roll(deviations, 1) / deviations
        unit = float(np.exp(np.log(bands[0]).mean()))
        return BandedFilter(bands / unit, carry), unit

    def _whitening(self, times: Ints) -> BandedFilter:
        terms = polynomial(self.partials, self.period)
        return Spacing.of(times, self).whitening(terms, self.ma, len(times))

    def __call__(self, values: Floats) -> Floats:
        return self.banded(values)

    def adjoint(self, values: Floats) -> Floats:
        return self.banded.adjoint(values)

    def innovations(self, errors: Floats) -> Floats:
        """Each error less its forecast from the rows before it, in the errors' own units."""
        return np.asarray((self(errors).T / self.banded.bands[0]).T)

    def on_rows(self, times: Ints, weights: Floats | None = None) -> "ErrorModel":
        """The same parameters for the sample cut short or carried on, with these weights."""
        rows = tuple(row for row in self.variance_rows if row < len(times))
        levels = self.levels[: len(rows) + 1]
        return replace(self, times=times, variance_rows=rows, levels=levels, weights=weights)

    def price(self, variance_price: float) -> float:
        """What its parameters must take off −2 ln L to be selected."""
        return self.lag_price(len(self.times)) + variance_price * len(self.variance_rows)

    def refit(
        self, y: Floats, x: Floats, *, rough: bool = False, restricted: bool = False
    ) -> "ErrorModel":
        """By maximum likelihood, with the same orders and variance dates.

        A `rough` estimate takes the variances and the lags once each, which suits a bootstrap.
        The `restricted` likelihood is not biased by the regressors, which suits an F test.
        """
        model = self
        if (columns := basis_and_resid(y, x)) is None:
            return model
        for _ in range(_REGIME_ROUNDS if self.variance_rows and not rough else 1):
            if self.variance_rows:
                model = model.with_regimes(*model.squares_and_df(columns), self.variance_rows)
            model = model.maximised(columns, 1e-8, restricted=restricted)[0]
        return model

    def maximised(
        self, columns: Floats, tolerance: float, *, restricted: bool
    ) -> tuple["ErrorModel", float]:
        """With the lags that best fit the columns of `basis_and_resid`, and their −2 ln L."""
        likelihood = Likelihood(columns, self, self.times, self.variances, restricted=restricted)
        (best, value), size = likelihood.fitted(tolerance), len(self.partials)
        return replace(self, partials=best[:size], ma=best[size:]), value

    def squares_and_df(self, columns: Floats) -> tuple[Floats, Floats]:
        """By row: the squared innovation with the regimes undone, and 1 less the leverage."""
        q = np.linalg.qr(self(columns))[0]
        return q[:, -1] ** 2 * self.regime_variances, np.maximum(1 - (q[:, :-1] ** 2).sum(1), 0)

    def with_regimes(self, squares: Floats, df: Floats, rows: tuple[int, ...]) -> "ErrorModel":
        variances = regime_variances(squares, df, rows)
        return replace(self, variance_rows=rows, levels=tuple((variances / variances[-1]).tolist()))

    def simulate(self, shocks: Floats) -> Floats:
        return self.banded.inverse(shocks.T).T / self.unit

    @property
    def memory(self) -> int:
        """How many of the last rows `forecast` reads."""
        return max(_MA_MEMORY if len(self.ma) else _SHORTEST_MEMORY, 2 * (self.order + self.period))

    def forecast(self, past: Floats, innovations: Floats, drawn: Dynamics | None = None) -> Floats:
        """The errors, paths × periods, that these innovations give after the sample.

        `past` holds the errors of at least the last `memory` rows, in one row or one for each
        path. `drawn` comes from `draw`, and gives each path its own coefficients.
        """
        lags, ma = map(np.atleast_2d, drawn or self.dynamics)
        (paths, horizon), reach = innovations.shape, lags.shape[1]
        past = np.atleast_2d(past)[:, -self.memory :]
        if ma.size:
            recent = self._whitening(self.times[-past.shape[1] :])
            last = np.broadcast_to(recent(past.T)[-1] * recent.bands[0, -1], paths)
            innovations = innovations + ma * np.column_stack([last, innovations[:, :-1]])
        if not reach:
            return innovations
        errors = np.hstack([np.empty((paths, reach)), innovations])
        errors[:, :reach] = self._last_errors(past, reach)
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
        span = int(seen[-1] - min(seen[0], wanted[0])) + 1
        covariances = arma_autocovariances(terms, self.ma, span)
        among, across = (covariances[np.abs(seen[:, None] - rows)] for rows in (seen, wanted))
        return floats(past @ np.linalg.solve(among, across))

    def draw(self, df: float, paths: int, rng: np.random.Generator) -> Dynamics:
        """Coefficients for each path, from the asymptotic distribution of each factor."""
        partials, order = self.partials[: self.order], self.order
        ar = np.zeros((paths, order + self.period))
        drawn = np.tile(np.append(coefficients(partials), self.ma), (paths, 1))
        if drawn.size:
            drawn += normal_draws(np.linalg.inv(self._information(df)) / df, paths, rng)
        ar[:, :order] = drawn[:, :order]
        if self.period:
            fitted = self.partials[-1]
            seasonal = rng.normal(fitted, np.sqrt((1 - fitted**2) / df), (paths, 1))
            ar[:, self.period - 1 :] += seasonal * np.hstack([np.ones((paths, 1)), -ar[:, :order]])
        return Dynamics(ar, np.clip(drawn[:, order:], -1, 1))

    def _information(self, df: float) -> Floats:
        """Of one row, about the ordinary lags' coefficients and then θ."""
        terms, lags = polynomial(self.partials[: self.order]), np.arange(self.order)
        among = autocovariances(terms, self.order)[np.abs(lags[:, None] - lags)]
        if not len(self.ma):
            return floats(among)
        root = -float(self.ma[0])
        across = root**lags / np.polyval(terms[::-1], root)
        whole = np.block([[among, across[:, None]], [across, 1 / (1 - root**2)]])
        return floats(whole + _VAGUE_INFORMATION / df * np.eye(len(whole)))
