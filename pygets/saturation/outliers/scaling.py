"""`isatloop` and `outlierscaletest`: how the number of outliers grows with the level."""

from __future__ import annotations

import builtins
import inspect
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from pygets.core import options
from pygets.core.aliases import Data, Lags, Response
from pygets.core.arrays import Floats
from pygets.core.errors import InferenceWarning, PygetsError, warn
from pygets.core.limits import refuse_above
from pygets.core.parallel import Seed, progress, seeded_map
from pygets.core.public import public
from pygets.regression.internals import design_of
from pygets.report.summary import LEVEL, Fields, Printable, Summary
from pygets.report.tables import TextTable, table
from pygets.saturation.after_isat.corrections import Truncation
from pygets.saturation.isat import isat
from pygets.saturation.outliers.gauge import outlier_rows, require_independent_rows, search_doubts
from pygets.saturation.outliers.verdicts import NO_OUTLIERS, TOO_FEW, TabledTest, format_share
from pygets.saturation.result import IsatResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LEVELS = 1_000  # each needs a search, and their covariance is dense


@dataclass(frozen=True, eq=False, repr=False)
class IsatLoopResult(Printable):
    """The outliers found at each level, for `outlierscaletest`. :func:`isatloop` makes it.

    References
    ----------
    Jiao and Pretis (2022), Oxford Bulletin of Economics and Statistics.

    Examples
    --------
    >>> from pygets import datasets, isatloop
    >>> isatloop("flow ~ 1", datasets.load("nile"), num=[1, 5]).n
    100
    """

    n: int
    """The number of observations."""
    notes: tuple[str, ...]
    """The warnings and remarks that the summary repeats."""
    _response: str
    _levels: tuple[float, ...]
    _counts: tuple[int, ...]

    @property
    def obs_gauge(self) -> pd.DataFrame:
        """By falling level `t_pval`: the share found, and the numbers expected and found."""
        levels, counts = np.array(self._levels), np.array(self._counts)
        shares = {"t_pval": levels, "obs_prop": counts / self.n}
        return pd.DataFrame({**shares, "p_num": levels * self.n, "obs_num": counts})

    @public
    def summary(self) -> Summary:
        """The numbers of outliers expected and found.

        Returns
        -------
        Summary
            It prints as text, and shows as a table in a notebook.
        """
        rows = tuple(
            (f"{level:.4g}", f"{level * self.n:.4g}", str(count))
            for level, count in zip(self._levels, self._counts, strict=True)
        )
        blocks = (self._fields(), TextTable("", ("t_pval", "expected", "found"), rows))
        return Summary("Outliers found at each level", blocks, self.notes)

    @public
    def plot(self) -> Figure:
        """The outliers found against those expected by chance.

        Returns
        -------
        Figure
            A matplotlib figure, which `savefig` writes to a file.
        """
        from pygets.saturation.outliers.plot import scaling_figure

        return scaling_figure(np.array(self._levels) * self.n, np.array(self._counts), None)

    def _fields(self) -> Fields:
        return Fields((("Dependent var.", self._response), ("No. of observations", str(self.n))))


@public
def isatloop(
    y: Response,
    data: Data | None = None,
    *,
    num: float | Sequence[float] = range(20, 0, -1),
    t_pval_spec: bool = False,
    print: bool = False,
    ar: Lags | None = None,
    iis: bool = True,
    sis: bool = False,
    **isat_options: Any,
) -> IsatLoopResult:
    """Count the outliers that impulse saturation finds at each of several levels.

    Parameters
    ----------
    y, data
    num
        The numbers of outliers to expect by chance. Each gives a level of `num` over the number of
        observations.
    t_pval_spec
        Read `num` as the levels themselves.
    print
        Print a line for each level.
    ar
    iis
        Must be True, as it is the impulses that are counted.
    sis
        Also search for steps, which the tests' theory does not cover.
    **isat_options
        Other options of `isat`, apart from `t_pval` and `errors`.

    Returns
    -------
    IsatLoopResult
        The counts, as the table `obs_gauge`. Pass it to `outlierscaletest`.

    References
    ----------
    Jiao and Pretis (2022), "Testing the presence of outliers in regression models", Oxford
    Bulletin of Economics and Statistics.

    Examples
    --------
    >>> from pygets import datasets, isatloop
    >>> isatloop("flow ~ 1", datasets.load("nile"), num=[1, 5]).obs_gauge
       t_pval  obs_prop  p_num  obs_num
    0    0.05      0.07    5.0        7
    1    0.01      0.02    1.0        2
    """
    check_isat_options(isatloop, isat_options, "num with t_pval_spec=True")
    if not options.flag("iis", iis):
        raise PygetsError("isatloop counts impulses, so it needs iis=True.")
    targets = sorted({options.number("Each item of num", v, 0) for v in options.as_list(num)})
    if not targets:
        raise PygetsError("num is empty. Give the numbers of outliers to expect, such as [1, 5].")
    refuse_above(_MOST_LEVELS, len(targets), "levels in num", "Twenty are usual.")

    def fit_at(level: float) -> IsatResult:
        fit = isat(y, data, ar=ar, iis=True, sis=sis, t_pval=level, **isat_options)
        require_independent_rows(fit, "isatloop")
        return fit

    # Only a fit knows how many rows are left after lags and missing values.
    scale = 1 if options.flag("t_pval_spec", t_pval_spec) else fit_at(1e-6).nobs
    if targets[-1] >= scale:
        bound = "1 with t_pval_spec=True" if t_pval_spec else f"the {scale} observations"
        raise PygetsError(f"num goes up to {targets[-1]:g}, but must stay below {bound}.")
    levels, counts = [target / scale for target in reversed(targets)], []
    notes, verbose = list[str](), options.flag("print", print)
    for level in progress(levels, len(levels), "Levels"):
        fit = fit_at(level)
        counts.append(len(outlier_rows(fit)))
        notes += fit.notes
        if verbose:
            builtins.print(f"t_pval {level:.4g}: {counts[-1]} of {fit.nobs} rows are outliers")
    notes += [warn(doubt, InferenceWarning) for doubt in search_doubts(fit)]
    response = design_of(fit).response
    return IsatLoopResult(
        fit.nobs, tuple(dict.fromkeys(notes)), response, tuple(levels), tuple(counts)
    )


