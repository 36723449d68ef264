"""Checks of option values. Each returns the clean value, or names the option in an error."""

import functools
import inspect
import itertools
import math
from collections.abc import Callable, Collection, Iterable
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from pygets.core.errors import PygetsError, UnknownOptionError, brief, suggestion
from pygets.core.limits import refuse_above

_RENAMED_FROM_R = {"parallel_options": "n_jobs"}
_ROBUST_LATER = (
    " The search uses least squares with ordinary errors, and absorbs the effects itself. For "
    'errors clustered by unit, call robust_results() on the result; it also takes "cluster-time", '
    '"newey-west" and "white".'
)
_LEFT_OUT_OF_R = {
    ("isatpanel", name): _ROBUST_LATER
    for name in ("cluster", "engine", "vcov_type", "user_estimator")
}
MOST_LAGS = 10_000  # in one option
MOST_ITEMS = 10_000_000  # in any option that lists things
BUILT_CELLS = 100_000_000  # of the lags or the terms that one option asks for
_R = TypeVar("_R")


class Arguments(dict[str, Any]):
    """A public call's arguments by name, taken as `Arguments(locals())` before it does anything."""

    def pass_to(self, reader: Callable[..., _R], /, *args: Any, **own: Any) -> _R:
        """Call `reader` with those arguments that it takes as keyword-only, and with `own`."""
        taken = {name: self[name] for name in keywords_of(reader) if name in self}
        return reader(*args, **taken | own)


def keywords_of(function: Callable[..., object]) -> tuple[str, ...]:
    """The names of its keyword-only parameters."""
    return _keywords(getattr(function, "__func__", function))  # the cache must hold no fit


@functools.lru_cache(maxsize=256)
def _keywords(function: Callable[..., object]) -> tuple[str, ...]:
    parameters = inspect.signature(function).parameters.values()
    return tuple(each.name for each in parameters if each.kind is each.KEYWORD_ONLY)


def reject_unknown(owner: str, given: Iterable[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            spelt = name.replace(".", "_")
            hint = suggestion(_RENAMED_FROM_R.get(spelt, spelt), (k for k in known if k != "self"))
            hint = _LEFT_OUT_OF_R.get((owner, spelt), hint)
            raise UnknownOptionError(f"{owner}() has no option {name!r}.{hint}")


def _as_float(value: object) -> float:
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number strictly between `low` and `high`."""
    if not low < _as_float(value) < high:
        bounds = f" above {low:g}" if math.isfinite(low) else ""
        bounds = f" between {low:g} and {high:g}" if math.isfinite(high) else bounds
        raise PygetsError(f"{name} must be a number{bounds}, not {brief(value)}.")
    return _as_float(value)


def probability(name: str, value: object) -> float:
    return number(name, value, 0, 1)


def probabilities(name: str, value: object) -> tuple[float, ...]:
    """One probability or several, without repeats."""
    return tuple(dict.fromkeys(probability(name, item) for item in as_list(value)))


def count(name: str, value: object, minimum: int = 1) -> int:
    """A whole number of at least `minimum`."""
    if not (_as_float(value).is_integer() and _as_float(value) >= minimum):
        raise PygetsError(
            f"{name} must be a whole number of at least {minimum}, not {brief(value)}."
        )
    return int(_as_float(value))


def flag(name: str, value: object) -> bool:
    if not (isinstance(value, int | np.bool_ | np.integer) and value in (0, 1)):
        raise PygetsError(f"{name} must be True or False, not {brief(value)}.")
    return bool(value)


def choice(name: str, value: object, allowed: Collection[str]) -> str:
    if not (isinstance(value, str) and value in allowed):
        options = ", ".join(map(repr, allowed))
        raise PygetsError(f"{name} must be one of {options}, not {brief(value)}.")
    return value


def abbreviated(name: str, value: object, allowed: Collection[str]) -> str:
    """A choice that may be cut short as R allows, such as "w" for "white"."""
    starting = [item for item in allowed if isinstance(value, str) and item.startswith(value)]
    return starting[0] if len(starting) == 1 else choice(name, value, allowed)


def as_list(value: object) -> list[object]:
    """None as no items, a scalar or a string as one, and anything else as its items."""
    if value is None:
        return []
    if isinstance(value, np.ndarray):
        return list(value.ravel().tolist())
    if isinstance(value, range):
        refuse_above(MOST_ITEMS, len(value), "items in a list", "Shorten the range.")
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def lags(name: str, value: object) -> tuple[int, ...]:
    """Lags listed as in R: 4 is lag 4 alone, and 0 or None is no lag."""
    if isinstance(value, Iterable) and not isinstance(value, str | np.ndarray):
        value = itertools.islice(value, MOST_LAGS + 1)
    items = as_list(value)
    if len(items) > MOST_LAGS:
        raise PygetsError(f"The limit is {MOST_LAGS:,} lags, and {name} has more. List fewer.")
    if len(items) == 1 and _as_float(items[0]) == 0:
        return ()
    return tuple(dict.fromkeys(count(f"Each lag in {name}", item) for item in items))
