"""Users' own estimators, diagnostics and measures of fit, as the searches need them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pygets.core import options
from pygets.core.arrays import Floats
from pygets.core.diagnostics import DEFAULT_LEVEL, DiagnosticRow
from pygets.core.errors import PygetsError
from pygets.core.estimate import Estimate

_NORMAL_DF = 10**10  # Student's t is then the normal distribution to ten digits


def user_function(option: str, value: Any) -> Callable[..., Any]:
    """A callable, or R's form: a dict with the callable as "name" and its further arguments."""
    extra = dict(value) if isinstance(value, Mapping) else {"name": value}
    function = extra.pop("name", None)
    if not callable(function):
        raise PygetsError(f"{option} must be a function (not its name), and it is {value!r}.")
    return partial(function, **extra) if extra else function


def _shown_to_user(estimate: Estimate) -> Any:
    return estimate if estimate.source is None else estimate.source


def _field(result: Any, *names: str) -> Any:
    for name in names:
        value = result.get(name) if isinstance(result, Mapping) else getattr(result, name, None)
        if value is not None:
            return value() if callable(value) else value
    return None


def _floats(value: Any) -> Floats | None:
    return None if value is None else np.array(value, dtype=np.float64).ravel()


@dataclass(frozen=True)
class UserEstimator:
    """`function(y, x)` returns a statsmodels result, or a dict with R's or statsmodels' keys."""

    function: Callable[..., Any]

    def __call__(self, y: Floats, x: Floats) -> Estimate:
        n, k = x.shape
        try:
            result = self.function(y.copy(), x.copy())
            if isinstance(result, Estimate):
                return result
            params = _floats(_field(result, "coefficients", "params")) if k else np.empty(0)
            cov = _floats(_field(result, "vcov", "cov", "cov_params")) if k else np.empty(0)
            llf = _field(result, "logl", "llf")
        except PygetsError:
            raise
        except Exception as error:
            advice = "Use a smaller max_block_size" if k else "Keep a regressor in every model"
            raise PygetsError(
                f"user_estimator failed on a model with {n} rows and {k} regressors: "
                f"{type(error).__name__}: {error}. {advice}, or handle that case in the function."
            ) from error
        if params is None or cov is None or llf is None or (len(params), len(cov)) != (k, k * k):
            raise PygetsError(
                "user_estimator must return a statsmodels result, or a dict with "
                f'"coefficients" ({k} of them here), their "vcov", and the log-likelihood "logl".'
            )
        nobs = int(_field(result, "n", "nobs") or n)
        df = _field(result, "df", "df_resid") or nobs - k
        df = _NORMAL_DF if getattr(result, "use_t", True) is False else min(df, _NORMAL_DF)
        resid, fitted, std_resid = _series(result, y, k)
        cov = cov.reshape(k, k)
        return Estimate(params, cov, float(llf), nobs, df, resid, fitted, std_resid, result)


def _series(result: Any, y: Floats, k: int) -> tuple[Floats | None, Floats | None, Floats | None]:
    resid = _floats(_field(result, "residuals", "resid_response", "resid"))
    if resid is None:
        fitted = _floats(_field(result, "fit", "fitted", "fittedvalues"))
        resid = None if fitted is None else y[len(y) - len(fitted) :] - fitted
    std_resid = _floats(_field(result, "std_residuals", "std_resid", "resid_pearson"))
    if resid is None:
        return None, None, std_resid
    if std_resid is None:
        std_resid = resid / (float(np.sqrt(resid @ resid / max(len(resid) - k, 1))) or 1.0)
    return resid, y[len(y) - len(resid) :] - resid, std_resid


@dataclass(frozen=True)
class UserDiagnostics:
    """`function(fit)` returns a p-value, (statistic, df, pvalue), a bool, or a dict of these."""

    function: Callable[..., Any]
    level: float
    reject_is_bad: bool

    @classmethod
    def read(cls, value: Any) -> "UserDiagnostics | None":
        if value is None or isinstance(value, UserDiagnostics):
            return value
        given = dict(value) if isinstance(value, Mapping) else {"name": value}
        level = options.probability(
            "The pval of user_diagnostics", given.pop("pval", DEFAULT_LEVEL)
        )
        bad = options.flag("is_reject_bad", given.pop("is_reject_bad", True))
        return cls(user_function("user_diagnostics", given), level, bad)

    def rows(self, estimate: Estimate) -> list[DiagnosticRow]:
        result = self.function(_shown_to_user(estimate))
        name = getattr(self.function, "__name__", "<lambda>").replace("<lambda>", "User's test")
        tests = result if isinstance(result, Mapping) else {name: result}
        return [self._row(str(label), value) for label, value in tests.items()]

    def __call__(self, estimate: Estimate) -> bool:
        return all((row.pvalue <= self.level) != self.reject_is_bad for row in self.rows(estimate))

    def _row(self, label: str, value: Any) -> DiagnosticRow:
        if hasattr(value, "pvalue"):
            value = (getattr(value, "statistic", np.nan), np.nan, value.pvalue)
        try:
            numbers = np.array(value, dtype=np.float64).ravel().tolist()
        except (TypeError, ValueError):
            numbers = []
        if value is None or not 1 <= len(numbers) <= 3 or numbers[-1] < 0 or numbers[-1] > 1:
            raise PygetsError(
                "user_diagnostics must return a p-value, (statistic, df, pvalue), True or False, "
                f"or a dict of these by name, and it returned {value!r}."
            )
        statistic, df = (*numbers[:-1], np.nan, np.nan)[:2]
        return DiagnosticRow(label, statistic, df, numbers[-1])


@dataclass(frozen=True)
class UserGoodness:
    function: Callable[..., Any]

    def __call__(self, estimate: Estimate) -> float:
        value = self.function(_shown_to_user(estimate))
        try:
            return float(value)
        except (TypeError, ValueError):
            raise PygetsError(f"gof_function must return one number, not {value!r}.") from None
