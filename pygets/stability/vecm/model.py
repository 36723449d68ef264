"""A VECM with breaks: its regressors, parameter counts, estimates and simulated samples."""

from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.linalg import solve_triangular

from pygets.core.arrays import Bools, Floats, Ints
from pygets.inputs.calendars import seasons as season_of
from pygets.inputs.timeline import Timeline

Breaks: TypeAlias = tuple[int, ...]  # the last data row, from 0, of each regime but the last

PARTS = ("beta", "alpha", "gamma", "omega")
DETERMINISTIC = ("n", "ci", "co", "li", "lo", "cili", "cilo", "coli", "colo")
_TERMS = {
    "ci": "restricted constant",
    "co": "unrestricted constant",
    "li": "restricted trend",
    "lo": "unrestricted trend",
}


class Estimates(NamedTuple):
    """Estimates for a stack of samples. Each matrix has the axes (sample, regime, ., .)."""

    llf: Floats  # NaN where the sample is degenerate
    alpha: Floats
    beta: Floats
    psi: Floats
    omega: Floats
    converged: Bools

    def take(self, samples: Ints | Bools | slice) -> "Estimates":
        return Estimates._make(part[samples] for part in self)


@dataclass(frozen=True)
class Model:
    """ΔX = α β′ Z1 + Ψ Z2 + ε, with the parts named in `breaks_in` changing between regimes."""

    p: int
    rank: int
    lags: int
    deterministic: str
    breaks_in: frozenset[str] = frozenset()
    seasons: int = 0
    first_season: int = 0  # of the first data row, from 0
    exog_names: tuple[str, ...] = ()
    exog: Floats | None = field(default=None, compare=False)  # on the data's rows
    # Data rows, from 0. An impulse fits its row exactly in every equation, so the row's columns
    # are set to zero in place of a dummy. A step enters the relations from its row on.
    impulses: tuple[int, ...] = ()
    steps: tuple[int, ...] = ()

    @property
    def p1(self) -> int:
        """The columns of Z1: the lagged levels and the terms inside the relations."""
        return (
            self.p + ("ci" in self.deterministic) + ("li" in self.deterministic) + len(self.steps)
        )

    @property
    def p2(self) -> int:
        """The columns of Z2: the lagged differences and the terms outside the relations."""
        terms = ("co" in self.deterministic) + ("lo" in self.deterministic)
        return self.p * self.lags + terms + max(self.seasons - 1, 0) + len(self.exog_names)

    @property
    def width(self) -> int:
        return self.p2 + self.p1 + self.p

    @property
    def parts(self) -> str:
        """What breaks, in words."""
        *others, last = (part for part in PARTS if part in self.breaks_in)
        return f"{', '.join(others)} and {last}" if others else last

    @property
    def shape(self) -> str:
        """The rank, the lags and the deterministic terms, in words."""
        terms = [words for code, words in _TERMS.items() if code in self.deterministic]
        shape = [f"rank {self.rank}", f"{self.lags} lagged difference{'s' * (self.lags != 1)}"]
        shape += (terms or ["no constant"]) + [f"{self.seasons} seasons"] * bool(self.seasons)
        return ", ".join(shape)

    @property
    def df_per_break(self) -> int:
        p, r = self.p, self.rank
        sizes = {
            "beta": (self.p1 - r) * r,
            "alpha": p * r,
            "gamma": p * self.p2,
            "omega": p * (p + 1) // 2,
        }
        return sum(sizes[part] for part in self.breaks_in)

    @property
    def shortest_regime(self) -> int:
        """The fewest rows that identify what changes in a regime."""
        if "omega" in self.breaks_in:
            return self.width
        rows = {"beta": self.p1 - self.rank, "alpha": self.rank, "gamma": self.p2}
        return sum(rows[part] for part in self.breaks_in)

    @property
    def levels_shift_freely(self) -> bool:
        """Whether adding a combination of Z2 to Z1 leaves the model as it was."""
        return "gamma" in self.breaks_in or not self.breaks_in & {"alpha", "beta"}

    def rows_needed(self, n_breaks: int) -> int:
        """With fewer rows in all, a combination of the equations can be fitted exactly."""
        return self.width + len(self.impulses) + n_breaks * self.shortest_regime

    def closed_form(self, n_breaks: int) -> bool:
        return not n_breaks or self.breaks_in <= {"beta", "gamma"} or self.breaks_in == set(PARTS)

    def edges(self, breaks: Breaks, n_rows: int) -> Ints:
        """Where regimes start and stop among the rows that are left after the lags."""
        return np.array([self.lags, *breaks, n_rows - 1], dtype=np.intp) - self.lags

    def regimes(self, breaks: Breaks, n_rows: int) -> Ints:
        """The regime of each row that is left after the lags."""
        return np.repeat(np.arange(len(breaks) + 1), np.diff(self.edges(breaks, n_rows)))

    def df_resid(self, n_rows: int) -> int:
        """Of one equation of the unrestricted VAR."""
        return n_rows - self.lags - 1 - self.p1 - self.p2 - len(self.impulses)

    def fitted_rows(self, n_rows: int) -> Bools:
        """Which of the rows that are left after the lags have no impulse."""
        fitted = np.ones(max([n_rows - 1, *self.impulses]) + 1, dtype=bool)
        fitted[list(self.impulses)] = False
        return fitted[self.lags + 1 : n_rows]

    def columns(self, levels: Floats) -> Floats:
        """Those of `all_columns`, with zeros in the rows of impulses."""
        columns = self.all_columns(levels)
        columns[:, ~self.fitted_rows(levels.shape[1])] = 0
        return columns

    def all_columns(self, levels: Floats) -> Floats:
        """(Z2, Z1, ΔX) side by side, from levels with the axes (sample, row, variable)."""
        n_samples, n_rows, _ = levels.shape
        k, changes = self.lags, np.diff(levels, axis=1)
        t = np.arange(k + 1.0, n_rows)

        def terms(**values: Floats) -> list[Floats]:
            chosen = (value for code, value in values.items() if code in self.deterministic)
            return [np.broadcast_to(value[:, None], (n_samples, len(t), 1)) for value in chosen]

        lagged = [changes[:, k - lag : -lag] for lag in range(1, k + 1)]
        seasonal = seasonal_dummies(self.seasons, t + self.first_season)
        exog = seasonal[:, :0] if self.exog is None else self.exog[k + 1 : n_rows]
        steps = (t[:, None] >= np.array(self.steps)).astype(np.float64)
        seasonal, exog, steps = (
            np.broadcast_to(part, (n_samples, *part.shape)) for part in (seasonal, exog, steps)
        )
        z2 = [*lagged, *terms(co=np.ones_like(t)), seasonal, *terms(lo=t + 1), exog]
        z1 = [levels[:, k:-1], *terms(ci=np.ones_like(t), li=t), steps]
        return np.concatenate([*z2, *z1, changes[:, k:]], axis=2)

    def column_names(self, names: tuple[str, ...]) -> tuple[list[str], list[str]]:
        """Of Z2, and of Z1 up to its steps."""

        def terms(**labels: str) -> list[str]:
            return [label for code, label in labels.items() if code in self.deterministic]

        lagged = [f"L(d({name}), {lag + 1})" for lag in range(self.lags) for name in names]
        seasonal = [f"season{i}" for i in range(1, self.seasons)]
        z2 = [*lagged, *terms(co="const"), *seasonal, *terms(lo="trend"), *self.exog_names]
        return z2, [*names, *terms(ci="const", li="trend")]

    def residuals(self, levels: Floats, breaks: Breaks, fit: Estimates) -> Floats:
        """One sample's residuals. The row of an impulse holds the impulse's coefficients."""
        regime, columns = self.regimes(breaks, len(levels)), self.all_columns(levels[None])[0]
        slopes = slopes_of(fit)
        errors: Floats = columns[:, -self.p :].copy()
        for j, slope in enumerate(slopes):
            errors[regime == j] -= columns[regime == j, : -self.p] @ slope
        return errors

    def standardised_residuals(self, levels: Floats, breaks: Breaks, fit: Estimates) -> Floats:
        """Each row divided by the Cholesky factor of its regime's Ω; zero under an impulse."""
        fitted = self.fitted_rows(len(levels))[:, None]
        errors = np.where(fitted, self.residuals(levels, breaks, fit), 0)
        blocks = np.split(errors, self.edges(breaks, len(levels))[1:-1])
        factors = np.linalg.cholesky(fit.omega[0])
        pairs = zip(factors, blocks, strict=True)
        return np.vstack([solve_triangular(factor, e.T, lower=True).T for factor, e in pairs])


