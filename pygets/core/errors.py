"""Errors, and the notes that a public call collects and warns of when it ends."""

import difflib
import inspect
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import NamedTuple, cast

from pygets.core.code_pages import encodable, spelt_out


class PygetsError(ValueError):
    """Bad data or options. The message names the cause and the remedy.

    Examples
    --------
    >>> from pygets import PygetsError, isat
    >>> try:
    ...     isat([1.0, 3.0, 2.0, 5.0], t_pval=5)
    ... except PygetsError as error:
    ...     print(error)
    t_pval must be a number between 0 and 1, not 5.
    """

    def __str__(self) -> str:
        return encodable(spelt_out(super().__str__()), sys.stdout)


class UnknownOptionError(PygetsError, TypeError):
    """A call that does not match the function's signature."""


class PygetsWarning(UserWarning):
    """A doubtful result. The result's summary repeats the message.

    Examples
    --------
    >>> import warnings
    >>> from pygets import PygetsWarning, arx
    >>> with warnings.catch_warnings(action="ignore", category=PygetsWarning):
    ...     fit = arx([1.0, 3.0, 2.0, 5.0], mxreg=[2, 2, 2, 2])
    >>> fit.notes
    ("Dropped 'mxreg1': collinear with the regressors before it.",)
    """


class DataWarning(PygetsWarning):
    """The data were adjusted before fitting, for example by dropping a collinear column.

    Examples
    --------
    >>> import warnings
    >>> from pygets import DataWarning, arx
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     fit = arx([1.0, 3.0, 2.0, 5.0], mxreg=[2, 2, 2, 2])
    >>> caught[0].category is DataWarning
    True
    """


class SelectionWarning(PygetsWarning):
    """The search could not run as asked, or its model is doubtful.

    Examples
    --------
    >>> import warnings
    >>> from pygets import SelectionWarning, datasets, getsm
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     fit = getsm("flow ~ 1", datasets.load("nile"))  # its residuals are autocorrelated
    >>> caught[0].category is SelectionWarning
    True
    """


class InferenceWarning(PygetsWarning):
    """A standard error or a p-value should not be taken at face value.

    Examples
    --------
    >>> import warnings
    >>> from pygets import InferenceWarning, arx
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     fit = arx([2.0, 4.0, 6.0, 10.0], mxreg=[1, 2, 3, 5])  # an exact fit
    >>> caught[0].category is InferenceWarning
    True
    """


class ConvergenceWarning(PygetsWarning):
    """An iterative estimator stopped before it converged.

    Examples
    --------
    >>> import warnings
    >>> from pygets import ConvergenceWarning, logitx
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     fit = logitx([1, 0, 1, 1], control={"iter_max": 1})
    >>> caught[0].category is ConvergenceWarning
    True
    """


def caller() -> tuple[FrameType, int]:
    """The innermost frame of user code, and how many frames above this call it lies."""
    frame, depth = cast(FrameType, inspect.currentframe()), 0
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("pygets."):
        frame, depth = frame.f_back, depth + 1
    return frame, depth


class Note(NamedTuple):
    """A doubt about a result."""

    message: str
    category: type[PygetsWarning]

    def show(self) -> None:
        """As a Python warning, at the user's line."""
        warnings.warn(encodable(self.message, sys.stderr), self.category, stacklevel=caller()[1])


class _Collector(NamedTuple):
    notes: list[Note]
    announce: Callable[[Note], None]


# Each thread has its own, unlike the filters of the module `warnings`.
_collector: ContextVar[_Collector | None] = ContextVar("notes", default=None)


def is_collecting() -> bool:
    return _collector.get() is not None


@contextmanager
def collected_notes(announce: Callable[[Note], None] | None = None) -> Iterator[list[Note]]:
    """The notes of the calls inside, in place of their warnings. Pass on any that matter.

    Announcements go to `announce`, or else among the notes.
    """
    notes: list[Note] = []
    token = _collector.set(_Collector(notes, announce or notes.append))
    try:
        yield notes
    finally:
        _collector.reset(token)


def warn(message: str, category: type[PygetsWarning]) -> str:
    """Have the public call warn of this when it ends. Returns the message, for `result.notes`."""
    message = spelt_out(message)
    if (collector := _collector.get()) is None:
        Note(message, category).show()
    else:
        collector.notes.append(Note(message, category))
    return message


def announce(message: str, category: type[PygetsWarning]) -> None:
    """Warn at once, of a long wait that the user may want to interrupt."""
    collector = _collector.get()
    (Note.show if collector is None else collector.announce)(Note(message, category))


def suggestion(name: object, known: Iterable[object]) -> str:
    """A sentence, with a leading space, that offers the nearest known name or lists a few."""
    names = list(dict.fromkeys(map(str, known)))
    if close := nearest(name, names):
        return f" Did you mean {close!r}?"
    return f" Choose from {listing(map(repr, names), 12)}." if names else ""


def nearest(name: object, known: Iterable[str]) -> str | None:
    by_folded = {item.casefold(): item for item in known}
    close = difflib.get_close_matches(str(name).casefold(), by_folded, n=1, cutoff=0.6)
    return by_folded[close[0]] if close else None


def shortened(text: str, most: int = 80) -> str:
    """The text on one line, without its middle if it is long."""
    line = " ".join(text.split()) if "\n" in text else text
    return line if len(line) <= most else f"{line[: most - 23]}...{line[-20:]}"


def brief(value: object) -> str:
    """A user's value for a message: its repr, cut short."""
    if hasattr(value, "iloc"):
        return f"a {type(value).__name__}"
    return shortened(repr(value))


def listing(items: Iterable[object], most: int = 6) -> str:
    """Items separated by commas, cut short when there are many."""
    texts = [str(item) for item in items]
    shown = [shortened(text) for text in texts[:most]]
    while len(shown) > 2 and sum(map(len, shown)) > 25 * most:
        shown.pop()
    return ", ".join(shown) + (f" and {len(texts) - len(shown)} more" * (len(texts) > len(shown)))
