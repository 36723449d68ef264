"""The printed report of a panel: its regressors, and its breaks by unit and date."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from pygets.core.public import public
from pygets.panel.diagnostics import residual_tests
from pygets.panel.estimation import PanelFit
from pygets.panel.search.plan import PanelOutcome
from pygets.regression.fitted import coefficient_table, diagnostics_table
from pygets.report.summary import Block, Fields, Printable, Summary
from pygets.report.tables import TextTable, format_number, format_numbers, table

_MOST_LISTED = 60
_EFFECTS = {"twoways": "units and dates", "individual": "units", "time": "dates", "none": "none"}
_WORDS = {
    **dict.fromkeys(("iis", "jiis"), "impulse"),
    **dict.fromkeys(("fesis", "jsis"), "step"),
    **dict.fromkeys(("cfesis", "csis"), "slope of"),
    "tis": "trend",
}


@dataclass(frozen=True, eq=False, repr=False)
class PanelErrors(Printable):
    """The model of a panel's errors. Without the option `errors` it is white noise."""

    _found: PanelOutcome

    @property
    def ar(self) -> "pd.Series[float]":
        """The autoregressive coefficients that all units share, by lag."""
        coef = self._found.errors.dynamics.autoregression
        return pd.Series(coef, pd.RangeIndex(1, len(coef) + 1, name="lag"), name="coef")

    @property
    def sigma(self) -> "pd.Series[float]":
        """The standard deviation of each unit's innovations, at a typical date and weight 1."""
        fit, variances = self._found.fit, self._found.errors.variances
        return pd.Series(fit.sigma * variances**0.5, fit.design.layout.units.copy(), name="sigma")

    @property
    def date_scale(self) -> "pd.Series[float]":
        """What multiplies every unit's `sigma` at each date."""
        dates = self._found.fit.design.layout.timeline.dates.copy()
        return pd.Series(self._found.errors.date_factors**0.5, dates, name="scale")

    @public
    def summary(self) -> Summary:
        """The lines that the fit's own summary has."""
        return Summary("", [Fields(tuple(_error_fields(self)))])


def _error_fields(errors: PanelErrors) -> list[tuple[str, str]]:
    lags = ", ".join(f"{coef:.3f} at lag {lag}" for lag, coef in errors.ar.items())
    sigma, spread = errors.sigma, f"{errors.sigma.iloc[0]:.3g} in all units"
    if sigma.min() < sigma.max():
        spread = (
            f"from {sigma.min():.3g} ({sigma.idxmin()}) to {sigma.max():.3g} ({sigma.idxmax()})"
        )
    fields = [("Error autoregression", lags or "none"), ("SD of innovations", spread)]
    if (scale := errors.date_scale.to_numpy()).min() < scale.max():
        label = errors._found.fit.design.layout.timeline.label
        ends = (
            f"{scale[date]:.2f} ({label(int(date))})" for date in (scale.argmin(), scale.argmax())
        )
        fields.append(("Scale by date", "from {} to {}".format(*ends)))
    return fields


def panel_summary(found: PanelOutcome, notes: Sequence[str]) -> Summary:
    fit, level = found.fit, found.settings.t_pval
    results, k = coefficient_table(fit.estimate, fit.names), len(fit.design.names)
    blocks: list[Block] = [Fields(_header(found))]
    if k:
        blocks.append(table("Regressors", results.iloc[:k]))
    remarks = []
    if fit.indicators:
        blocks.append(_breaks(fit))
        remarks.append(
            "The indicators' p-values take no account of the search. inference() has ones that do."
        )
    else:
        remarks.append(f"No indicator was retained at t_pval = {level:g}.")
    if len(fit.indicators) > _MOST_LISTED:
        remarks.append(
            f"These are the {_MOST_LISTED} most significant of {len(fit.indicators)} indicators. "
            "The attribute indicators lists them all."
        )
    if weak := int((results["pvalue"].iloc[k:] > level).sum()):
        remedy = " refine=True drops those that do not earn their place." * (not found.plan.refine)
        remarks.append(f"{weak} of them {'is' if weak == 1 else 'are'} above t_pval.{remedy}")
    tests = table("Diagnostics and fit", diagnostics_table(residual_tests(fit)))
    fit_rows = (
        ("SE of regression", format_numbers([fit.sigma])[0]),
        ("R-squared (within)", format_number(fit.explained(within=True), 4)),
        (f"Log-lik.(n={len(fit.design.y)})", format_number(fit.estimate.llf, 4)),
    )
    blocks += [
        replace(tests, header=("", "Chi-sq", *tests.header[2:])),
        TextTable("", (), fit_rows),
    ]
    return Summary("", blocks, [*notes, *remarks])


def _header(found: PanelOutcome) -> tuple[tuple[str, str], ...]:
    design, pool, plan = found.fit.design, found.fit.pool, found.plan
    layout = design.layout
    units, dates = layout.shape
    balance = "balanced" if len(layout) == units * dates else "unbalanced"
    kinds = ", ".join(dict.fromkeys(each.kind for each in pool.sets))
    items = [
        ("Dependent var.", design.response),
        ("Sample", f"{units} units, {layout.timeline.span()} ({len(layout)} rows, {balance})"),
        ("Fixed effects", _EFFECTS[design.effect]),
        *([("Absorbed", design.absorbed)] if design.absorbed else []),
        *([("Common factors", str(design.n_factors))] if design.n_factors else []),
        ("Candidates", f"{len(pool)} ({kinds}) at t_pval = {found.settings.t_pval:g}"),
        ("Search", plan.method + ", refined" * (plan.refine and plan.method != "direct")),
    ]
    if design.weights is not None:
        items.append(("Method", "Weighted Least Squares (WLS)"))
    if plan.errors is not None:
        items += _error_fields(PanelErrors(found))
    return tuple(items)


def _breaks(fit: PanelFit) -> TextTable:
    layout, k = fit.design.layout, len(fit.design.names)
    results = coefficient_table(fit.estimate, fit.names).iloc[k:]
    strongest = (-results["t_stat"].abs().to_numpy()).argsort(kind="stable")[:_MOST_LISTED]

    def place(j: int) -> tuple[bool, int, int, int]:
        _, unit, date, _ = fit.indicators[j]
        return date is None, -1 if unit is None else unit, date or 0, j

    listed = sorted(strongest.tolist(), key=place)
    numbers, rows = table("", results.iloc[listed]), []
    for j, (name, *cells) in zip(listed, numbers.rows, strict=True):
        kind, unit, date, variable = fit.indicators[j]
        where = "All units" if unit is None else layout.unit_label(unit)
        if date is None:
            rows.append((name, "", "own", *cells))
        else:
            what = f"{_WORDS[kind]} {variable or ''}".rstrip()
            rows.append((where, layout.timeline.label(date), what, *cells))
    return TextTable("Indicators", ("", "date", "kind", *numbers.header[1:]), tuple(rows))
