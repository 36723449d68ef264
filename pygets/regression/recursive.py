"""`recursive`: an equation estimated on ever longer samples."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.aliases import Fit, Names
from pygets.core.arrays import Floats, floats
from pygets.core.errors import PygetsError
from pygets.core.limits import refuse_above
from pygets.core.ols import Ols, independent_columns
from pygets.core.parallel import progress
from pygets.core.public import public
from pygets.inputs.timeline import Timeline
from pygets.regression.equations import equation_of, least_squares_fit
from pygets.regression.internals import design_of, estimation_of, transformed
from pygets.report.summary import Printable, Summary, drawn
from pygets.report.tables import table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CELLS = 2_000_000_000  # summed over all fits; a minute or two
_MOST_PANELS = 40  # a taller figure cannot be read


@dataclass(frozen=True, eq=False, repr=False)
class RecursiveResult(Printable):
    """Estimates by the last date of the sample that they use.

    References
    ----------
    Brown, Durbin and Evans (1975), Journal of the Royal Statistical Society B 37(2).

    Examples
    --------
    >>> from pygets import arx, datasets, recursive
    >>> result = recursive(arx("flow ~ 1", datasets.load("nile")), from_=20)
    >>> result.standard_errors.loc[[1890, 1970], "mconst"].round(1).tolist()
    [32.2, 16.9]
    """

    _equation: str
    _names: tuple[str, ...]
    _timeline: Timeline
    _first: int  # the row at which the shortest sample ends
    _params: Floats
    _bse: Floats | None

    @property
    def estimates(self) -> pd.DataFrame:
        """One column for each coefficient, with NaN where it cannot be estimated yet."""
        return self._frame(self._params)

    @property
    def standard_errors(self) -> pd.DataFrame:
        """Their standard errors. The variance's corrected intercept has none."""
        if self._bse is None:
            raise PygetsError("There are no standard errors. Call recursive with std_errors=True.")
        return self._frame(self._bse)

    @public
    def summary(self) -> Summary:
        """Each coefficient's first, lowest, highest and last estimate.

        Returns
        -------
        Summary
            The printed report, which also exports to HTML and LaTeX.
        """
        paths = self.estimates
        ranges = {"first": paths.bfill().iloc[0], "min": paths.min(), "max": paths.max()}
        frame = pd.DataFrame({**ranges, "last": paths.iloc[-1]})
        samples = (
            f"Samples start at {self._timeline.label(0)} and end at "
            f"{self._timeline.take(slice(self._first, None)).span()}."
        )
        return Summary(self._title, [samples, table("", frame)])

    @public
    def plot(self, names: Names | None = None) -> Figure:
        """Each coefficient's path within ±2 standard errors.

        Parameters
        ----------
        names
            The coefficients to draw, by default all.

        Returns
        -------
        Figure
            A panel for each coefficient.
        """
        from pygets.regression.plot import recursive_figure

        wanted = [options.choice("names", name, self._names) for name in options.as_list(names)]
        columns = [self._names.index(name) for name in wanted or self._names]
        refuse_above(_MOST_PANELS, len(columns), "panels", "Choose some with plot(names).")
        return recursive_figure(
            self._timeline.axis()[self._first :],
            self._title,
            [self._names[j] for j in columns],
            self._params[self._first :, columns],
            None if self._bse is None else self._bse[self._first :, columns],
        )

    @property
    def _title(self) -> str:
        return f"Recursive estimates of the {self._equation} equation"

    def _frame(self, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values.copy(), self._timeline.index.copy(), list(self._names))


@public
def recursive(
    model: Fit,
    *,
    spec: str = "mean",
    std_errors: bool = True,
    from_: int = 40,
    tol: float = 1e-7,
    plot: bool | None = None,
    lapack: bool = False,
) -> RecursiveResult:
    """Estimate an equation on its first `from_` rows, then on one more, and so on to the end.

    Parameters
    ----------
    model
        A result of `arx`, `getsm`, `getsv` or `isat`. An error model keeps the whole sample's
        estimates.
    spec
        "mean" or "variance". The variance equation keeps the whole sample's residuals.
    std_errors
        Whether to keep standard errors, which are of the model's `vcov_type` for the mean.
    from_
        The number of rows in the shortest sample: R's `from`.
    tol
        A regressor that is collinear so far, as a step is before its date, is left out.
    plot
        Also draw `result.plot()`.
    lapack
        Accepted from R scripts, with no effect.

    Returns
    -------
    RecursiveResult
        The estimates by the last date of their sample.

    References
    ----------
    Brown, Durbin and Evans (1975), "Techniques for testing the constancy of regression
    relationships over time", Journal of the Royal Statistical Society B 37(2).

    Examples
    --------
    >>> from pygets import arx, datasets, recursive
    >>> result = recursive(arx("flow ~ 1", datasets.load("nile")), from_=20)
    >>> result.estimates.loc[[1898, 1970], "mconst"].round(2).tolist()
    [1097.75, 919.35]
    """
    fit = least_squares_fit(model, "recursive")
    _, y, names, x = equation_of(fit, spec)
    y, x = transformed(fit, y), transformed(fit, x)
    if not names:
        hint = ' Pass spec="variance".' if estimation_of(fit).variance else " Add some."
        raise PygetsError(f"The mean equation has no regressors to estimate.{hint}")
    (n, k), tol = x.shape, options.probability("tol", tol)
    shortest = max(k, min(options.count("from_", from_), n))
    cells = (n - shortest + 1) * (n + shortest) // 2 * (k + 1)
    refuse_above(_MOST_CELLS, cells, "values over all the fits", "Raise from_.")
    variance = estimation_of(fit).variance if spec == "variance" else None
    estimator = Ols() if variance else Ols(estimation_of(fit).vcov_type)
    params, bse = np.full((2, n, k), np.nan)
    known = np.zeros(k, dtype=bool)
    for rows in progress(range(shortest, n + 1), n + 1 - shortest, "Samples"):
        if not known.all():  # more rows cannot make independent columns collinear
            known = independent_columns(x[:rows], tol)
        if known.sum() == rows:
            params[rows - 1, known] = np.linalg.solve(x[:rows, known], y[:rows])
            continue
        estimate = estimator(y[:rows], floats(x[:rows, known]))
        params[rows - 1, known] = variance.params(estimate) if variance else estimate.params
        bse[rows - 1, known] = estimate.bse
    if variance is not None and variance.model.vc_adj:
        bse[:, 0] = np.nan
    result = RecursiveResult(
        "log-variance" if variance else "mean",
        tuple(names),
        design_of(fit).timeline.take(slice(-n, None)),
        shortest - 1,
        params,
        bse if options.flag("std_errors", std_errors) else None,
    )
    return drawn(result, plot)
