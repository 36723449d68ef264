"""How often each of a panel's indicators survives other ways to run its search."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.arrays import Floats, Ints
from pygets.core.errors import PygetsError, SelectionWarning, collected_notes, warn
from pygets.core.limits import refuse_above
from pygets.core.parallel import Seed, check_n_jobs, generator, timed_map
from pygets.core.public import public
from pygets.panel.candidates import PanelPool
from pygets.panel.estimation import PanelFit
from pygets.panel.search.factors import without_factors
from pygets.panel.search.plan import PanelOutcome, run_search
from pygets.report.summary import Block, Fields, Printable, Summary
from pygets.report.tables import TextTable, format_number
from pygets.saturation.errors.options import read_errors
from pygets.saturation.plan import Plan
from pygets.search.options import SearchOptions
from pygets.search.saturation import NONE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KINDS = ("t_pval", "shuffle", "leave_one_out", "refine", "errors")
_OTHER_LEVELS = (5, 0.2)  # times the fit's; ten times would crowd a search at 0.01
_MOST_SHUFFLES = 10_000


class Variant(NamedTuple):
    kind: str
    settings: SearchOptions
    plan: Plan
    order: Ints | None = None  # of the units
    left_out: int | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Robustness(Printable):
    """How often each indicator survives other searches. `PanelResult.robustness` makes it.

    References
    ----------
    Koch, Naumann, Pretis, Ritter and Schwarz (2022), "Attributing agnostically detected large
    reductions in road CO2 emissions to policy mixes", Nature Energy 7.

    Examples
    --------
    >>> from pygets import datasets, isatpanel
    >>> formula = "log(invest) ~ log(value) + log(capital)"
    >>> fit = isatpanel(formula, datasets.load("grunfeld"), fesis=True, errors="auto")
    >>> fit.robustness(0.01, leave_one_out=False).breaks["share"].tolist()
    [1.0, 1.0]
    """

    _described: pd.DataFrame
    _kept: pd.DataFrame  # variants, by kind, and indicators; missing where one does not count
    window: int
    """How many periods away a variant may date an indicator."""
    notes: tuple[str, ...]
    """The warnings that the summary repeats."""

    @property
    def breaks(self) -> pd.DataFrame:
        """By indicator: `kind`, `unit`, `date`, `coef`, and the `share` of variants that keep it.

        The same share follows for each kind of variant that was run: `t_pval`, `shuffle`,
        `leave_one_out`, `refine` and `errors`.
        """
        return self._described.join(self._shares)

    @property
    def _shares(self) -> pd.DataFrame:
        kept = self._kept
        by_kind = {kind: kept.loc[[kind]].mean() for kind in _KINDS if kind in kept.index}
        return pd.DataFrame({"share": kept.mean(), **by_kind})

    @public
    def summary(self) -> Summary:
        """The shares by indicator and kind of variant.

        Returns
        -------
        Summary
            Text that also exports to HTML and LaTeX.
        """
        shares, kinds = self._shares, self._kept.index.tolist()
        counts = ", ".join(f"{kinds.count(kind)} {kind}" for kind in shares.columns[1:])
        rule = f"the same kind, unit and sign, and a date at most {self.window} away"
        blocks: list[Block] = [Fields((("Variants", counts), ("Kept means", rule)))]
        rows = tuple(
            (name, *(format_number(share, 2) for share in row))
            for name, row in zip(shares.index, shares.to_numpy(), strict=True)
        )
        table = TextTable("Share of variants that keep each indicator", ("", *shares.columns), rows)
        notes = list(self.notes)
        if "errors" in shares and (lost := int((shares["errors"] == 0).sum())):
            notes.append(
                f'errors="auto" drops {lost} of these {len(shares)}. It is one variant among many '
                "in share, but the only one that allows for persistent or unequal errors."
            )
        return Summary("", [*blocks, table if rows else "The fit has no indicator."], notes)

    @public
    def plot(self) -> Figure:
        """A heat map of the shares, with the most robust indicator first.

        Returns
        -------
        Figure
            A matplotlib figure.
        """
        from pygets.panel import plot

        return plot.plot_survival(self._shares.sort_values("share", ascending=False, kind="stable"))


def list_variants(
    found: PanelOutcome, t_pval: object, n_shuffles: object, leave_one_out: object, seed: Seed
) -> list[Variant]:
    settings, plan = replace(found.settings, n_jobs=1), found.plan
    own, units, rng = settings.t_pval, len(found.fit.design.layout.units), generator(seed)
    levels = [own * times for times in _OTHER_LEVELS if own * times < 1]
    variants = [
        Variant("t_pval", replace(settings, t_pval=level), plan)
        for level in options.probabilities("t_pval", levels if t_pval is None else t_pval)
        if level != own
    ]
    shuffles = options.count("n_shuffles", n_shuffles, 0)
    refuse_above(_MOST_SHUFFLES, shuffles, "shuffles", "Use a smaller n_shuffles.")
    if plan.method != "direct":
        variants += [
            Variant("shuffle", settings, plan, rng.permutation(units)) for _ in range(shuffles)
        ]
    if options.flag("leave_one_out", leave_one_out):
        # Blocks that were listed by position would no longer fit the candidates.
        shorter = replace(plan, layout=replace(plan.layout, explicit=None))
        variants += [Variant("leave_one_out", settings, shorter, None, u) for u in range(units)]
    if not plan.refine:
        variants.append(Variant("refine", settings, replace(plan, refine=True)))
    if plan.errors is None:
        joint = replace(plan, method="direct", refine=True, errors=read_errors("auto"))
        variants.append(Variant("errors", settings, joint))
    if not variants:
        raise PygetsError("No variant is left. Give another t_pval, or set leave_one_out=True.")
    return variants


def robustness(
    found: PanelOutcome,
    described: pd.DataFrame,
    variants: list[Variant],
    window: int,
    n_jobs: int | None,
) -> Robustness:
    check_n_jobs(n_jobs)
    results: list[Floats | str] = [np.empty(0)] * len(variants)
    if len(described):
        remedy = "Set leave_one_out=False or fewer n_shuffles"
        results = timed_map(partial(_kept_by, found, window), variants, n_jobs, "Variants", remedy)
    notes: tuple[str, ...] = ()
    if failures := [result for result in results if isinstance(result, str)]:
        message = f"{len(failures)} of {len(variants)} variants failed, and do not count. "
        notes = (warn(message + failures[0], SelectionWarning),)
    kept = [np.full(len(described), np.nan) if isinstance(r, str) else r for r in results]
    kinds = [variant.kind for variant in variants]
    return Robustness(described, pd.DataFrame(kept, kinds, described.index), window, notes)


def _kept_by(found: PanelOutcome, window: int, variant: Variant) -> Floats | str:
    """For each of the fit's indicators 1, 0 or NaN; or else why the variant failed."""
    try:
        with collected_notes():  # a regressor may vanish with a unit
            other = _searched(found.fit, variant)
    except PygetsError as error:
        return str(error)
    theirs: dict[tuple[object, ...], list[int]] = {}
    for key, period in _identities(other):
        theirs.setdefault(key, []).append(period)
    kept = np.array(
        [
            float(any(abs(period - rival) <= window for rival in theirs.get(key, ())))
            for key, period in _identities(found.fit)
        ]
    )
    if variant.left_out is not None:
        kept[[each.unit == variant.left_out for each in found.fit.indicators]] = np.nan
    return kept


