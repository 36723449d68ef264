"""The result of an experiment."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.arrays import Bools, Floats, Ints
from pygets.core.public import public
from pygets.report.summary import Block, Fields, Printable, Summary
from pygets.report.tables import TextTable
from pygets.simulate.replications import Catalogue, Replication

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LABELS = {
    "gauge": "Gauge (share of irrelevant candidates kept)",
    "potency": "Potency (share of true indicators found)",
    "kept": "Indicators kept in a sample",
    "false": "False indicators kept in a sample",
    "true_model": "Share of samples with just the true indicators",
}
_MOST_LISTED = 10


@dataclass(frozen=True, eq=False, repr=False)
class ExperimentResult(Printable):
    """How often `isat` kept false indicators and found true ones, with Monte Carlo errors.

    References
    ----------
    Castle, Doornik, Hendry and Pretis (2015), Econometrics 3(2).

    Examples
    --------
    >>> from pygets import simulate
    >>> result = simulate.experiment(simulate.breaks(60, steps={31: 3}), n_sim=20, seed=1)
    >>> result.estimates.index.tolist()
    ['gauge', 'potency', 'kept', 'false', 'true_model']
    >>> result.retention["frequency"].idxmax()
    'sis31'
    """

    tolerance: int
    """How many periods a kept indicator may lie from the true one that it counts as."""
    notes: tuple[str, ...]
    """What `isat` noted, and in how many samples."""
    _description: tuple[tuple[str, str], ...]
    _catalogue: Catalogue
    _replications: tuple[Replication, ...]

    @property
    def n_sim(self) -> int:
        """The number of samples behind the figures."""
        return len(self._replications)

    @property
    def gauge(self) -> float:
        """The share of irrelevant candidates that were kept."""
        return self._estimates["gauge"][0]

    @property
    def gauge_se(self) -> float:
        """Its Monte Carlo standard error."""
        return self._estimates["gauge"][1]

    @property
    def potency(self) -> float:
        """The share of true indicators that were found, or NaN if there are none."""
        return self._estimates["potency"][0]

    @property
    def potency_se(self) -> float:
        """Its Monte Carlo standard error."""
        return self._estimates["potency"][1]

    @property
    def estimates(self) -> pd.DataFrame:
        """`estimate` and `std_error` of `gauge`, `potency`, `kept`, `false` and `true_model`."""
        rows = self._estimates
        return pd.DataFrame(list(rows.values()), list(rows), ["estimate", "std_error"])

    @property
    def counts(self) -> pd.DataFrame:
        """For each sample, the indicators that were `true`, `kept`, `found` and `false`."""
        true, kept, found = self._counts
        return pd.DataFrame({"true": true, "kept": kept, "found": found, "false": kept - found})

    @property
    def retention(self) -> pd.DataFrame:
        """By candidate: `kind`, `date`, the `frequency` of its retention and its `std_error`.

        `true` is the share of samples in which it was true, and `potency` the share of those in
        which it was found within the tolerance.
        """
        catalogue, n = self._catalogue, self.n_sim
        true = self._tally([each.true for each in self._replications])
        hits = [each.true[hit] for each, hit in zip(self._replications, self._found, strict=True)]
        frequency = self._tally([each.kept for each in self._replications]) / n
        dates = [None if row < 0 else catalogue.timeline.date(row) for row in catalogue.rows]
        columns = {
            "kind": [catalogue.sets[owner][0] for owner in catalogue.owners],
            "date": pd.Series(dates, dtype=object if (catalogue.rows < 0).any() else None),
            "frequency": frequency,
            "std_error": np.sqrt(frequency * (1 - frequency) / (n - 1)),
            "true": true / n,
            "potency": self._tally(hits) / np.where(true > 0, true, np.nan),
        }
        return pd.DataFrame(columns).set_axis(list(catalogue.names))

    @public
    def within(self, tolerance: int) -> ExperimentResult:
        """The same samples, scored with another tolerance in time.

        Parameters
        ----------
        tolerance
            A kept indicator counts as a true one of its kind up to this many periods away.

        Returns
        -------
        ExperimentResult
            The result of scoring again, with no new search.

        Examples
        --------
        >>> from pygets import simulate
        >>> result = simulate.experiment(simulate.breaks(60, steps={31: 2}), n_sim=20, seed=1)
        >>> result.within(3).potency > result.potency
        True
        """
        return replace(self, tolerance=options.count("tolerance", tolerance, 0))

    @public
    def summary(self) -> Summary:
        """The estimates with their errors, and the potency of each true indicator.

        Returns
        -------
        Summary
            Text that also exports to HTML and LaTeX.
        """
        catalogue, periods = self._catalogue, "period" + "s" * (self.tolerance > 1)
        timing = f"within {self.tolerance} {periods}" if self.tolerance else "at their exact dates"
        fields = [
            *self._description,
            ("Samples", f"{self.n_sim} of {len(catalogue.timeline)} rows"),
            ("Candidates", str(len(catalogue))),
            ("True indicators", f"counted {timing}" if self._counts[0].any() else "none"),
        ]
        rows = tuple(
            (_LABELS[name], *_cells(*pair))
            for name, pair in self._estimates.items()
            if not math.isnan(pair[0])
        )
        blocks: list[Block] = [
            Fields(tuple(fields)),
            TextTable("", ("", "estimate", "MC error"), rows),
        ]
        true = self.retention.query("true == 1")
        if 0 < len(true) <= _MOST_LISTED:
            shown = ["frequency", "potency"] if self.tolerance else ["frequency"]
            header = ("", "at its date", timing)[: len(shown) + 1]
            each = tuple(
                (str(name), *(f"{share:.3f}" for share in shares))
                for name, shares in true[shown].iterrows()
            )
            blocks.append(TextTable("Share of samples with each true indicator", header, each))
        return Summary("Gauge and potency of indicator saturation", blocks, self.notes)

    @public
    def plot(self) -> Figure:
        """How often each candidate was kept, by date, in one panel for each set of candidates.

        Returns
        -------
        Figure
            The matplotlib figure.
        """
        from pygets.simulate.plot import RetentionView, retention_figure

        catalogue, retention, views = self._catalogue, self.retention, []
        frequency, true = retention["frequency"].to_numpy(), retention["true"].to_numpy() > 0.5
        for owner, (label, *names) in enumerate(catalogue.sets):
            own = catalogue.owners == owner
            views.append(
                RetentionView(label, catalogue.rows[own], names, frequency[own], true[own])
            )
        return retention_figure(catalogue.timeline.axis(), views, self.gauge)

    def _tally(self, numbers: list[Ints]) -> Ints:
        return np.bincount(np.concatenate(numbers), minlength=len(self._catalogue))

    @cached_property
    def _found(self) -> list[Bools]:
        return [self._catalogue.found(r.true, r.kept, self.tolerance) for r in self._replications]

    @cached_property
    def _counts(self) -> Ints:
        pairs = zip(self._replications, self._found, strict=True)
        return np.array([(len(r.true), len(r.kept), found.sum()) for r, found in pairs], np.intp).T

    @cached_property
    def _estimates(self) -> dict[str, tuple[float, float]]:
        true, kept, found = self._counts.astype(np.float64)
        each = np.ones(self.n_sim)
        return {
            "gauge": _ratio(kept - found, len(self._catalogue) - true),
            "potency": _ratio(found, true),
            "kept": _ratio(kept, each),
            "false": _ratio(kept - found, each),
            "true_model": _ratio(each * (kept == true) * (found == true), each),
        }


def _ratio(counts: Floats, chances: Floats) -> tuple[float, float]:
    """Pooled, with an error from the spread between samples: retentions within one are related."""
    if not chances.any():
        return math.nan, math.nan
    ratio = counts.sum() / chances.sum()
    spread = np.std(counts - ratio * chances, ddof=1)
    return float(ratio), float(spread / math.sqrt(len(counts)) / chances.mean())


def _cells(estimate: float, error: float) -> tuple[str, str]:
    """Enough decimals to show two digits of the error."""
    decimals = max(1 - math.floor(math.log10(error)), 1) if error > 1e-12 else 3
    return f"{estimate:.{decimals}f}", f"{error:.{decimals}f}"