def check_isat_options(function: Any, given: dict[str, Any], instead: str) -> None:
    """Refuse what neither `function` nor `isat` takes, and t_pval, which `function` sets."""
    known = [*inspect.signature(function).parameters, *inspect.signature(isat).parameters]
    options.reject_unknown(function.__name__, given, [k for k in known if k != "isat_options"])
    if "t_pval" in given:
        raise PygetsError(f"{function.__name__} sets t_pval itself. Use {instead}.")


if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DRAWS = 10_000_000  # far more than any p-value needs
_CHUNK = 10_000  # draws at a time, which bounds the memory


@dataclass(frozen=True, eq=False, repr=False)
class OutlierScaleResult(TabledTest):
    """The scaling tests "sum" (the headline) and "sup". :func:`outlierscaletest` makes it.

    References
    ----------
    Jiao and Pretis (2022), Oxford Bulletin of Economics and Statistics.

    Examples
    --------
    >>> from pygets import datasets, isatloop, outlierscaletest
    >>> loop = isatloop("flow ~ 1", datasets.load("nile"), num=[1, 5])
    >>> outlierscaletest(loop, seed=1).tests.index.tolist()
    ['sum', 'sup']
    """

    nsim: int
    _loop: IsatLoopResult
    _critical_sup: float

    @public
    def summary(self) -> Summary:
        """Both tests and the verdict.

        Returns
        -------
        Summary
            It prints as text, and shows as a table in a notebook.
        """
        levels = self._loop._levels
        span = ("Levels", f"{len(levels)}, from {levels[-1]:.4g} to {levels[0]:.4g}")
        fields = Fields((*self._loop._fields().items, span, ("Draws for sup", f"{self.nsim:,}")))
        shown = table("", self.tests[["statistic", "pvalue"]])
        sup = (*shown.rows[1][:2], format_share(self._rows["sup"][2], self.nsim))
        verdict = self._verdict(NO_OUTLIERS, "sum") + self._dissent("sup")
        if self.pvalue <= LEVEL and self.statistic < 0:
            verdict += TOO_FEW
        blocks = (fields, replace(shown, rows=(shown.rows[0], sup)), verdict)
        return Summary("Jiao-Pretis outlier scaling tests", blocks, self.notes)

    @public
    def plot(self) -> Figure:
        """The outliers found against those expected, in the band that the sup test accepts.

        Returns
        -------
        Figure
            A matplotlib figure, which `savefig` writes to a file.
        """
        from pygets.saturation.outliers.plot import scaling_figure

        loop = self._loop
        margin = self._critical_sup * math.sqrt(loop.n)
        return scaling_figure(np.array(loop._levels) * loop.n, np.array(loop._counts), margin)


@public
def outlierscaletest(
    x: IsatLoopResult, *, nsim: int = 10000, seed: Seed = None
) -> OutlierScaleResult:
    """Test for outliers at many levels of selection at once.

    At each level take √n times the share of outliers less the level. "sum" standardises the sum
    of these, and "sup" takes the largest in size.

    Parameters
    ----------
    x
        The result of `isatloop`.
    nsim
        The number of draws for the p-value of "sup".
    seed

    Returns
    -------
    OutlierScaleResult
        Its `tests` has the rows "sum" and "sup".

    References
    ----------
    Jiao and Pretis (2022), "Testing the presence of outliers in regression models", Oxford
    Bulletin of Economics and Statistics.

    Examples
    --------
    >>> from pygets import datasets, isatloop, outlierscaletest
    >>> loop = isatloop("flow ~ 1", datasets.load("nile"))
    >>> outlierscaletest(loop, seed=1).tests["statistic"].round(3).to_dict()
    {'sum': 5.275, 'sup': 0.8}
    """
    if not isinstance(x, IsatLoopResult):
        raise PygetsError(
            f"outlierscaletest takes the result of isatloop, not {type(x).__name__}. Call "
            "isatloop on the data first."
        )
    draws = options.count("nsim", nsim)
    refuse_above(_MOST_DRAWS, draws, "draws in nsim", "10,000 give a p-value to about 0.005.")
    theories = [Truncation(level) for level in x._levels]
    cov = np.array([[a.gauge_covariance(b) for b in theories] for a in theories])
    excess = math.sqrt(x.n) * (np.array(x._counts) / x.n - x._levels)
    total, largest = float(excess.sum() / math.sqrt(cov.sum())), float(np.abs(excess).max())

    def simulate(size: int, rng: np.random.Generator) -> Floats:
        paths = rng.multivariate_normal(np.zeros(len(cov)), cov, size, method="eigh")
        return np.asarray(np.abs(paths).max(axis=1))

    null = np.concatenate(seeded_map(simulate, draws, _CHUNK, seed, 1, "Draws"))
    rows = {
        "sum": (total, math.nan, float(2 * special.ndtr(-abs(total)))),
        "sup": (largest, math.nan, float(np.mean(null >= largest))),
    }
    return OutlierScaleResult(rows, x.notes, "", draws, x, float(np.quantile(null, 1 - LEVEL)))
