"""Weights and autoregressive errors in a panel: a banded transform of each unit's rows."""

from dataclasses import dataclass

import numpy as np

from pygets.core.arrays import Floats, Ints
from pygets.panel.layout import Layout

Units = Ints | slice
EVERY_UNIT = slice(None)


@dataclass(frozen=True, eq=False)
class Whitening:
    """W, which makes the errors white. It acts on lines, as `Layout.by_unit` makes them.

    `bands[j]` holds each row's weight on the row j places before it.
    """

    bands: Floats

    @classmethod
    def of(cls, layout: Layout, scales: Floats, correlations: Floats, order: int) -> "Whitening":
        """For errors that are a stationary autoregression divided by each row's scale.

        `correlations` holds its autocovariances by lag, for innovations of variance 1. A row is
        conditioned on the `order` rows before it, however far back a gap puts them. That is
        exact for order 1, and for any order away from gaps.
        """
        if order == 0:
            return cls(layout.by_unit(scales)[None])
        rows, back = np.arange(len(layout))[:, None], np.arange(order + 1)
        exists = back <= layout.place[:, None]
        sources = np.where(exists, rows - back, 0)
        ages = np.where(exists, layout.period[:, None] - layout.period[sources], -1)
        unusual = (ages != back).any(axis=1)
        patterns = np.vstack([back, ages[unusual]])
        known = (patterns >= 0)[:, :, None] & (patterns >= 0)[:, None]
        apart = np.abs(patterns[:, :, None] - patterns[:, None]) * known
        precision = np.linalg.inv(np.where(known, correlations[apart], np.eye(order + 1)))[:, 0]
        filters = (precision / np.sqrt(precision[:, :1]))[np.cumsum(unusual) * unusual]
        return cls(layout.by_unit((filters * scales[sources]).T))

    def __call__(self, lines: Floats, units: Units = EVERY_UNIT) -> Floats:
        result = lines * self.bands[0][units]
        for lag, band in enumerate(self.bands[1:], 1):
            result[..., lag:] += lines[..., :-lag] * band[units][..., lag:]
        return np.asarray(result)

    def adjoint(self, lines: Floats, units: Units = EVERY_UNIT) -> Floats:
        result = lines * self.bands[0][units]
        for lag, band in enumerate(self.bands[1:], 1):
            result[..., :-lag] += lines[..., lag:] * band[units][..., lag:]
        return np.asarray(result)

    def scaled(self, scales: Floats) -> "Whitening":
        """With each whitened row multiplied by its scale."""
        return Whitening(self.bands * scales)

    @property
    def diagonal(self) -> Floats:
        """Each row's weight on itself, by unit: 1 over its innovation's standard deviation."""
        return np.asarray(self.bands[0])

    @property
    def has_lags(self) -> bool:
        return len(self.bands) > 1

    def dummy_products(self, groups: Ints, count: int) -> Floats:
        """D′W′WD, count × count, for the dummies D of each row's group, given by unit."""
        cross = np.zeros(count * count)
        for one, two in np.ndindex(len(self.bands), len(self.bands)):
            rows = np.arange(max(one, two), groups.shape[1])
            cells = groups[:, rows - one] * count + groups[:, rows - two]
            products = (self.bands[one] * self.bands[two])[:, rows]
            cross += np.bincount(cells.ravel(), products.ravel(), len(cross))
        return cross.reshape(count, count)

    @property
    def log_determinant(self) -> float:
        return float(np.log(self.bands[0][self.bands[0] > 0]).sum())
