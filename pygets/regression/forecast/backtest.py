"""`backtest`: the whole modelling call repeated at each past origin, and its forecasts scored."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from pygets.core import options
from pygets.core.arrays import Floats, floats
from pygets.core.errors import InferenceWarning, PygetsError, listing, warn
from pygets.core.parallel import timed_map
from pygets.core.public import public
from pygets.inputs.design import Design
from pygets.inputs.future import read_future
from pygets.regression.forecast.disturbances import expected_response
from pygets.regression.forecast.evaluation import accuracy_of
from pygets.regression.forecast.predict import future_of
from pygets.regression.forecast.robust import Scenarios
from pygets.regression.internals import design_of, fitted, recipe_of
from pygets.regression.mean_equation import MeanEquation
from pygets.regression.recipe import Specification
from pygets.report.summary import Block, Fields, Printable, Summary
from pygets.report.tables import format_pvalue, table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Printable):
    """Forecasts from many past origins, each by a model that was selected on its own past.

    `model` is the call that made the fit, `no_indicators` the same call with no indicators offered
    (after `isat` only), `robust` the model's robust forecast (if it was asked for), and
    `random_walk` the last value of the response.

    References
    ----------
    Tashman (2000), "Out-of-sample tests of forecasting accuracy: an analysis and review",
    International Journal of Forecasting 16(4).

    Examples
    --------
    >>> from pygets import datasets, isat
    >>> test = isat("flow ~ 1", datasets.load("nile")).backtest(start=1961)
    >>> test.forecasts.columns.tolist()
    ['date', 'actual', 'model', 'no_indicators', 'random_walk']
    """

    response: str
    """What was forecast."""
    notes: tuple[str, ...]
    """The warnings and remarks that the summary repeats."""
    _forecasts: pd.DataFrame
    _span: str
    _axis: NDArray[Any]  # of each forecast's date

    @property
    def forecasts(self) -> pd.DataFrame:
        """By `origin` (the last date fitted) and `horizon`: `date`, `actual` and each forecast."""
        return self._forecasts.copy()

    @property
    def accuracy(self) -> pd.DataFrame:
        """By `forecast` and `horizon`: `rmse`, `mae`, and the number `n` of forecasts."""
        groups = self._forecasts.drop(columns="date").groupby(level="horizon")
        scores = {horizon: accuracy_of(rows).assign(n=len(rows)) for horizon, rows in groups}
        stacked = pd.concat(scores, names=["horizon", "forecast"]).swaplevel()
        return stacked.loc[self._methods]

    @property
    def tests(self) -> pd.DataFrame:
        """Diebold and Mariano's test against `model`, by `forecast` and `horizon`.

        The `statistic` is negative if the forecast's squared errors are smaller than the model's,
        and the `pvalue` is two-sided. Both are missing if the two forecasts never differ.
        """
        losses = self._forecasts[self._methods].sub(self._forecasts["actual"], axis=0) ** 2
        found = {
            (name, horizon): diebold_mariano(floats(rows[name] - rows["model"]), int(str(horizon)))
            for name in self._methods[1:]
            for horizon, rows in losses.groupby(level="horizon")
        }
        index = pd.MultiIndex.from_tuples(list(found), names=["forecast", "horizon"])
        return pd.DataFrame(list(found.values()), index, ["statistic", "pvalue"])

    @property
    def _methods(self) -> list[str]:
        return self._forecasts.columns[2:].tolist()

    @public
    def summary(self) -> Summary:
        """Each forecast's root mean squared error by horizon, and how the model compares.

        Returns
        -------
        Summary
            The printed report, which also exports to HTML and LaTeX.
        """
        accuracy = self.accuracy
        rmse = pd.DataFrame({name: accuracy["rmse"][name] for name in self._methods})
        origins = str(len(self._forecasts.index.unique("origin")))
        blocks: list[Block] = [
            Fields((("Periods", self._span), ("Origins", origins))),
            table("Root mean squared error", rmse.assign(n=accuracy["n"]["model"])),
        ]
        pvalues = self.tests["pvalue"].unstack("forecast")[self._methods[1:]]
        if pvalues.notna().any(axis=None):
            heading = "Diebold-Mariano p-values, that the error equals the model's"
            blocks.append(table(heading, pvalues.map(format_pvalue)))
        overall = accuracy_of(self._forecasts.drop(columns="date"))["rmse"]
        rivals = {
            "no_indicators": "without indicators",
            "robust": "of the robust forecast",
            "random_walk": "of a random walk",
        }
        ratios = [
            f"{overall['model'] / overall[name]:.2f} times that {words}"
            for name, words in rivals.items()
            if overall.get(name, 0) > 0
        ]
        if ratios:
            said = ", and ".join(filter(None, [", ".join(ratios[:-1]), ratios[-1]]))
            blocks.append(f"Over all horizons the model's error is {said}.")
        return Summary(f"Backtest of {self.response}", blocks, self.notes)

    @public
    def plot(self, horizon: int = 1) -> Figure:
        """The outcomes and the forecasts, and each forecast's squared errors summed through time.

        Parameters
        ----------
        horizon
            How many periods ahead the forecasts that are drawn were made.

        Returns
        -------
        Figure
            The matplotlib figure.
        """
        from pygets.regression.forecast.plot import backtest_figure

        horizons = np.asarray(self._forecasts.index.get_level_values("horizon"))
        if not (drawn := horizons == options.count("horizon", horizon)).any():
            raise PygetsError(f"horizon must be at most {horizons.max()}, or raise n_ahead.")
        name = f"{self.response}, {horizon} ahead"
        return backtest_figure(self._axis[drawn], name, self._forecasts[drawn].drop(columns="date"))


def diebold_mariano(differences: Floats, horizon: int) -> tuple[float, float]:
    """The t test of a mean loss differential, corrected by Harvey, Leybourne and Newbold."""
    n, centred = len(differences), differences - differences.mean()
    if n <= horizon or not centred.any():
        return np.nan, np.nan
    overlaps = sum(centred[lag:] @ centred[:-lag] for lag in range(1, horizon))
    if (variance := (centred @ centred + 2 * overlaps) / n) <= 0:
        # The overlaps then lower the variance, so leaving them out errs on the safe side.
        return diebold_mariano(differences, 1)
    correction = (n - horizon) * (n - horizon + 1) / n**2
    statistic = float(differences.mean() * np.sqrt(n * correction / variance))
    return statistic, float(2 * special.stdtr(n - 1, -abs(statistic)))


_SPARE_ROWS = 10  # beyond the regressors; with fewer, σ is too uncertain to select by
_ROWS_IN_LOCK_STEP = 20_000  # over all the origins that are searched together; more gain nothing
_FEWEST_CHUNKS = 4  # so that there are some to share among processes


def backtest(
    fit: MeanEquation, start: object, n_ahead: object, robust: bool, n_jobs: int | None
) -> Backtest:
    design, horizon = design_of(fit), options.count("n_ahead", n_ahead)
    recipes = {"model": (recipe := recipe_of(fit))}
    if recipe.offers_indicators:
        recipes["no_indicators"] = recipe.offering()
    _refuse_hindsight(recipe.start)
    future_of(fit, 1, {})  # refuses a fit that cannot be forecast
    first = _first_row(design, start)
    # No forecast passes a dropped row, whose regressors may be missing.
    ends = np.flatnonzero(np.diff(design.times, append=-1) != 1)
    sizes = [n for n in range(first, design.nobs) if design.times[n] == design.times[n - 1] + 1]
    if not sizes:
        raise PygetsError("No row from start follows another without a gap. Start earlier.")

    def paths(known: Design, nobs: int, selected: dict[str, Specification]) -> dict[str, Floats]:
        steps = min(horizon, int(ends[np.searchsorted(ends, nobs)]) - nobs + 1)
        models = {name: fitted(model) for name, model in selected.items()}
        future = read_future(design_of(models["model"]), steps, {})
        found = {name: expected_response(model, future) for name, model in models.items()}
        if robust:
            scenarios = Scenarios.of(models["model"], replace(recipe, start=known))
            found["robust"] = scenarios.forecast(future)
        return found | {"random_walk": np.full(steps, design.y[nobs - 1])}

    def at_origins(some: list[int]) -> list[dict[str, Floats]]:
        try:
            known = [recipe.until(design.rows[nobs - 1]) for nobs in some]
            selected = zip(*(each.repeat_all(known) for each in recipes.values()), strict=True)
            named = (dict(zip(recipes, models, strict=True)) for models in selected)
            return list(map(paths, known, some, named))
        except PygetsError as error:
            if len(some) > 1:  # to name the origin that fails
                return [at_origins([nobs])[0] for nobs in some]
            raise PygetsError(
                f"The model cannot be fitted on the rows to {design.timeline.place(some[0] - 1)}; "
                f"a later start may help. {error}"
            ) from None

    rows = _ROWS_IN_LOCK_STEP * any(call.in_lock_step for call in recipe.calls)
    size = max(min(rows // design.nobs, len(sizes) // _FEWEST_CHUNKS), 1)
    # Each chunk has early and late origins, so that the first tells the time of the rest.
    count = -(-len(sizes) // size)
    chunks = [sizes[j::count] for j in range(count)]
    done = timed_map(at_origins, chunks, n_jobs, "Origins", "Use a later start")
    by_size = dict(zip(chain(*chunks), chain(*done), strict=True))
    found = [by_size[nobs] for nobs in sizes]
    steps = np.concatenate([np.arange(len(each["model"])) for each in found])
    origins = np.repeat(sizes, [len(each["model"]) for each in found]) - 1
    targets, dates = origins + steps + 1, design.timeline.dates
    table = pd.DataFrame(
        {
            "date": dates[targets],
            "actual": design.y[targets],
            **{name: np.concatenate([each[name] for each in found]) for name in found[0]},
        },
        pd.MultiIndex.from_arrays([dates[origins], steps + 1], names=["origin", "horizon"]),
    )
    notes = _notes(design)
    span = design.timeline.take(slice(first, None)).span()
    return Backtest(design.response, notes, table, span, design.timeline.axis()[targets])


def _refuse_hindsight(design: Design) -> None:
    if dated := [column.name for column in design.columns if column.indicator]:
        raise PygetsError(
            f"The model holds {listing(dated, 3)} from a search on the whole sample, which a "
            "backtest must not know. Call backtest on the result of isat."
        )


def _first_row(design: Design, start: object) -> int:
    regressors = len(design.without_indicators().columns)
    fewest = regressors + _SPARE_ROWS
    if design.nobs <= fewest:
        raise PygetsError(
            f"A backtest of {regressors} regressors needs more than {fewest} rows, and there are "
            f"{design.nobs}. Use a longer sample, or evaluate() on the last rows."
        )
    if start is None:
        return max(design.nobs - max(design.nobs // 4, 1), fewest)
    if (first := design.timeline.locate(start, "start")) < fewest:
        raise PygetsError(
            f"start leaves {first} rows for the first fit, which needs {fewest}. Start at "
            f"{design.timeline.label(fewest)} or later."
        )
    return first


def _notes(design: Design) -> tuple[str, ...]:
    blocks = {(column.base or column).block for column in design.columns}
    formulas = [design.source.formula, *(block.formula for block in blocks if block)]
    doubts = []
    if any(formula.learns_from_sample for formula in formulas if formula):
        doubts.append(
            "A term such as mean() or scale() was computed on the whole sample, so the earlier "
            "fits know something of later rows. That is harmless only where it rescales a "
            "regressor beside a constant; otherwise write the number in the formula."
        )
    return tuple(warn(doubt, InferenceWarning) for doubt in doubts)
