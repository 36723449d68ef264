"""R's printed layout for a mean equation."""

from collections.abc import Sequence
from dataclasses import replace

from pygets.core.estimate import Support
from pygets.regression.internals import allows, design_of, estimation_of
from pygets.regression.mean_equation import MeanEquation
from pygets.report.summary import Block, Fields, Summary
from pygets.report.tables import TextTable, format_number, format_numbers, table

_COVARIANCES = {
    "ordinary": "Ordinary",
    "white": "White (1980)",
    "newey-west": "Newey and West (1987)",
}


def mean_summary(
    fit: MeanEquation,
    *,
    specific: bool = False,
    header: Sequence[tuple[str, str]] = (),
    tests: Sequence[Block] = (),
    remarks: Sequence[str] = (),
) -> Summary:
    """`header`, `tests` and `remarks` are what a search has to add."""
    estimation = estimation_of(fit)
    mean = "SPECIFIC mean equation" if specific else "Mean equation"
    blocks: list[Block] = [Fields((*_header(fit), *header))]
    blocks.append(
        table(mean, fit.mean_results, stars=True) if design_of(fit).names else f"{mean}: empty"
    )
    if estimation.variance is not None:
        heading = "SPECIFIC log-variance equation" if specific else "Log-variance equation"
        blocks.append(table(heading, fit.variance_results, stars=True))
    if len(diagnostics := fit.diagnostics):
        shown = table("Diagnostics and fit", diagnostics)
        statistic = "Statistic" if estimation.user_diagnostics else "Chi-sq"
        blocks.append(replace(shown, header=("", statistic, *shown.header[2:])))
    blocks += tests
    rows = [(f"Log-lik.(n={fit.nobs})", format_number(fit.llf, 4))]
    if allows(fit, Support.LEAST_SQUARES):
        sigma = format_number(fit.sigma, 4) if fit.sigma >= 1 else format_numbers([fit.sigma])[0]
        rows[:0] = [("SE of regression", sigma), ("R-squared", format_number(fit.rsquared, 4))]
    blocks.append(TextTable("", (), tuple(rows)))
    return Summary("", blocks, [*fit.notes, *remarks])


def _header(fit: MeanEquation) -> list[tuple[str, str]]:
    design, estimation = design_of(fit), estimation_of(fit)
    items = [("Dependent var.", design.response)]
    if allows(fit, Support.LEAST_SQUARES):
        transform = estimation.transform
        items.append(("Method", transform.method if transform else "Ordinary Least Squares (OLS)"))
        items.append(("Variance-Covariance", _COVARIANCES[estimation.vcov_type]))
    else:
        items.append(("Method", "User defined"))
    items.append(("No. of observations (mean eq.)", str(design.nobs)))
    if estimation.variance is not None:
        items.append(("No. of observations (variance eq.)", str(fit.nobs)))
    items.append(("Sample", design.timeline.span()))
    return items
