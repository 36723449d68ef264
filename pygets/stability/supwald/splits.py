"""Where the sample may be split, and which coefficients can differ between the two regimes."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pygets.core.arrays import Bools, Floats, Ints
from pygets.core.ols import independent_columns, residuals

TRIM_RULES = ("paper", "strucchange")


@dataclass(frozen=True, eq=False)
class SplitModel:
    """A regression and its splits. Split k puts the first k rows in the first regime."""

    x: Floats
    shifts: Bools  # for each column, whether its coefficient may differ between the regimes
    first: int
    last: int

    @property
    def df(self) -> int:
        return int(np.count_nonzero(self.shifts))

    @property
    def width(self) -> int:
        """The number of coefficients of the two-regime fit."""
        return len(self.shifts) + self.df

    @property
    def splits(self) -> Ints:
        return np.arange(self.first, self.last + 1)

    @property
    def shifting(self) -> Floats:
        return self.x[:, self.shifts]

    @property
    def fixed(self) -> Floats:
        return self.x[:, ~self.shifts]

    @property
    def constant_shifts(self) -> Bools:
        return np.asarray(self.shifts & (np.ptp(self.x, axis=0) == 0))

    def centred(self, y: Floats) -> tuple[Floats, "SplitModel"]:
        """The same test on data without their level, if an intercept is there to absorb it."""
        constant = self.constant_shifts
        if not constant.any():
            return y, self
        x = np.where(constant, self.x, self.x - self.x.mean(axis=0))
        return y - y.mean(axis=0), replace(self, x=x)

    def two_regimes(self, split: int) -> Floats:
        """Columns for the first regime, for the second, and for both."""
        early = (np.arange(len(self.x)) < split)[:, None]
        return np.hstack([self.shifting * early, self.shifting * ~early, self.fixed])

    def identified_at(self, split: int) -> "SplitModel":
        """This split alone, without shifts that a fixed column, such as a step there, makes."""
        early = self.shifting * (np.arange(len(self.x)) < split)[:, None]
        shifts = self.shifts.copy()
        shifts[self.shifts] = independent_columns(np.hstack([self.x, early]))[len(shifts) :]
        return SplitModel(self.x, shifts, split, split)


def trimmed_range(n: int, trim: float, rule: str) -> tuple[int, int]:
    """The first and last split that the trimming allows."""
    if rule == "strucchange":
        return math.floor(trim * n), n - math.floor(trim * n)
    half = 0.5 + 1e-9  # round halves up, even where the product falls just short of one
    return math.floor(trim * n + half), math.floor((1 - trim) * n + half) - 1


def split_model(x: Floats, may_shift: Bools, trim: float, rule: str = "paper") -> SplitModel:
    """Let every allowed column shift that has its own variation in the shortest regimes.

    If the sample is too short, the model has no splits.
    """
    n = len(x)
    low, high = trimmed_range(n, trim, rule)
    shifts = may_shift.copy()
    while True:
        p = int(shifts.sum())
        model = SplitModel(x, shifts.copy(), max(low, p + 1), min(high, n - p - 1))
        if model.first > model.last:
            return model
        head, tail = model.shifting[: model.first], model.shifting[model.last :]
        varies = independent_columns(head) & independent_columns(tail)
        if varies.all():
            return model if n > model.width else replace(model, last=model.first - 1)
        # One at a time, because holding a column fixed can free a later one.
        shifts[np.flatnonzero(shifts)[np.argmin(varies)]] = False


def regime_residuals(y: Floats, model: SplitModel, split: int) -> Floats:
    """The residuals of the two-regime fit at any split."""
    y, model = model.centred(y)
    if model.fixed.size:
        return residuals(y, model.identified_at(split).two_regimes(split))
    regimes = [(y[rows], model.x[rows]) for rows in (slice(split), slice(split, None))]
    return np.concatenate([residuals(part, x[:, independent_columns(x)]) for part, x in regimes])