def slopes_of(fit: Estimates) -> Floats:
    """The first sample's coefficients, with the axes (regime, column of Z2 or Z1, equation)."""
    impact = fit.beta[0] @ fit.alpha[0].swapaxes(1, 2)
    return np.concatenate([fit.psi[0].swapaxes(1, 2), impact], axis=1)


def seasonal_dummies(seasons: int, rows: Floats | Ints) -> Floats:
    """Centred, so that they add no drift. The last season has none, and row 0 is in the first."""
    count = max(seasons, 1)
    return np.asarray((rows[:, None] % count == np.arange(count - 1)) - 1 / count)


def enclosing_regimes(coarse: Breaks, fine: Breaks) -> Ints:
    """For each regime of `fine`, the regime of `coarse` that holds it."""
    return np.append(np.searchsorted(coarse, fine), len(coarse)).astype(np.intp)


def label(breaks: Breaks, timeline: Timeline) -> str:
    """The dates of the breaks, separated by commas."""
    return ", ".join(timeline.label(row) for row in breaks)


def calendar_seasons(timeline: Timeline) -> int:
    """4 for quarters, 12 for months, and otherwise 0."""
    found = season_of(timeline.calendar)
    count = 0 if found is None else int(found.max())
    consecutive = found is not None and (np.diff(found) % count == 1).all()
    return count if consecutive and count in (4, 12) else 0


def first_season(count: int, timeline: Timeline) -> int:
    """The first row's season, from 0. Without a calendar of that period, the count starts there."""
    found = season_of(timeline.calendar)
    return int(found[0]) - 1 if found is not None and calendar_seasons(timeline) == count else 0


def impulse_names(model: Model, timeline: Timeline) -> list[str]:
    return [f"iis{timeline.label(row)}" for row in model.impulses]


def companion(alpha: Floats, beta: Floats, psi: Floats, lags: int) -> Floats:
    """The transition matrix of X followed by its lagged differences."""
    p = len(alpha)
    change = np.hstack([alpha @ beta[:p].T, psi[:, : p * lags]])
    state = np.eye(p + p * lags)
    return np.vstack([state[:p] + change, change, state[p : p * lags]])[: len(state)]
