"""Long work: a parallel map with a progress bar, whose answer does not depend on `n_jobs`."""

import signal
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from numbers import Integral
from typing import TypeAlias, TypeVar

import numpy as np

from pygets.core.errors import PygetsError, PygetsWarning, announce

Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

LONG_SECONDS = 30  # about when a user starts to suspect a hang
_PILOT_SECONDS = 1.0  # of work, after which one-off costs no longer distort its pace


def generator(seed: Seed) -> np.random.Generator:
    if isinstance(seed, np.random.RandomState):  # its own stream cannot be split among processes
        return np.random.default_rng(seed.randint(2**32, size=4, dtype=np.uint32))
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise PygetsError(
            f"seed must be a whole number from 0, a numpy Generator or None, not {seed!r}."
        ) from None


def check_n_jobs(n_jobs: object) -> int | None:
    if n_jobs is None:
        return None
    if isinstance(n_jobs, Integral) and not isinstance(n_jobs, bool) and n_jobs != 0:
        return int(n_jobs)
    raise PygetsError(f"n_jobs must be a number of processes, or -1 for all cores, not {n_jobs!r}.")


def progress(items: Iterable[_Item], total: int, description: str | None) -> Iterable[_Item]:
    """Show a bar once the work has taken two seconds, on a terminal or in a notebook only."""
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    watched = in_notebook or (sys.stderr is not None and sys.stderr.isatty())
    if total < 2 or description is None or not watched:
        return items
    from tqdm import tqdm

    return tqdm(items, total=total, desc=description, delay=2, leave=False)


def in_words(seconds: float) -> str:
    minutes = float(f"{seconds / 60:.1g}")
    return "a minute" if seconds < 90 else f"{minutes:.0f} minutes" if minutes < 90 else "hours"


def announce_wait(seconds: float, tasks: int, n_jobs: int | None, what: str, remedy: str) -> None:
    """Warn at once if these seconds of work, shared among the processes, are a long wait."""
    if seconds < LONG_SECONDS:
        return
    from joblib import effective_n_jobs

    workers = min(effective_n_jobs(n_jobs), tasks)
    cores = ", or use all cores with n_jobs=-1" if workers == 1 < tasks else ""
    if seconds / workers >= LONG_SECONDS:
        announce(f"{what} may take {in_words(seconds / workers)}. {remedy}{cores}.", PygetsWarning)


def parallel_map(
    function: Callable[[_Item], _Result],
    items: Sequence[_Item],
    n_jobs: int | None,
    description: str | None,
) -> list[_Result]:
    """Map in order, with a bar if described. `n_jobs=None` defers to `joblib.parallel_config`."""
    return list(progress(_results(function, items, n_jobs), len(items), description))


def timed_map(
    function: Callable[[_Item], _Result],
    items: Sequence[_Item],
    n_jobs: int | None,
    description: str,
    remedy: str,
    passes: float = 1,
) -> list[_Result]:
    """`parallel_map`, whose first items tell whether so many `passes` will be a long wait."""
    results, spent = [], 0.0
    timed = _results(partial(_timed, function), items, n_jobs)
    for result, seconds in progress(timed, len(items), description):
        results.append(result)
        if spent < _PILOT_SECONDS <= spent + seconds:
            left = (spent + seconds) * (passes * len(items) / len(results) - 1)
            announce_wait(left, len(items), n_jobs, "This call", remedy)
        spent += seconds
    return results


def _timed(function: Callable[[_Item], _Result], item: _Item) -> tuple[_Result, float]:
    start = time.thread_time()
    return function(item), time.thread_time() - start


def _results(
    function: Callable[[_Item], _Result], items: Sequence[_Item], n_jobs: int | None
) -> Iterable[_Result]:
    results: Iterable[_Result]
    if check_n_jobs(n_jobs) == 1:
        results = map(function, items)
    else:
        from joblib import Parallel, delayed, wrap_non_picklable_objects

        try:
            parallel = Parallel(n_jobs, return_as="generator")
        except ValueError:  # the back end gives all results at once, and may not pickle closures
            calls = (wrap_non_picklable_objects(partial(function, item)) for item in items)
            return list(Parallel(n_jobs)((call, (), {}) for call in calls))
        with _interrupt_deferred(n_jobs):
            results = parallel(delayed(function)(item) for item in items)
    return results


@contextmanager
def _interrupt_deferred(n_jobs: int | None) -> Iterator[None]:
    """Workers that start meanwhile never see Ctrl-C, and so print no traceback. We stop them."""
    from multiprocessing import resource_tracker

    from joblib import Parallel, effective_n_jobs

    if sys.platform == "win32" or effective_n_jobs(n_jobs) == 1:
        yield
        return
    with Parallel(n_jobs):  # Python's and joblib's trackers unblock the signal as they start
        resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def seeded_map(
    function: Callable[[int, np.random.Generator], _Result],
    draws: int,
    chunk: int,
    seed: Seed,
    n_jobs: int | None,
    description: str,
    passes: float = 1,
) -> list[_Result]:
    """Call `function(size, rng)` on chunks that add up to `draws`, each with its own stream.

    `chunk` must not depend on `n_jobs`, or the answer would.
    """
    sizes = [min(chunk, draws - start) for start in range(0, draws, chunk)]
    tasks = list(zip(sizes, generator(seed).spawn(len(sizes)), strict=True))
    remedy = "Ask for fewer draws"
    return timed_map(lambda task: function(*task), tasks, n_jobs, description, remedy, passes)
