"""The option `plot`, which draws a result as it is returned."""

from typing import Protocol, TypeVar

from pygets.core import options


class _Plottable(Protocol):
    def plot(self) -> object: ...


_Result = TypeVar("_Result", bound=_Plottable)


def drawn(result: _Result, plot: object) -> _Result:
    if plot is not None and options.flag("plot", plot):
        result.plot()
    return result
