"""Users' own estimators, diagnostics and measures of fit, as the searches need them."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.arrays import Floats
from pygets.core.diagnostics import DEFAULT_LEVEL, DiagnosticRow
from pygets.core.errors import PygetsError
from pygets.core.estimate import Estimate
from pygets.regression.bare_fit import EquationResult

_NORMAL_DF = 10**10  # Student's t is then the normal distribution to ten digits

# What each quantity is called by R, by statsmodels and by pygets, in order of preference.
PARAMS = ("coefficients", "params")
LLF = ("logl", "llf")
NOBS = ("n", "nobs")
RESID = ("residuals", "resid_response", "resid")
STD_RESID = ("std_residuals", "std.residuals", "std_resid", "resid_pearson")
_COV = ("vcov", "vcov_mean", "vcov.mean", "cov", "cov_params")
_FITTED = ("fit", "mean_fit", "mean.fit", "fitted")


def user_function(option: str, value: Any) -> Callable[..., Any]:
    """A callable, or R's form: a dict with the callable as "name" and its further arguments."""
    extra = dict(value) if isinstance(value, Mapping) else {"name": value}
    function = extra.pop("name", None)
    if not callable(function):
        raise PygetsError(f"{option} must be a function (not its name), and it is {value!r}.")
    return partial(function, **extra) if extra else function


def shown_to_user(estimate: Estimate) -> Any:
    """What the user's own estimator returned, or else what `ols` would."""
    if estimate.source is not None:
        return estimate.source
    return EquationResult(estimate, "Built in")


def field(result: Any, *names: str) -> Any:
    """The first of these keys or attributes that a fit has."""
    for name in names:
        value = result.get(name) if isinstance(result, Mapping) else getattr(result, name, None)
        if value is not None:
            return value() if callable(value) else value
    return None


def _floats(value: Any) -> Floats | None:
    return None if value is None else np.array(value, dtype=np.float64).ravel()


def series_field(result: Any, *names: str) -> Floats | None:
    """A series without the missing values that lags leave at its start."""
    values = _floats(field(result, *names))
    return None if values is None else values[np.logical_or.accumulate(~np.isnan(values))]


@dataclass(frozen=True)
class UserEstimator:
    """`function(y, x)` returns a statsmodels result, or a dict with R's or statsmodels' keys."""

    function: Callable[..., Any]
    names: tuple[str, ...] | None = None  # of the columns that it is about to be given
    rows: tuple[int, ...] | None = None  # where its rows stand in the caller's data

    def on_columns(self, columns: Sequence[int]) -> "UserEstimator":
        if self.names is None or "names" not in self._asks_for:
            return self
        return replace(self, names=tuple(self.names[j] for j in columns))

    @cached_property
    def _asks_for(self) -> list[str]:
        try:
            parameters = list(inspect.signature(self.function).parameters.values())
        except (TypeError, ValueError):  # a compiled function may have no signature
            return []
        return [each.name for each in parameters if each.default is each.empty]

    def __call__(self, y: Floats, x: Floats) -> Estimate:
        n, k = x.shape
        offered = {"names": self.names, "rows": self.rows}
        told = {
            key: list(v) for key, v in offered.items() if v is not None and key in self._asks_for
        }
        try:
            return read_fit(self.function(y.copy(), x.copy(), **told), y, k)
        except PygetsError:
            raise
        except Exception as error:
            advice = "Use smaller blocks" if k else "Keep a regressor in every model"
            advice += ", or handle that case in the function"
            if self.rows and self.rows != tuple(range(n)) and "rows" not in told:
                advice = (
                    "The sample is not all of your rows in their order. If the function reads "
                    "data of its own, give it a parameter called rows, and take z[rows]"
                )
            raise PygetsError(
                f"user_estimator failed on a model with {n} rows and {k} regressors: "
                f"{type(error).__name__}: {error}. {advice}."
            ) from error


def read_fit(result: Any, y: Floats, k: int, option: str = "user_estimator") -> Estimate:
    """Any fit of `y` on `k` regressors as an Estimate."""
    own = result if isinstance(result, Estimate) else getattr(result, "_estimate", None)
    if isinstance(own, Estimate):
        _require_count(len(own.params), k, option)
        return own if own is result else replace(own, source=result)
    params = _floats(field(result, *PARAMS)) if k else np.empty(0)
    cov = _floats(field(result, *_COV)) if k else np.empty(0)
    llf = field(result, *LLF)
    if params is None or cov is None or llf is None or len(cov) != len(params) ** 2:
        raise PygetsError(
            f'{option} must give a statsmodels result, or a dict with "coefficients" ({k} of them '
            'here), their covariance matrix "vcov", and the log-likelihood "logl".'
        )
    _require_count(len(params), k, option)
    nobs = int(field(result, *NOBS) or len(y))
    df = field(result, "df", "df_resid") or nobs - k
    df = _NORMAL_DF if field(result, "use_t") is False else min(df, _NORMAL_DF)
    resid, fitted, std_resid = _series(result, y, k, option)
    cov = cov.reshape(k, k)
    return Estimate(params, cov, float(llf), nobs, df, resid, fitted, std_resid, result)


