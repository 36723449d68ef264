"""`logitx_sim`: draws from an autoregressive logit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pygets.core import options
from pygets.core.aliases import Values
from pygets.core.arrays import Floats
from pygets.core.parallel import Seed, generator
from pygets.core.public import public
from pygets.selection.nonlinear import simulated_index, vector

_BURN = 500


@public
def logitx_sim(
    n: int,
    *,
    intercept: float = 0.0,
    ar: float | Sequence[float] | None = None,
    xreg: Values | None = None,
    verbose: bool = False,
    as_zoo: bool = True,
    seed: Seed = None,
) -> Any:
    """Simulate `n` zeros and ones from the model that `logitx` estimates.

    The first lags come from 500 discarded draws, with `xreg` at its mean. `dlogitx_sim` is
    another name for this function.

    Parameters
    ----------
    n
        The number of rows.
    intercept
        The constant of the log-odds.
    ar
        The coefficients of lags 1, 2, 3...
    xreg
        The other regressors times their coefficients, summed: one value for each row.
    verbose
        Return the outcome `I`, its probability `pi1` and the log-odds `h`, as R names them.
    as_zoo
        False gives an array in place of a Series or a DataFrame.
    seed

    Returns
    -------
    Series, DataFrame or array
        The outcomes, or with `verbose` the three columns.

    References
    ----------
    Kauppi and Saikkonen (2008), Review of Economics and Statistics 90.

    Examples
    --------
    >>> from pygets import logitx, logitx_sim
    >>> y = logitx_sim(5000, intercept=-1, ar=[2], seed=1)
    >>> logitx(y, ar=1).params.round().to_dict()
    {'intercept': -1.0, 'ar1': 2.0}
    """
    level = simulated_index(n, options.number("intercept", intercept), "xreg", xreg)
    coefs = np.empty(0) if ar is None else vector("ar", ar)
    levels = np.concatenate([np.full(_BURN, level.mean()), level])
    frame = run_chain(levels, coefs, generator(seed).random(len(levels)))
    frame = frame.iloc[_BURN:].reset_index(drop=True)
    result = frame if options.flag("verbose", verbose) else frame["I"].rename("y")
    return result if options.flag("as_zoo", as_zoo) else result.to_numpy(copy=True)


dlogitx_sim = logitx_sim


def run_chain(level: Floats, ar: Floats, uniforms: Floats) -> pd.DataFrame:
    """Outcomes after a past of zeros. One occurs where the uniform exceeds 1 − probability."""
    hurdles, index = -special.logit(uniforms), np.concatenate([level, np.zeros(len(ar))])
    for t in range(len(level) if len(ar) else 0):
        if index[t] > hurdles[t]:
            index[t + 1 : t + 1 + len(ar)] += ar
    h = index[: len(level)]
    return pd.DataFrame({"I": (h > hurdles).astype(np.int64), "pi1": special.expit(h), "h": h})
