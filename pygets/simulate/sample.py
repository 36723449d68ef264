"""What a data generator returns."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeAlias

import numpy as np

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