def _require_count(found: int, k: int, option: str) -> None:
    if found != k:
        raise PygetsError(
            f"{option} gave {found} coefficients for {k} regressors. Add no constant, and if the "
            'model has other parameters, return a dict whose "coefficients" and "vcov" cover the '
            'regressors alone, with "logl".'
        )


def _series(
    result: Any, y: Floats, k: int, option: str
) -> tuple[Floats | None, Floats | None, Floats | None]:
    std_resid = series_field(result, *STD_RESID)
    if y.ndim > 1:
        return None, None, std_resid
    resid, fitted = series_field(result, *RESID), series_field(result, *_FITTED)
    if resid is None and fitted is None:
        # Last resort: in statsmodels' discrete models this is the index, not the mean.
        fitted = series_field(result, "fittedvalues")
    if any(values is not None and len(values) > len(y) for values in (resid, fitted, std_resid)):
        raise PygetsError(f"{option} must give at most one residual or fitted value for each row.")
    if resid is None and fitted is not None:
        resid = y[len(y) - len(fitted) :] - fitted
    if resid is None:
        return None, None, std_resid
    if std_resid is None:
        std_resid = resid / (float(np.sqrt(resid @ resid / max(len(resid) - k, 1))) or 1.0)
    return resid, y[len(y) - len(resid) :] - resid if fitted is None else fitted, std_resid


@dataclass(frozen=True)
class UserDiagnostics:
    """`function(fit)` returns a p-value, (statistic, df, pvalue), a bool, or several of these."""

    function: Callable[..., Any]
    levels: tuple[float, ...]  # one for all tests, or one for each
    reject_is_bad: tuple[bool, ...]

    @classmethod
    def read(cls, value: Any, option: str = "user_diagnostics") -> "UserDiagnostics | None":
        if value is None or isinstance(value, UserDiagnostics):
            return value
        given = dict(value) if isinstance(value, Mapping) else {"name": value}
        levels = options.as_list(given.pop("pval", None)) or [DEFAULT_LEVEL]
        bad = options.as_list(given.pop("is_reject_bad", None)) or [True]
        return cls(
            user_function(option, given),
            tuple(options.probability(f"The pval of {option}", level) for level in levels),
            tuple(options.flag("is_reject_bad", flag) for flag in bad),
        )

    def rows(self, estimate: Estimate) -> list[DiagnosticRow]:
        return self.rows_of(shown_to_user(estimate))

    def __call__(self, estimate: Estimate) -> bool:
        return self.passes(shown_to_user(estimate))

    def rows_of(self, fit: Any) -> list[DiagnosticRow]:
        return [_row(label, value) for label, value in self._tests(fit)]

    def passes(self, fit: Any) -> bool:
        tests = self._tests(fit)
        if not {len(self.levels), len(self.reject_is_bad)} <= {1, len(tests)}:
            raise PygetsError(
                f"user_diagnostics returned {len(tests)} tests. Give one pval and one "
                "is_reject_bad for them all, or one for each."
            )
        rules = zip(tests, self.levels * len(tests), self.reject_is_bad * len(tests), strict=False)
        return all(
            value if isinstance(value, bool | np.bool_) else (_row(name, value).pvalue <= p) != bad
            for (name, value), p, bad in rules
        )

    def _tests(self, fit: Any) -> list[tuple[str, Any]]:
        result = self.function(fit)
        function = getattr(self.function, "func", self.function)
        name = getattr(function, "__name__", "<lambda>").replace("<lambda>", "User's test")
        if isinstance(result, Mapping):
            return [(str(label), value) for label, value in result.items()]
        if isinstance(result, pd.DataFrame):
            labels = (i if isinstance(i, str) else f"{name} {i}" for i in result.index)
            return list(zip(labels, result.to_numpy(), strict=True))
        listed = isinstance(result, list | tuple | np.ndarray) and np.iterable(result)
        if listed and len(result) and all(np.iterable(item) for item in result):
            return [(f"{name} {i}", value) for i, value in enumerate(result, 1)]
        return [(name, result)]


def _row(label: str, value: Any) -> DiagnosticRow:
    if hasattr(value, "pvalue"):
        value = (getattr(value, "statistic", np.nan), getattr(value, "df", np.nan), value.pvalue)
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
        value = self.function(shown_to_user(estimate))
        try:
            return float(value)
        except (TypeError, ValueError):
            raise PygetsError(f"gof_function must return one number, not {value!r}.") from None