def _searched(fit: PanelFit, variant: Variant) -> PanelFit:
    """Factors stay as they were estimated, unless the model of the errors changes."""
    design, sets, n_factors = fit.design, [each.raw for each in fit.pool.sets], 0
    order = variant.order
    if variant.left_out is not None:
        order = np.delete(np.arange(len(design.layout.units)), variant.left_out)
        if len(order) < 2:
            raise PygetsError("A panel of two units cannot leave one out.")
    if order is not None:
        design, rows = design.of_units(order, variant.settings.tol)
        sets = [left for each in sets if len(left := each.on_rows(design.layout, rows))]
    if variant.kind == "errors":
        design, n_factors = without_factors(design), design.n_factors
    empty = PanelFit(design, PanelPool(sets, design.absorber(design.weighting)), NONE)
    return run_search(empty, variant.settings, variant.plan, n_factors).fit if sets else empty


def _identities(fit: PanelFit) -> list[tuple[tuple[object, ...], int]]:
    """What each indicator is, whatever the order of the units, and its period."""
    layout = fit.design.layout
    return [
        (
            (kind, None if unit is None else layout.unit_value(unit), variable, bool(coef > 0)),
            0 if date is None else int(layout.periods[date]),
        )
        for (kind, unit, date, variable), coef in zip(fit.indicators, fit.coef, strict=True)
    ]
