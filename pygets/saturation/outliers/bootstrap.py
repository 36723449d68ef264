"""`distorttestboot`: the distortion test, with its null distribution found by resampling."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.aliases import Numbers
from pygets.core.arrays import Floats, Ints, read_only
from pygets.core.errors import InferenceWarning, PygetsError, warn
from pygets.core.limits import refuse_above
from pygets.core.ols import Ols, independent_columns
from pygets.core.parallel import Seed, seeded_map
from pygets.core.public import public
from pygets.inputs.design import Design
from pygets.regression.internals import estimate_of
from pygets.regression.recipe import Recipe
from pygets.report.summary import Fields, Summary
from pygets.report.tables import format_pvalue, table
from pygets.saturation.after_isat.corrections import Truncation
from pygets.saturation.internals import candidates_of, last_search
from pygets.saturation.isat import isat
from pygets.saturation.outliers.distortion import (
    Distortion,
    DistortTestResult,
    distorttest,
    impulses_alone,
)
from pygets.saturation.outliers.gauge import outlier_rows
from pygets.saturation.outliers.scaling import check_isat_options
from pygets.saturation.outliers.verdicts import NO_DISTORTION, TabledTest, format_share
from pygets.saturation.repeat import IsatCall
from pygets.saturation.result import IsatResult
from pygets.selection.record import record_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MEASURES = ("dist", "L1", "L2", "prop", "prop_test", "count", "count_test")
_OF_DISTORTION = {"dist": "χ² statistic", "L1": "L1 norm", "L2": "L2 norm"}


@dataclass(frozen=True, eq=False, repr=False)
class DistortBootResult(TabledTest):
    """Bootstrap tests of distortion and of the number of outliers, by :func:`distorttestboot`.

    The rows of `tests` are "dist" (the χ² statistic, and the headline); "L1" and "L2", the norms
    of the change in the coefficients; "prop" and "count", the outliers' share and number, tested
    on both sides; "prop_test", the size of the proportion statistic; and "count_test", the number
    tested on the upper side.

    References
    ----------
    Jiao, Pretis and Schwarz (2024), Journal of Econometrics 239.

    Examples
    --------
    >>> from pygets import datasets, distorttestboot, isat
    >>> fit = isat("flow ~ 1", datasets.load("nile"), iis=True, sis=False, t_pval=0.05)
    >>> distorttestboot(fit, 10, seed=1).tests.columns.tolist()
    ['statistic', 'df', 'pvalue', 'q_0.9', 'q_0.95', 'q_0.99']
    """

    dist_full: DistortTestResult
    """The asymptotic test."""
    nboot: int
    clean_sample: bool
    parametric: bool
    scale_t_pval: float
    _quantiles: tuple[float, ...]
    _draws: Floats

    @property
    def draws(self) -> pd.DataFrame:
        """Every statistic in every resample."""
        return pd.DataFrame(self._draws.copy(), columns=list(MEASURES))

    @property
    def tests(self) -> pd.DataFrame:
        """`statistic`, `df` (NaN), `pvalue` and the draws' quantiles, such as `q_0.95`."""
        draws = self.draws
        return super().tests.assign(**{f"q_{q:g}": draws.quantile(q) for q in self._quantiles})

    @public
    def summary(self, *, print_proportion: bool = False) -> Summary:
        """The tests of distortion and the verdict.

        Parameters
        ----------
        print_proportion
            Also show the tests of the number of outliers.

        Returns
        -------
        Summary
            It prints as text, and shows as a table in a notebook.
        """
        tests = self.tests.drop(columns="df")
        if not options.flag("print_proportion", print_proportion):
            tests = tests.loc[list(_OF_DISTORTION)]
        shown = table("", tests.drop(columns="pvalue"))
        pvalues = (format_share(pvalue, self.nboot) for pvalue in tests["pvalue"])
        rows = tuple((*row, pvalue) for row, pvalue in zip(shown.rows, pvalues, strict=True))
        drawn = "residuals" if self.parametric else "rows"
        level = record_of(self.dist_full.iis).options.t_pval * self.scale_t_pval
        source = f"{drawn} {'without' if self.clean_sample else 'with'} the outliers"
        items = (
            *self.dist_full._fields().items,
            ("Resamples", f"{self.nboot:,} of {source}, searched at t_pval = {level:g}"),
            ("Asymptotic p-value", format_pvalue(self.dist_full.pvalue)),
        )
        blocks = (
            Fields(items),
            replace(shown, header=(*shown.header, "p-value"), rows=rows),
            "dist is the χ² statistic. L1 and L2 are norms of the change in the coefficients, and "
            "depend on the regressors' units.",
            self._verdict(NO_DISTORTION, "dist", self.nboot) + self._dissent("L1", "L2"),
        )
        return Summary("Bootstrap of the outlier distortion test", blocks, self.notes)

    @public
    def plot(self) -> Figure:
        """The three measures of distortion, each against its bootstrap distribution.

        Returns
        -------
        Figure
            A matplotlib figure, which `savefig` writes to a file.
        """
        from pygets.saturation.outliers.plot import draws_figure

        self._require_computed()
        draws, panels = self.draws, {}
        for name, text in _OF_DISTORTION.items():
            observed, _, pvalue = self._rows[name]
            heading = f"{text}, p-value {format_share(pvalue, self.nboot)}"
            panels[heading] = (np.asarray(draws[name]), observed)
        return draws_figure(panels)


