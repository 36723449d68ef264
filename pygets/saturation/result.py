"""The result of `isat`."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import pandas as pd

from pygets.core.aliases import LagAndLevel, Names, Terms, UserFunction
from pygets.core.arrays import Ints
from pygets.core.errors import PygetsError
from pygets.core.options import Arguments, probability
from pygets.core.parallel import Seed
from pygets.core.public import public
from pygets.regression import indicator_paths
from pygets.regression.internals import design_of, estimation_of
from pygets.regression.methods import outlier_blocks
from pygets.report.summary import Summary, drawn
from pygets.saturation import calibration
from pygets.saturation.errors.result import Errors, errors_of
from pygets.saturation.inference.inference import inference, shade_date_ranges
from pygets.saturation.internals import Saturated, candidates_of, indicators_of, is_reduced, plan_of
from pygets.saturation.repeat import with_errors_refitted
from pygets.saturation.summary import isat_summary
from pygets.search.saturation import NONE, Log, Problem, block_stages, saturate
from pygets.search.transformed import plain_problem
from pygets.selection.getsm import getsm
from pygets.selection.record import fits_of_r, record_of
from pygets.selection.result import GetsResult


def final_models(fit: Saturated) -> list[list[str]]:
    if not _used_blocks(fit):
        return []
    candidates = candidates_of(fit)
    found = saturate(_problem(fit), plan_of(fit).layout)
    return [candidates.model(numbers).names for numbers in found.by_set]


def count_of_estimations(fit: Saturated) -> int:
    """The quick search keeps no paths, so each block is searched in full."""
    if not _used_blocks(fit):
        return 0
    problem, counts = _problem(fit), []

    def survivors(block: Ints) -> Ints:
        entered, selection = problem.search(block)
        counts.append(fits_of_r(selection, problem.options, len(entered)))
        return problem.winners(entered, selection) if selection.terminals else NONE

    stages = block_stages(problem, plan_of(fit).layout, Log())
    blocks = next(stages)
    try:
        while True:
            blocks = stages.send([survivors(block) if len(block) else NONE for block in blocks])
    except StopIteration as finished:
        survivors(finished.value[1])
    return sum(counts)


def _used_blocks(fit: Saturated) -> bool:
    return plan_of(fit).method == "multi-path" and not is_reduced(fit)


def _problem(fit: Saturated) -> Problem:
    design, pool = candidates_of(fit).design, candidates_of(fit).pool
    return plain_problem(Problem(design.y, design.x, pool, record_of(fit).options))


if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class IsatResult(Saturated):
    """A model with the indicators that saturation kept.

    `terminals` and `paths` belong to the last multi-path search, before any refinement. The
    direct search has no paths, and its model is its one terminal.

    References
    ----------
    Hendry, Johansen and Santos (2008), Computational Statistics 23. Castle, Doornik, Hendry and
    Pretis (2015), Econometrics 3(2).

    Examples
    --------
    >>> from pygets import datasets, isat
    >>> fit = isat("flow ~ 1", datasets.load("nile"))
    >>> fit.isnames, fit.break_dates
    (['sis1899'], [1898])
    """

    @property
    def isnames(self) -> list[str]:
        """The names of the retained indicators."""
        return list(indicators_of(self))

    @property
    def indicators(self) -> pd.DataFrame:
        """By name: `kind`, `date`, `obs` (the row of the data, from 1) and the estimates.

        Where fading shocks were offered, `rate` is the share of one that is left after a period.
        """
        design, names = self._design, self.isnames
        rows = [indicator.row for indicator in indicators_of(self).values()]
        dates = [None if row is None else design.timeline.date(row) for row in rows]
        obs = [None if row is None else int(design.rows[row]) + 1 for row in rows]
        undated = None in rows
        described = {
            "kind": pd.Series([each.kind for each in indicators_of(self).values()], names, object),
            "date": pd.Series(dates, names, object if undated else None),
            "obs": pd.Series(obs, names, "Int64" if undated else "int64"),
        }
        table, rates = pd.DataFrame(described), [each.rate for each in indicators_of(self).values()]
        table = table.join(self.mean_results)
        if any(rates) or "decay" in self._candidates.kinds:
            table["rate"] = pd.Series(rates, names, float)
        return table

    @property
    def break_dates(self) -> list[Hashable]:
        """The last date of the old level for each step, as the break tests count dates."""
        steps = (each.row for each in indicators_of(self).values() if each.kind == "sis")
        return [self._design.timeline.date(row - 1) for row in sorted(filter(None, steps))]

    @property
    def isfinalmodels(self) -> list[list[str]]:
        """For each set of candidates, the terms of the model that R's blocks select from it."""
        return final_models(self)

    @property
    def no_of_estimations(self) -> int:
        """How many models R estimates for this search, which is run again to count them."""
        return super().no_of_estimations if self._reduced else count_of_estimations(self)

    @property
    def errors(self) -> Errors:
        """The model of the errors: `ar`, `ma`, `variance_dates` and `regimes`."""
        return errors_of(self)

    @public
    def coef_path(self, name: str = "mconst") -> pd.DataFrame:
        """A coefficient through time, as `coef` and `std_error`.

        A regressor's path includes its `mis` indicators, and the constant's all the others.

        Parameters
        ----------
        name
            The regressor whose coefficient to follow.

        Returns
        -------
        DataFrame
            `coef` and `std_error` at each date. The errors take the selected dates as known.

        Examples
        --------
        >>> from pygets import datasets, isat
        >>> path = isat("flow ~ 1", datasets.load("nile")).coef_path()
        >>> path.loc[[1898, 1899], "coef"].round(1).tolist()
        [1097.8, 850.0]
        """
        coef, errors = indicator_paths.coefficient_path(self._design, self._estimate, name)
        return pd.DataFrame({"coef": coef, "std_error": errors}, self._design.timeline.index.copy())

    @public
    def adjusted(self, kinds: Names | None = None) -> pd.Series[float]:
        """The cleaned series: the response without the indicators' effects.

        Regressors, any drift and the errors stay in it. With lags of the response, the effects
        that an indicator has through them are taken out too.

        Parameters
        ----------
        kinds
            The kinds to take out, such as `["iis", "decay"]` to keep the steps. By default all.

        Returns
        -------
        Series
            On the sample's dates. Without its steps, a series stays at its first level.

        Examples
        --------
        >>> from pygets import datasets, isat
        >>> fit = isat("flow ~ 1", datasets.load("nile"))
        >>> fit.adjusted().loc[[1898, 1899]].round().tolist()
        [1100.0, 1022.0]
        """
        values = indicator_paths.adjusted_response(self._design, self._estimate, kinds)
        return self._design.series(values, self._design.response)

    @public
    def backward_steps(self) -> pd.DataFrame:
        """`mean_results` for the same fit with steps that are 1 up to their date, as in PcGive.

        Each step changes sign and takes the last date of the old level, and the constant becomes
        the level at the end of the sample.

        Returns
        -------
        DataFrame
            `coef`, `std_error`, `t_stat` and `pvalue`, with steps named as in "S1:1898".

        Examples
        --------
        >>> from pygets import datasets, isat
        >>> isat("flow ~ 1", datasets.load("nile")).backward_steps()["coef"].round(1).to_dict()
        {'mconst': 850.0, 'S1:1898': 247.8}
        """
        return indicator_paths.backward_steps(self._design, self._estimate)

    @public
    def calibrate(
        self,
        gauge: float = 0.01,
        *,
        n_sim: int | None = None,
        seed: Seed = None,
        n_jobs: int | None = None,
    ) -> calibration.CalibratedLevel:
        """The `t_pval` at which this search keeps the share `gauge` of irrelevant candidates.

        Samples come from the fitted model without its indicators, with normal errors that follow
        any weights or error model. The regressors keep their values, and lags of the response are
        simulated recursively.

        Parameters
        ----------
        gauge
            The share of irrelevant candidates that the search may keep.
        seed
        n_sim
            Samples for each level tried. The default aims at a Monte Carlo error of 5%.
        n_jobs
            Processes, or -1 for all cores. By default one, or what `joblib.parallel_config` says.

        Returns
        -------
        CalibratedLevel
            A float to pass as `t_pval`, which also has a `std_error` and an `n_sim`.

        References
        ----------
        Johansen and Nielsen (2016), "Asymptotic theory of outlier detection algorithms for linear
        time series regression models", Scandinavian Journal of Statistics 43(2).

        Examples
        --------
        >>> from pygets import datasets, isat
        >>> fit = isat("flow ~ 1", datasets.load("nile"), iis=True, sis=False, search="split-half")
        >>> level = fit.calibrate(gauge=0.05, n_sim=50, seed=1)
        >>> 0.04 < level < 0.07, level.std_error < 0.01
        (True, True)
        """
        return calibration.calibrate(self, gauge, n_sim, seed, n_jobs)

    @public
    def inference(
        self, level: float = 0.95, *, method: str = "hybrid", n_jobs: int | None = None
    ) -> pd.DataFrame:
        """P-values and intervals for the indicators that allow for the search that chose them.

        The printed table takes each date as known, so even a false indicator looks significant.
        Here the search is run up to 30 more times for each indicator, to find the estimates at
        which it selects this same model, and the estimate is judged among those alone. The errors
        are taken to be normal, and independent with one variance once any error model or weights
        are applied. Lags of the response are held at their observed values.

        Parameters
        ----------
        level
            The coverage of both intervals.
        method
            "hybrid" also uses a bound that holds for all the candidates at once, so intervals are
            finite and a very large t statistic is always significant. "conditional" does not.
        n_jobs

        Returns
        -------
        DataFrame
            For each indicator, and any other column that `isat` selected: `coef`, its `pvalue`,
            its interval from `lower` to `upper`, and the interval of its date, if it has one,
            from `date_lower` to `date_upper`.

        References
        ----------
        Andrews, Kitagawa and McCloskey (2024), "Inference on winners", Quarterly Journal of
        Economics 139(1). Lee, Sun, Sun and Taylor (2016), "Exact post-selection inference, with
        application to the lasso", Annals of Statistics 44(3). Jewell, Fearnhead and Witten (2022),
        "Testing for a change in mean after changepoint detection", Journal of the Royal
        Statistical Society B 84(4).

        Examples
        --------
        >>> from pygets import datasets, isat
        >>> table = isat("flow ~ 1", datasets.load("nile")).inference()
        >>> table[["coef", "lower", "upper"]].round(-1)
                  coef  lower  upper
        sis1899 -250.0 -310.0 -190.0
        >>> table.loc["sis1899", ["date_lower", "date_upper"]].astype(int).tolist()
        [1897, 1900]
        """
        return inference(self, level, method, n_jobs)

    @public
    def plot(self, *, date_level: float | None = None) -> Figure:
        """Data and fit, standardised residuals, and the paths of the indicators.

        Parameters
        ----------
        date_level
            Also shade each date's interval at this level, such as 0.95, as `inference` gives it.

        Returns
        -------
        Figure
            The matplotlib figure.
        """
        level = None if date_level is None else probability("date_level", date_level)
        figure = super().plot()
        if level is not None:
            shade_date_ranges(figure, self, level)
        return figure

    @public
    def gets(  # type: ignore[override, unused-ignore]
        self,
        *,
        t_pval: float = 0.05,
        wald_pval: float | None = None,
        vcov_type: str | None = None,
        do_pet: bool = True,
        ar_ljungb: LagAndLevel | None = (None, 0.025),
        arch_ljungb: LagAndLevel | None = (None, 0.025),
        normality_jarqueb: float | None = None,
        misspecification: float | bool | None = None,
        user_diagnostics: UserFunction | None = None,
        info_method: str = "sc",
        gof_function: UserFunction | None = None,
        gof_method: str | None = None,
        keep: Terms | None = None,
        include_gum: bool = False,
        include_1cut: bool = True,
        include_empty: bool = False,
        max_paths: int | None = None,
        tol: float = 1e-7,
        print_searchinfo: bool = False,
        plot: bool | None = None,
        turbo: bool = False,
        lapack: bool = False,
        alarm: bool = False,
    ) -> IsatResult:
        """Select among this model's regressors and indicators, as `getsm` does.

        As in R, the Ljung-Box lags default to 1. An error model is held fixed during the search,
        and its parameters are then estimated again.

        Parameters
        ----------
        t_pval, wald_pval, vcov_type, do_pet, ar_ljungb, arch_ljungb, normality_jarqueb
        user_diagnostics, info_method, gof_function, gof_method, keep, include_gum, include_1cut
        misspecification
        include_empty, max_paths, print_searchinfo, plot, tol, turbo, lapack, alarm

        Returns
        -------
        IsatResult
            The selected model, with its `indicators`, `coef_path` and `errors`. Its `backtest`,
            `calibrate` and `inference` repeat both searches.

        Examples
        --------
        >>> from pygets import datasets, isat
        >>> small = isat("flow ~ 1", datasets.load("nile"), ar=[1, 2]).gets()
        >>> small.params.index.tolist(), small.break_dates
        (['mconst', 'sis1899'], [1898])
        """
        arguments = Arguments(locals())
        selected = arguments.pass_to(
            getsm, replace(self, _estimation=replace(self._estimation, lags=(1, 1))), plot=None
        )
        return drawn(self._reduced_to(selected), plot)

    def _reduced_to(self, selected: GetsResult) -> IsatResult:
        design, record = design_of(selected), record_of(selected)
        estimation = with_errors_refitted(design, estimation_of(selected))
        return IsatResult(
            _candidates=self._candidates,
            _plan=self._plan,
            _design=design,
            _estimate=estimation.fit(design),
            notes=selected.notes,
            _estimation=estimation,
            _record=record,
            _stages=(),
            _before=self._recipe,
            _reduced=True,
        )

    @public
    def summary(self) -> Summary:
        """R's printed table, with any error model.

        Returns
        -------
        Summary
            Text that also exports to HTML and LaTeX.
        """
        return isat_summary(self, [] if self._reduced else outlier_blocks(self))

    @public
    def plot_stages(self) -> Figure:
        """For each half and their union: the indicators entered, those kept, and the fit.

        Returns
        -------
        Figure
            Nine panels, for a fit with `search="split-half"`.
        """
        if not self._stages:
            raise PygetsError('Only search="split-half" has stages. Fit again with it.')
        from pygets.saturation.plot import plot_stages

        return plot_stages(self)
