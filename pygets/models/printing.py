"""R's printed layout for a mean equation."""

from dataclasses import replace

from pygets.models.isat_result import IsatResult
from pygets.models.outliers.printout import outlier_blocks
from pygets.models.results import ArxResult, GetsResult
from pygets.report.summary import Block, Fields, Summary
from pygets.report.tables import Table, format_number, format_numbers, table

_COVARIANCES = {
    "ordinary": "Ordinary",
    "white": "White (1980)",
    "newey-west": "Newey and West (1987)",
}


def mean_summary(fit: ArxResult) -> Summary:
    estimation = fit._estimation
    specific = isinstance(fit, GetsResult)
    mean = "SPECIFIC mean equation" if specific else "Mean equation"
    blocks: list[Block] = [_header(fit)]
    blocks.append(table(mean, fit.mean_results, stars=True) if fit._names else f"{mean}: empty")
    if estimation.variance is not None:
        heading = "SPECIFIC log-variance equation" if specific else "Log-variance equation"
        blocks.append(table(heading, fit.variance_results, stars=True))
    if len(diagnostics := fit.diagnostics):
        tests = table("Diagnostics and fit", diagnostics)
        statistic = "Statistic" if estimation.user_diagnostics else "Chi-sq"
        blocks.append(replace(tests, header=("", statistic, *tests.header[2:])))
    if isinstance(fit, IsatResult):
        blocks += outlier_blocks(fit)
    rows = [(f"Log-lik.(n={fit.nobs})", format_number(fit.llf, 4))]
    if estimation.user_estimator is None:
        sigma = format_number(fit.sigma, 4) if fit.sigma >= 1 else format_numbers([fit.sigma])[0]
        rows[:0] = [("SE of regression", sigma), ("R-squared", format_number(fit.rsquared, 4))]
    blocks.append(Table("", (), tuple(rows)))
    remarks = _isat_remarks(fit) if isinstance(fit, IsatResult) else []
    return Summary("", blocks, [*fit.notes, *remarks])


def _header(fit: ArxResult) -> Fields:
    design, estimation = fit._design, fit._estimation
    items = [("Dependent var.", design.response)]
    if estimation.user_estimator is None:
        items.append(("Method", "Ordinary Least Squares (OLS)"))
        items.append(("Variance-Covariance", _COVARIANCES[estimation.vcov_type]))
    else:
        items.append(("Method", "User defined"))
    items.append(("No. of observations (mean eq.)", str(design.nobs)))
    if estimation.variance is not None:
        items.append(("No. of observations (variance eq.)", str(fit.nobs)))
    items.append(("Sample", design.timeline.span()))
    if isinstance(fit, IsatResult) and (fit._plan.refine or fit._stages):
        items.append(("Search", fit._plan.method + ", refined" * fit._plan.refine))
    return Fields(tuple(items))


def _isat_remarks(fit: IsatResult) -> list[str]:
    remarks, options, indicators = [], fit._record.options, fit.indicators
    if weak := int((indicators["pvalue"] > options.t_pval).sum()):
        cause = "" if fit._plan.refine else " refine=True drops those that do not earn their place."
        verb = "indicator has a p-value" if weak == 1 else "indicators have p-values"
        remarks.append(f"{weak} retained {verb} above t_pval = {options.t_pval:g}.{cause}")
    if not len(indicators):
        remarks.append(f"No indicator was retained at t_pval = {options.t_pval:g}.")
    elif fit._design.timeline.counted and indicators["obs"].notna().any():
        remarks.append(
            "The data have no dates, so indicators are named by their row, counting from 1 and "
            "including any rows lost to lags."
        )
    return remarks