_MOST_DRAWS = 100_000
_CHUNK = 20
_ATTEMPTS = 200
_NOT_SEARCH_OPTIONS = (
    "y", "data", "mc", "ar", "ewma", "mxreg", "iis", "sis", "tis", "mis", "dis", "uis", "time",
    "missing", "formula_engine", "user_estimator", "plot", "weights", "errors",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Resampling:
    """How to draw one sample and measure it."""

    call: IsatCall
    rows: Ints  # those that may be drawn
    fitted: Floats | None  # to add drawn residuals to; None to draw whole rows

    def __call__(self, size: int, rng: np.random.Generator) -> Floats:
        """One row for each draw: the measures, then how many samples were rejected before it."""
        design, level = self.call.candidates.design, self.call.settings.t_pval
        samples, rejections = zip(*(self._draw(rng) for _ in range(size)), strict=True)
        models, estimator = (
            Recipe(design, (self.call,)).repeat_all(samples),
            Ols(self.call.estimation.vcov_type),
        )
        rows = []
        for sample, model, rejected in zip(samples, models, rejections, strict=True):
            impulses = model.design.columns[len(design.columns) :]
            found = np.array([column.position for column in impulses], dtype=np.intp)
            distortion = Distortion.of(sample.y, sample.x, found, level, estimator)
            rows.append([*measures(distortion, len(found), design.nobs, level), rejected])
        return np.array(rows)

    def _draw(self, rng: np.random.Generator) -> tuple[Design, int]:
        design = self.call.candidates.design
        y, x = design.y, design.x
        for rejected in range(_ATTEMPTS):
            rows = draw_rows(self.rows, len(y), rng)
            if self.fitted is not None:
                return replace(design, y=self.fitted + (y - self.fitted)[rows]), rejected
            if independent_columns(x[rows], self.call.settings.tol).all():
                return replace(design, y=y[rows], x=x[rows]), rejected
        raise PygetsError(
            "The regressors are collinear in nearly every resample, as when several are dummies "
            "for single rows. Use parametric=True, which keeps the regressors fixed."
        )


def draw_rows(rows: Ints, size: int, rng: np.random.Generator) -> Ints:
    return rng.choice(rows, size)


def measures(distortion: Distortion, found: int, nobs: int, level: float) -> list[float]:
    """In the order of MEASURES."""
    z = Truncation(level).gauge_statistic(found, nobs)
    norms = (float(np.linalg.norm(distortion.change, order)) for order in (1, 2))
    return [distortion.statistic, *norms, found / nobs, z, found, found]


@public
def distorttestboot(
    x: IsatResult | DistortTestResult,
    nboot: int,
    *,
    clean_sample: bool = True,
    parametric: bool = False,
    scale_t_pval: float = 1,
    quantiles: Numbers = (0.9, 0.95, 0.99),
    seed: Seed = None,
    n_jobs: int | None = 1,
    **isat_options: Any,
) -> DistortBootResult:
    """Bootstrap the distortion test, by running the impulse search again on each resample.

    Parameters
    ----------
    x
        The result of `isat` with impulses alone, or of `distorttest` on all its coefficients.
    nboot
        The number of resamples. Use several hundred.
    clean_sample
        Draw only from the rows that are not outliers. Otherwise the resamples hold the outliers
        too, and the test has little power.
    parametric
        Draw the clean residuals and keep the regressors, lags included, as they are. Otherwise
        whole rows are drawn.
    scale_t_pval
        The resamples are searched at this multiple of the fit's `t_pval`.
    quantiles
        The quantiles of the draws to report.
    seed, n_jobs
    **isat_options
        Search options of `isat` for the resamples, such as `max_block_size`. If there are any,
        the others take their defaults. With none, the fit's own search is repeated.

    Returns
    -------
    DistortBootResult
        Its `tests` hold the p-values, and its `draws` the statistics of every resample.

    References
    ----------
    Jiao, Pretis and Schwarz (2024), "Testing for coefficient distortion due to outliers with an
    application to the economic impacts of climate change", Journal of Econometrics 239.

    Examples
    --------
    >>> from pygets import datasets, distorttestboot, isat
    >>> fit = isat("flow ~ 1", datasets.load("nile"), iis=True, sis=False, t_pval=0.05)
    >>> result = distorttestboot(fit, 40, seed=1)
    >>> result.pvalue > 0.05, result.draws.shape
    (True, (40, 7))
    """
    check_isat_options(distorttestboot, isat_options, "scale_t_pval")
    draws, shown = options.count("nboot", nboot), options.probabilities("quantiles", quantiles)
    refuse_above(_MOST_DRAWS, draws, "resamples in nboot", "A thousand are usually enough.")
    full = _full_sample_test(x)
    fit, residuals = full.iis, options.flag("parametric", parametric)
    clean = options.flag("clean_sample", clean_sample) or residuals
    level = record_of(fit).options.t_pval
    scale = options.number("scale_t_pval", scale_t_pval, 0, 1 / level)
    experiment = _experiment(fit, level * scale, clean, residuals, isat_options)
    observed, drawn = [math.nan] * len(MEASURES), np.empty((0, len(MEASURES) + 1))
    if not full.reason:
        observed = measures(full._distortion, len(outlier_rows(fit)), fit.nobs, level)
        drawn = np.vstack(seeded_map(experiment, draws, _CHUNK, seed, n_jobs, "Bootstrap"))
    notes = full.notes
    if rejected := int(drawn[:, -1].sum()):
        message = (
            f"{rejected} resamples had collinear regressors and were drawn again. With rare "
            "dummies among the regressors, prefer parametric=True."
        )
        notes += (warn(message, InferenceWarning),)
    rows = {
        name: (value, math.nan, _pvalue(name, value, drawn[:, j]))
        for j, (name, value) in enumerate(zip(MEASURES, observed, strict=True))
    }
    kept = read_only(drawn[:, :-1])
    return DistortBootResult(
        rows, notes, full.reason, full, draws, clean, residuals, scale, shown, kept
    )


def _full_sample_test(x: object) -> DistortTestResult:
    if not isinstance(x, DistortTestResult):
        return distorttest(impulses_alone(x, "distorttestboot"))
    if x.df != len(candidates_of(x.iis).design.columns):
        raise PygetsError('distorttestboot tests all the coefficients. Pass a test of coef="all".')
    return x


def _experiment(
    fit: IsatResult, level: float, clean: bool, residuals: bool, given: dict[str, Any]
) -> Resampling:
    design, searched = candidates_of(fit).design, fit
    for name in set(given).intersection(_NOT_SEARCH_OPTIONS):
        raise PygetsError(f"The resamples share the fit's model, so leave out {name}.")
    if given:
        searched = isat(design, iis=True, sis=False, t_pval=record_of(fit).options.t_pval, **given)
    call = last_search(searched)[1]
    rows = np.setdiff1d(np.arange(design.nobs), outlier_rows(fit) if clean else [])
    fitted = design.x @ estimate_of(fit).params[: len(design.columns)] if residuals else None
    return Resampling(replace(call, settings=replace(call.settings, t_pval=level)), rows, fitted)


def _pvalue(name: str, observed: float, draws: Floats) -> float:
    """The share of draws at least as extreme. Ties count: a sample with no outlier gives 1."""
    if not len(draws):
        return math.nan
    if name in ("prop", "count"):
        return min(2 * float(min(np.mean(draws >= observed), np.mean(draws <= observed))), 1.0)
    return float(np.mean(np.abs(draws) >= abs(observed) * (1 - 1e-10)))
