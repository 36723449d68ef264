"""What a data generator returns, and ready-made generators with standard normal noise."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.arrays import Floats
from pygets.core.errors import PygetsError
from pygets.core.limits import GETSM_REGRESSORS, ISAT_ROWS, refuse_above
from pygets.core.public import public

Generate: TypeAlias = Callable[[np.random.Generator], Any]


@dataclass(frozen=True, eq=False)
class Sample:
    """One simulated data set, for a generator that has more to return than the data.

    Parameters
    ----------
    data
        The response, or the table that the experiment's formula reads.
    truth
        The indicators that are really there, named as `isat` names them.
    mxreg, uis
        Regressors and candidates that were drawn with this sample, as for `isat`.

    Examples
    --------
    >>> from pygets import simulate
    >>> def outlier_anywhere(rng):
    ...     y, row = rng.standard_normal(40), rng.integers(40)
    ...     y[row] += 10
    ...     return simulate.Sample(y, truth=[f"iis{row + 1}"])
    >>> simulate.experiment(outlier_anywhere, iis=True, sis=False, n_sim=10, seed=1).potency
    1.0
    """

    data: Any
    _: KW_ONLY
    truth: Sequence[str] = ()
    mxreg: Any = None
    uis: Any = None


_Sizes = tuple[tuple[int, float], ...]  # by row, from 1


@dataclass(frozen=True, repr=False)
class _Breaks:
    n: int
    steps: _Sizes
    impulses: _Sizes
    slopes: _Sizes
    regressors: int
    ar: float

    def __call__(self, rng: np.random.Generator) -> Sample:
        y = rng.standard_normal(self.n)
        y[0] /= math.sqrt(1 - self.ar**2)  # the stationary distribution
        x = rng.standard_normal((self.n, self.regressors))
        y += x.sum(axis=1) + self._spikes(self.impulses) + self._spikes(self.steps).cumsum()
        if self.slopes:
            y += x[:, 0] * self._spikes(self.slopes).cumsum()
        if self.ar:
            for t in range(1, self.n):
                y[t] += self.ar * y[t - 1]
        truth = [f"iis{row}" for row, _ in self.impulses]
        truth += [f"sis{row}" for row, _ in self.steps]
        truth += [f"mis{row}:x1" for row, _ in self.slopes]
        names = [f"x{j + 1}" for j in range(self.regressors)]
        return Sample(y, truth=truth, mxreg=pd.DataFrame(x, columns=names) if names else None)

    def _spikes(self, sizes: _Sizes) -> Floats:
        values = np.zeros(self.n)
        for row, size in sizes:
            values[row - 1] = size
        return values

    def __repr__(self) -> str:
        given = [
            f"{name}={dict(value) if isinstance(value, tuple) else value}"
            for name, value in vars(self).items()
            if value
        ]
        return f"breaks({', '.join(given)})"


@public
def breaks(
    n: int = 100,
    *,
    steps: Mapping[int, float] | None = None,
    impulses: Mapping[int, float] | None = None,
    slopes: Mapping[int, float] | None = None,
    regressors: int | None = None,
    ar: float = 0.0,
) -> Generate:
    """A generator of `n` rows of standard normal noise with the breaks that you list.

    Parameters
    ----------
    n
        The number of rows.
    steps, impulses
        Sizes by row, counted from 1. `steps={26: 2, 36: -2}` adds 2 to rows 26 to 35.
    slopes
        Changes in the coefficient of `x1`, by the first row of the new value.
    regressors
        How many standard normal regressors `x1`, `x2`... enter, each with a coefficient of 1.
        They are drawn afresh for each sample. The default is none, or one with `slopes`.
    ar
        The coefficient of the response's first lag. Fit it by giving the experiment `ar=1`.

    Returns
    -------
    function
        A generator of samples for `experiment`, which know their true indicators.

    References
    ----------
    Castle, Doornik, Hendry and Pretis (2015), Econometrics 3(2).

    Examples
    --------
    >>> import numpy as np
    >>> from pygets import simulate
    >>> generate = simulate.breaks(100, steps={26: 4}, impulses={71: 6})
    >>> generate(np.random.default_rng(1)).truth
    ['iis71', 'sis26']
    """
    n = options.count("n", n, 3)
    refuse_above(ISAT_ROWS, n, "rows for isat", "Lower n.")
    changes = _sizes("slopes", slopes, 2, n)
    least = int(bool(changes))
    count = least if regressors is None else options.count("regressors", regressors, least)
    refuse_above(GETSM_REGRESSORS, count, "simulated regressors", "Lower regressors.")
    levels = _sizes("steps", steps, 2, n), _sizes("impulses", impulses, 1, n)
    return _Breaks(n, *levels, changes, count, options.number("ar", ar, -1, 1))


def _sizes(name: str, given: object, first: int, last: int) -> _Sizes:
    if given is None:
        return ()
    if not isinstance(given, Mapping):
        raise PygetsError(f"{name} must be a dict of sizes by row, such as {{26: 4}}.")
    sizes = {
        options.count(f"Each row in {name}", row, first): options.number(f"A size in {name}", size)
        for row, size in given.items()
    }
    if max(sizes, default=0) > last:
        raise PygetsError(f"{name} has row {max(sizes)}, and there are {last} rows. Raise n.")
    return tuple(sorted((row, size) for row, size in sizes.items() if size))


@public
def lecture_design(name: str, *, size: float | None = None) -> Generate:
    """A generator for one of the designs in Pretis' lecture, all with 100 rows.

    Parameters
    ----------
    name
        "no-break"; "outlier", at row 50; "late-shift", from row 76, with its 25 impulses as the
        truth; "shift", up to row 35; "temporary-shift", on rows 26 to 35; or "regressors", the
        temporary shift beside ten relevant regressors.
    size
        The break in standard errors: by default 10 for "late-shift" and otherwise 4.

    Returns
    -------
    function
        A generator of samples for `experiment`, which know their true indicators.

    References
    ----------
    Pretis (2017), "General-to-Specific Time Series Modelling, Lecture 2: Indicator Saturation",
    University of Oxford.

    Examples
    --------
    >>> from pygets import simulate
    >>> simulate.lecture_design("temporary-shift", size=2)
    breaks(n=100, steps={26: 2.0, 36: -2.0})
    """
    usual = 10.0 if name == "late-shift" else 4.0
    shift = usual if size is None else options.number("size", size)
    designs = {
        "no-break": breaks(),
        "outlier": breaks(impulses={50: shift}),
        "late-shift": breaks(impulses=dict.fromkeys(range(76, 101), shift)),
        "shift": breaks(steps={36: -shift}),
        "temporary-shift": breaks(steps={26: shift, 36: -shift}),
        "regressors": breaks(steps={26: shift, 36: -shift}, regressors=10),
    }
    if options.choice("name", name, designs) == "no-break" and size is not None:
        raise PygetsError('The design "no-break" has no break. Leave size out.')
    return designs[name]
