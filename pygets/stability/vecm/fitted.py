"""One fitted VECM, with its estimates labelled by variable and regime."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pygets.core.arrays import Floats
from pygets.core.public import public
from pygets.inputs.system import System
from pygets.report.summary import Block, Fields, Printable, Summary
from pygets.report.tables import TextTable, format_number, table
from pygets.stability.vecm.johansen import normalised
from pygets.stability.vecm.model import Breaks, Estimates, Model, impulse_names
from pygets.stability.vecm.restricted import Restriction, error_factors, unrestricted


@dataclass(frozen=True, eq=False, repr=False)
class VecmFit(Printable):
    """The null model or a scenario of :func:`vecm_breaks`.

    Each matrix has the regimes side by side, numbered from 1: ``beta[2]`` is the second one's β.
    """

    _fit: Estimates
    _breaks: Breaks
    _model: Model
    _system: System
    _restriction: Restriction | None

    @property
    def llf(self) -> float:
        """The Gaussian log-likelihood, constants included."""
        return float(self._fit.llf[0])

    @property
    def converged(self) -> bool:
        """Whether the iterations settled. A closed form counts as converged."""
        return bool(self._fit.converged[0])

    @property
    def break_dates(self) -> list[Hashable]:
        """The last date of each regime but the last."""
        return [self._system.timeline.date(row) for row in self._breaks]

    @property
    def new_regime_dates(self) -> list[Hashable]:
        """The first date of each regime but the first, which is how `isat` names a step."""
        return [self._system.timeline.date(row + 1) for row in self._breaks]

    @property
    def alpha(self) -> pd.DataFrame:
        """The adjustment coefficients: equations by (regime, relation)."""
        return self._frame(self._normalised()[0], self._system.names, self._relations)

    @property
    def beta(self) -> pd.DataFrame:
        """The cointegrating vectors: variables and restricted terms by (regime, relation).

        The first `rank` rows are an identity matrix, unless restrictions say otherwise.
        """
        rows = self._model.column_names(self._system.names)[1]
        return self._frame(self._normalised()[1], rows, self._relations)

    @property
    def alpha_se(self) -> pd.DataFrame:
        """The asymptotic standard errors of `alpha`, given β and a constant variance by regime."""
        return self._frame(self._standard_errors[0], self._system.names, self._relations)

    @property
    def beta_se(self) -> pd.DataFrame:
        """The asymptotic standard errors of `beta`, which take the break dates as known.

        A fixed entry has 0. They are NaN, like `alpha_se`, if restrictions do not identify β.
        """
        rows = self._model.column_names(self._system.names)[1]
        return self._frame(self._standard_errors[1], rows, self._relations)

    @property
    def gamma(self) -> pd.DataFrame:
        """The coefficients of lagged differences, unrestricted terms, seasonals and `exog`."""
        model, system, psi = self._model, self._system, self._fit.psi[0]
        sizes = model.residuals(system.values, self._breaks, self._fit)
        sizes = sizes[~model.fitted_rows(len(system.values))].T
        psi = np.concatenate([psi, np.broadcast_to(sizes, (len(psi), *sizes.shape))], axis=2)
        terms = model.column_names(system.names)[0] + impulse_names(model, system.timeline)
        return self._frame(psi, system.names, terms)

    @property
    def omega(self) -> pd.DataFrame:
        """The errors' covariance, divided by the number of rows."""
        return self._frame(self._fit.omega[0], self._system.names, self._system.names)

    @property
    def equilibrium_error(self) -> pd.DataFrame:
        """By date, the term β′X(t−1) that enters that date's equations, one column a relation."""
        model, system = self._model, self._system
        z1 = model.all_columns(system.values[None])[0, :, model.p2 : -model.p]
        regime = model.regimes(self._breaks, len(system.values))
        errors = np.einsum("ti,tir->tr", z1, self._normalised()[1][regime])
        index = system.timeline.index[model.lags + 1 :].copy()
        return pd.DataFrame(errors, index=index, columns=self._relations)

    @public
    def summary(self) -> Summary:
        """Report the dates, the log-likelihood, and β and α by regime.

        Returns
        -------
        Summary
            Text that also shows as HTML and exports to LaTeX.
        """
        dates = ", ".join(self._system.timeline.break_label(row) for row in self._breaks)
        fields = (
            ("Breaks", dates or "none"),
            ("Log-likelihood", format_number(self.llf, 4)),
            ("Converged", "yes" if self.converged else "no"),
        )
        blocks: list[Block] = [Fields(fields), *estimates_tables(self, "Estimates")]
        return Summary("Vector error-correction model", blocks)

    @property
    def _relations(self) -> list[str]:
        return [f"ec{i + 1}" for i in range(self._model.rank)]

    @cached_property
    def _standard_errors(self) -> tuple[Floats, Floats]:
        model, levels = self._model, self._system.values
        regressors = model.columns(levels[None])[0, :, : -model.p]
        regimes = np.split(regressors, model.edges(self._breaks, len(levels))[1:-1])
        allowed = self._restriction or unrestricted(model, len(regimes))
        of_alpha, of_beta = error_factors(regimes, *self._normalised(), self._fit.omega[0], allowed)
        return np.linalg.norm(of_alpha, axis=-1), np.linalg.norm(of_beta, axis=-1)

    def _normalised(self) -> tuple[Floats, Floats]:
        alpha, beta = self._fit.alpha[0], self._fit.beta[0]
        return (alpha, beta) if self._restriction or np.isnan(self.llf) else normalised(alpha, beta)

    def _frame(self, matrices: Floats, rows: Sequence[str], terms: Sequence[str]) -> pd.DataFrame:
        regimes = range(1, len(matrices) + 1)
        columns = pd.MultiIndex.from_product([regimes, list(terms)], names=["regime", "term"])
        return pd.DataFrame(np.hstack(list(matrices)), index=list(rows), columns=columns)


def estimates_table(
    heading: str, beta: pd.DataFrame, alpha: pd.DataFrame, *errors: pd.DataFrame
) -> TextTable:
    """β over α, with each column followed by its standard errors."""
    values, spreads = (
        pd.concat([upper.add_prefix("beta: ", 0), lower.add_prefix("alpha: ", 0)])
        for upper, lower in ((beta, alpha), errors)
    )
    columns = []
    for name in values:
        spread = spreads[name].map(lambda value: f"({value:.3g})" if value > 0 else "")
        columns += [values[name].map(lambda value: f"{value + 0.0:.5g}"), spread.rename("(s.e.)")]
    return table(heading, pd.concat(columns, axis=1))


def estimates_tables(fit: VecmFit, heading: str) -> list[TextTable]:
    """One for each relation, with the regimes side by side."""
    model, timeline = fit._model, fit._system.timeline
    regimes = [f"from {timeline.label(row + 1)}" for row in (model.lags, *fit._breaks)]
    frames = (fit.beta, fit.alpha, fit.beta_se, fit.alpha_se)
    return [
        estimates_table(
            heading + f", relation {i + 1}" * (model.rank > 1),
            *(frame.iloc[:, i :: model.rank].set_axis(regimes, axis=1) for frame in frames),
        )
        for i in range(model.rank)
    ]


def centred_errors(fit: VecmFit) -> Floats:
    """The equilibrium errors, without the level that an unrestricted constant makes up for."""
    model, errors = fit._model, fit.equilibrium_error.to_numpy()
    if "co" not in model.deterministic:
        return errors
    edges = model.edges(fit._breaks if "gamma" in model.breaks_in else (), len(fit._system.values))
    return np.vstack([part - part.mean(axis=0) for part in np.split(errors, edges[1:-1])])
