"""`isattest`: a coefficient's path against one value."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from pygets.core import options
from pygets.core.arrays import Floats, Ints, read_only
from pygets.core.errors import InferenceWarning, PygetsError, listing, warn
from pygets.core.estimate import critical_t
from pygets.core.public import public
from pygets.inputs.timeline import Timeline
from pygets.regression.internals import design_of
from pygets.report.summary import Block, Fields, Printable, Summary, drawn
from pygets.report.tables import format_pvalue, table
from pygets.saturation.after_isat.arguments import isat_fit
from pygets.saturation.after_isat.corrections import debiased
from pygets.saturation.after_isat.paths import trace_paths
from pygets.saturation.after_isat.weights import is_level
from pygets.saturation.result import IsatResult
from pygets.selection.record import record_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PRINTED_REGIMES = 30  # about a screen


@dataclass(frozen=True, eq=False, repr=False)
class IsatTestResult(Printable):
    """A coefficient's path against the value `hnull`. :func:`isattest` makes it.

    A regime is a stretch of dates on which the path is flat.

    References
    ----------
    Pretis (2015), "Testing for time-varying predictive accuracy using bias-corrected indicator
    saturation", Oxford Department of Economics discussion paper.

    Examples
    --------
    >>> from pygets import datasets, isat, isattest
    >>> result = isattest(isat("flow ~ 1", datasets.load("nile")), hnull=850)
    >>> result.tests["pvalue"].round(3).to_dict()
    {'1871 to 1898': 0.0, '1899 to 1970': 0.999}
    """

    hnull: float
    ci_pval: float
    df: float
    _subject: str
    _response: str
    _timeline: Timeline
    _values: Floats
    _errors: Floats
    _starts: Ints  # each regime's first row
    _data: Floats | None  # shown in the plot if the path is on its scale
    _plot_turn: bool
    notes: tuple[str, ...]

    @property
    def path(self) -> pd.DataFrame:
        """By date: R's `ci_low`, `ci_high`, `bias_high` and `bias_low`, then `coef`, `std_error`.

        The two biases are the path less `hnull` where the interval lies above or below it, else 0.
        """
        values, margin = self._values, critical_t(1 - self.ci_pval, self.df) * self._errors
        gap = values - self.hnull
        columns = {
            "ci_low": values - margin,
            "ci_high": values + margin,
            "bias_high": np.where(gap > margin, gap, 0.0),
            "bias_low": np.where(gap < -margin, gap, 0.0),
            "coef": values,
            "std_error": self._errors,
        }
        return pd.DataFrame(columns, self._timeline.index.copy(), copy=True)

    @property
    def tests(self) -> pd.DataFrame:
        """A t test for each regime, with its `start`, `end`, `coef` and `std_error`.

        The test is NaN, with a `reason`, where a model without a constant fixes the path at 0.
        """
        values, errors = self._values[self._starts], self._errors[self._starts]
        statistic = (values - self.hnull) / np.where(errors > 0, errors, np.nan)
        spans = self._spans(self._starts)
        columns = {
            "start": [self._timeline.date(first) for first, _ in spans],
            "end": [self._timeline.date(last) for _, last in spans],
            "coef": values,
            "std_error": errors,
            "statistic": statistic,
            "df": float(self.df),
            "pvalue": 2 * special.stdtr(self.df, -np.abs(statistic)),
            "reason": np.where(errors > 0, "", "The model fixes the path at these dates."),
        }
        labels = pd.Index([self._label(*span) for span in spans], name="regime")
        return pd.DataFrame(columns, labels)

    @property
    def statistic(self) -> float:
        """The t statistic of the regime that lies furthest from `hnull`."""
        statistics = self.tests["statistic"].to_numpy()
        return float(statistics[np.nanargmax(np.abs(statistics))])

    @property
    def pvalue(self) -> float:
        """For all dates at once: the least p-value times the number of regimes (Bonferroni)."""
        pvalues = self.tests["pvalue"]
        return min(float(pvalues.min() * pvalues.count()), 1.0)

    @public
    def summary(self) -> Summary:
        """Each regime's test, the verdict, and the dates at which the path differs.

        Returns
        -------
        Summary
            It prints as text, and shows as a table in a notebook.
        """
        tests = self.tests[["coef", "std_error", "statistic", "df", "pvalue"]]
        items = (("Dependent var.", self._response), ("Sample", self._timeline.span()))
        blocks: list[Block] = [Fields(items), table("", tests.head(_PRINTED_REGIMES))]
        if len(tests) > _PRINTED_REGIMES:
            blocks.append(f"These are the first {_PRINTED_REGIMES} of {len(tests)} rows in .tests.")
        level = 1 - self.ci_pval
        blocks.append(
            f"Null hypothesis: the {self._subject} is {self.hnull:g} at every date. It is "
            f"{'rejected' if self.pvalue < level else 'not rejected'} at the {100 * level:.6g}% "
            f"level (p-value {format_pvalue(self.pvalue)}"
            f"{', with a Bonferroni bound over the regimes' * (len(tests) > 1)}). {self._where()}"
        )
        notes = self.notes
        if len(tests) > 1:
            notes += ("The tests take the selected dates as known, so they reject too often.",)
        return Summary(f"Test of the {self._subject} through time", blocks, notes)

    @public
    def plot(self, *, plot_turn: bool | None = None) -> Figure:
        """The path with its interval, over its significant differences from `hnull`.

        Parameters
        ----------
        plot_turn
            Name the dates at which that difference changes. By default, as `isattest` was told.

        Returns
        -------
        Figure
            The path above, and its significant differences below.
        """
        from pygets.saturation.after_isat.plot import PathView, path_figure

        path, turns = self.path, {}
        bias = (path["bias_high"] + path["bias_low"]).to_numpy()
        sloping = len(self._starts) > 2 and bool((np.diff(self._starts) == 1).mean() > 0.8)
        if self._plot_turn if plot_turn is None else options.flag("plot_turn", plot_turn):
            changed = np.diff(np.sign(bias) if sloping else bias) != 0
            turns = {int(i) + 1: self._timeline.label(int(i) + 1) for i in np.flatnonzero(changed)}
        band = (path["ci_low"].to_numpy(), path["ci_high"].to_numpy())
        view = PathView(self._values, band, self.ci_pval, self.hnull, bias, turns, sloping)
        name = self._subject[0].upper() + self._subject[1:]
        return path_figure(self._timeline.axis(), name, view, self._data)

    def _spans(self, starts: Ints) -> list[tuple[int, int]]:
        return [(a, b - 1) for a, b in pairwise([*starts.tolist(), len(self._values)])]

    def _label(self, first: int, last: int) -> str:
        label = self._timeline.label
        return label(first) if first == last else f"{label(first)} to {label(last)}"

    def _where(self) -> str:
        path = self.path
        sides = np.sign(path["bias_high"] + path["bias_low"]).to_numpy()
        spans = self._spans(np.append(0, np.flatnonzero(np.diff(sides)) + 1))
        parts = [
            f"{word} {self.hnull:g} in {listing(labels)}"
            for side, word in ((1, "above"), (-1, "below"))
            if (labels := [self._label(*span) for span in spans if sides[span[0]] == side])
        ]
        interval = f"Date by date, the {100 * self.ci_pval:.6g}% interval"
        if not parts:
            return f"{interval} always holds {self.hnull:g}."
        return f"{interval} lies {', and '.join(parts)}."


@public
def isattest(
    x: IsatResult,
    *,
    hnull: float = 0,
    lr: bool = False,
    ci_pval: float = 0.99,
    plot: bool | None = None,
    plot_turn: bool = False,
    conscorr: bool = False,
    effcorr: bool = False,
    mcor: int = 1,
    biascorr: bool = False,
    mxfull: str | None = None,
    mxbreak: str | None = None,
) -> IsatTestResult:
    """Find the dates at which the intercept, or another coefficient, differs from a value.

    On forecast errors or loss differences, this tests for a bias that changes through time.

    Parameters
    ----------
    x
        The result of `isat`.
    hnull
        The value under the null hypothesis.
    lr
        Test the long-run path of `isatvar`.
    ci_pval
        The coverage of the interval at each date.
    plot
    plot_turn
        Name in the figure the dates at which the difference from `hnull` changes.
    conscorr
        Apply the consistency correction of `isatvarcorrect`. As in R, it changes nothing when no
        indicator was retained. A fit with weights or an error model is refused.
    effcorr
        Apply its efficiency correction, on the same terms.
    mcor
        The rounds of skipping and refitting that the efficiency correction assumes.
    biascorr
        Centre on the two-step estimate of `biascorr`. Only for a model with nothing but a constant,
        impulses and steps.
    mxfull
        The regressor whose coefficient to follow. The default is the intercept.
    mxbreak
        A regular expression for the names of the indicators that shift it. By default these are the
        impulses, steps, trends and designed breaks, or for a regressor its `mis` indicators.

    Returns
    -------
    IsatTestResult
        Its `path` holds R's table of intervals and significant differences.

    References
    ----------
    Pretis (2015), "Testing for time-varying predictive accuracy using bias-corrected indicator
    saturation", Oxford Department of Economics discussion paper.

    Examples
    --------
    >>> from pygets import datasets, isat, isattest
    >>> result = isattest(isat("flow ~ 1", datasets.load("nile")), hnull=850)
    >>> result.path.loc[1898:1899, ["ci_low", "ci_high", "bias_high", "bias_low"]].round(1)
          ci_low  ci_high  bias_high  bias_low
    year
    1898  1034.4   1161.1      247.8       0.0
    1899   810.4    889.5        0.0       0.0
    """
    fit = isat_fit(x, "isattest")
    null, coverage = options.number("hnull", hnull), options.probability("ci_pval", ci_pval)
    design, paths = design_of(fit), trace_paths(fit, lr, conscorr, effcorr, mcor, mxfull, mxbreak)
    path, notes = paths.long_run or paths.short_run, fit.notes + paths.notes
    if not path.gradient.any():
        raise PygetsError(
            "The model has no constant and no indicator that shifts it, so there is no path to "
            "test. Fit with mc=True, or name a regressor in mxfull."
        )
    if coverage < 0.5:
        message = f"ci_pval is the intervals' coverage. Did you mean {1 - coverage:g}?"
        notes += (warn(message, InferenceWarning),)
    values, errors = path.values, np.sqrt(path.variance)
    level = is_level(design, paths.own)
    name = (
        "intercept"
        if paths.own is None or level
        else f"coefficient of {design_of(fit).names[paths.own]}"
    )
    subject = "long-run " * (paths.long_run is not None) + name
    if options.flag("biascorr", biascorr):
        if others := _other_regressors(fit):
            message = (
                "The bias correction holds only for a constant, impulses and steps, and the model "
                f"has {listing(others)}. It was not applied."
            )
            notes += (warn(message, InferenceWarning),)
        else:
            cutoff = critical_t(record_of(fit).options.t_pval, design.nobs)
            values, subject = debiased(values, errors, cutoff)[1], f"bias-corrected {subject}"
    changes = np.flatnonzero(np.diff(path.gradient, axis=0).any(axis=1)) + 1
    result = IsatTestResult(
        hnull=null,
        ci_pval=coverage,
        df=fit.df_resid,
        _subject=subject,
        _response=design.response,
        _timeline=design.timeline,
        _values=read_only(values),
        _errors=read_only(errors),
        _starts=read_only(np.append(0, changes)),
        _data=design.y if level and mxbreak is None else None,
        _plot_turn=options.flag("plot_turn", plot_turn),
        notes=notes,
    )
    return drawn(result, plot)


def _other_regressors(fit: IsatResult) -> list[str]:
    return [
        column.name
        for column, values in zip(design_of(fit).columns, design_of(fit).x.T, strict=True)
        if not ((values == 1).all() or (column.indicator and np.isin(values, (0, 1)).all()))
    ]
