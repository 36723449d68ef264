"""The paths and terminals of a selection, as results show them."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from pygets.core.arrays import Floats
from pygets.core.battery import BatteryCheck
from pygets.core.errors import PygetsError, SelectionWarning, announce, listing, warn
from pygets.core.limits import GETSM_REGRESSORS, refuse_above
from pygets.core.options import flag
from pygets.inputs.design import Design
from pygets.report.summary import Block, Fields, Summary
from pygets.report.tables import table
from pygets.search.duration import long_selection
from pygets.search.multipath import search, terminal
from pygets.search.options import SearchOptions
from pygets.search.selection import Selection
from pygets.search.transformed import plain_regression


@dataclass(frozen=True)
class Record:
    names: tuple[str, ...]  # of the general model's regressors
    selection: Selection
    options: SearchOptions
    keep: tuple[int, ...] = ()  # the positions that could not be deleted
    general: Design | None = None  # of a mean equation, so that the search can be repeated

    def terminals_results(self) -> pd.DataFrame:
        terminals = self.selection.terminals
        measure = "gof-value" if self.options.gof else f"info({self.options.info_method})"
        return pd.DataFrame(
            [(model.goodness, model.llf, model.nobs, len(model.columns)) for model in terminals],
            [
                f"spec {i} ({t.label})" if t.label else f"spec {i}"
                for i, t in enumerate(terminals, 1)
            ],
            [measure, "logl", "n", "k"],
        )

    def summary(self) -> Summary:
        """What `print_searchinfo` prints."""
        numbered = ", ".join(f"{j} {name}" for j, name in enumerate(self.names, 1))
        blocks: list[Block] = [f"General model: {numbered or 'empty'}"]
        if paths := self.selection.paths:
            lines = ((f"Path {i}", " ".join(map(str, path))) for i, path in enumerate(paths, 1))
            blocks.append(Fields(tuple(lines)))
        if self.selection.terminals:
            blocks.append(table("Terminal models", self.terminals_results()))
        return Summary("", blocks)

    def show(self, print_searchinfo: object) -> None:
        if flag("print_searchinfo", print_searchinfo):
            print(self.summary())


class Selected:
    """The attributes of a result that came from a search."""

    _record: Record

    @property
    def terminals(self) -> list[list[str]]:
        """The regressors of each model that the search ended in."""
        names = self._record.names
        return [[names[j] for j in model.columns] for model in self._record.selection.terminals]

    @property
    def terminals_results(self) -> pd.DataFrame:
        """Each terminal's criterion, log-likelihood, observations and regressors."""
        return self._record.terminals_results()

    @property
    def paths(self) -> list[list[int]]:
        """As in R: j deletes the general model's j-th regressor, and -j locks it in."""
        return [list(path) for path in self._record.selection.paths]

    @property
    def no_of_estimations(self) -> int:
        """How many models R estimates for this search. pygets updates most in place of that."""
        record = self._record
        return fits_of_r(record.selection, record.options, len(record.names) - len(record.keep))


def fits_of_r(selection: Selection, options: SearchOptions, free: int) -> int:
    """R fits the general model, the 1-cut and the empty one if asked, and each step of a path."""
    if not selection.terminals:
        return 1
    cut = options.include_1cut and bool(selection.paths)
    empty = options.include_empty and free > 0 and not (cut and len(selection.paths) == free)
    return 1 + cut + empty + sum(map(len, selection.paths))


def record_of(fit: Selected) -> Record:
    return fit._record


def select(
    y: Floats, x: Floats, names: Sequence[str], keep: Sequence[int], options: SearchOptions
) -> tuple[Record, tuple[str, ...]]:
    """Search from a general model, which stands, with a note, if it fails a diagnostic."""
    if not names:
        raise PygetsError("The model has no regressors, so there is nothing to select. Add some.")
    remedy = "Use isat with select=0.01, which takes many more."
    refuse_above(GETSM_REGRESSORS, len(names) - len(keep), "regressors to select from", remedy)
    plain_y, plain_x, plain = plain_regression(y, x, options)
    if slow := long_selection(len(y), len(keep), len(names) - len(keep), plain):
        announce(slow, SelectionWarning)
    selection, notes = search(plain_y, plain_x, keep, plain), tuple[str, ...]()
    if not selection.terminals:
        gum = options.estimator(y, x)
        selection = Selection((terminal(tuple(range(len(names))), "gum", gum, options),))
        failed = [
            f"{check.label}, p = {check.row(gum.std_resid).pvalue:.2g}"
            for check in options.checks
            if gum.std_resid is not None and not check.passes(gum.std_resid)
        ]
        switch = "ar_ljungb=None or arch_ljungb=None"
        if isinstance(battery := options.user_check, BatteryCheck):
            tests = [f"{name}, p = {row.pvalue:.2g}" for name, row in battery.failures(gum)]
            failed, switch = failed + tests, "misspecification=None" if tests else switch
        message = (
            f"The general model fails a diagnostic ({listing(failed) or 'user_diagnostics'}), so "
            "nothing was deleted. Add lags or indicators to it, or switch the test off, as in "
            f"{switch}."
        )
        notes = (warn(message, SelectionWarning),)
    return Record(tuple(names), selection, options, tuple(keep)), notes
