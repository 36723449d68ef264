"""`experiment`: run `isat` on many simulated samples."""

from __future__ import annotations

import inspect
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from pygets.core import options, parallel
from pygets.core.errors import PygetsError, SelectionWarning, collected_notes, warn
from pygets.core.limits import refuse_above
from pygets.core.parallel import Seed, check_n_jobs
from pygets.core.public import public
from pygets.saturation.calibration import MOST_SAMPLES
from pygets.saturation.internals import candidates_of
from pygets.saturation.isat import isat
from pygets.search.saturation import CrowdedError
from pygets.simulate.designs import Generate
from pygets.simulate.replications import (
    Catalogue,
    Replication,
    Setup,
    SimulatedSearch,
    named_variables,
)
from pygets.simulate.result import ExperimentResult

_CHUNK = 10
_TOGETHER, _ROWS = 5, 5000  # chunks that are searched in one lock-step, and their rows
_PILOTS = 10
_MOST_NOTES = 5
_OWN_OPTIONS = ("truth", "tolerance", "n_sim", "seed")


@public
def experiment(
    generator: Generate,
    formula: str | None = None,
    *,
    truth: Sequence[str] | None = None,
    tolerance: int = 0,
    n_sim: int = 1000,
    seed: Seed = None,
    n_jobs: int | None = None,
    **isat_options: Any,
) -> ExperimentResult:
    """Measure the gauge and potency of `isat` on simulated samples.

    The gauge is the share of irrelevant candidates that the search keeps, and the potency the
    share of the true ones. What `isat` would warn of is counted in the result's notes.

    Parameters
    ----------
    generator
        A function that draws one sample from the numpy Generator it is given, and returns a
        series, a table for `formula`, or a `Sample`. `breaks` and `lecture_design` make some.
    formula
        The model, if the generator returns a table.
    truth
        The indicators that are really there, such as `["sis26", "iis71"]`. By default those of
        each `Sample`, or else none.
    tolerance
        A kept indicator counts as a true one of its kind up to this many periods away.
    n_sim
        The number of samples.
    seed
        A seed gives the same samples whatever the other options are.
    n_jobs
        Processes, or -1 for all cores. The default is one, or what `joblib.parallel_config` says.
    **isat_options
        Any options of `isat`, except `plot` and `print_searchinfo`.

    Returns
    -------
    ExperimentResult
        The gauge and the potency with their Monte Carlo errors, and each candidate's retention.

    References
    ----------
    Castle, Doornik, Hendry and Pretis (2015), "Detecting location shifts during model selection
    by step-indicator saturation", Econometrics 3(2).

    Examples
    --------
    >>> from pygets import simulate
    >>> shift = simulate.breaks(60, steps={31: 5})
    >>> result = simulate.experiment(shift, t_pval=0.01, tolerance=1, n_sim=20, seed=1)
    >>> result.potency, result.gauge < 0.05
    (1.0, True)
    """
    _check_call(generator, formula, isat_options)
    samples, near = options.count("n_sim", n_sim, 2), options.count("tolerance", tolerance, 0)
    refuse_above(MOST_SAMPLES, samples, "simulated samples", "Lower n_sim.")
    jobs = check_n_jobs(n_jobs)
    scope = named_variables(formula, isat_options.get("mxreg"), isat_options.get("uis"))
    names = None if truth is None else options.as_list(truth)
    setup = Setup(generator, formula, names, isat_options, scope)
    with collected_notes():
        catalogue, pilot = _pilot(setup)
    sizes = [min(_CHUNK, samples - start) for start in range(0, samples, _CHUNK)]
    streams = list(zip(sizes, parallel.generator(seed).spawn(len(sizes)), strict=True))
    step = 1 if pilot is None else max(1, min(_TOGETHER, _ROWS // len(catalogue.timeline)))
    tasks = [streams[start : start + step] for start in range(0, len(streams), step)]
    work = partial(setup.replicate, catalogue, pilot)
    chunks = parallel.timed_map(
        work, tasks, jobs, f"Samples, by {_CHUNK * step}", "Ask for fewer samples"
    )
    done = tuple(each for chunk in chunks for each in chunk if each is not None)
    notes = _tallied(done)
    if len(done) < samples:
        message = (
            f"In {samples - len(done)} of {samples} samples more indicators survived than the "
            "rows can hold. They are left out, so the gauge is understated. Use a smaller t_pval."
        )
        if len(done) < 2:
            raise PygetsError(message)
        notes = (warn(message, SelectionWarning), *notes)
    return ExperimentResult(near, notes, _described(setup), catalogue, done)


def _check_call(generator: object, formula: object, given: Mapping[str, Any]) -> None:
    known = [
        p.name for p in inspect.signature(isat).parameters.values() if p.kind is p.KEYWORD_ONLY
    ]
    options.reject_unknown("experiment", given, [*known, *_OWN_OPTIONS])
    for name in ("plot", "print_searchinfo"):
        if given.get(name):
            raise PygetsError(f"{name} would act on every sample. Leave it out.")
    try:
        inspect.signature(generator).bind(None)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise PygetsError(
            "The generator must be a function of one numpy Generator, such as "
            "lambda rng: rng.standard_normal(100), or what simulate.breaks(...) returns."
        ) from None
    if not (formula is None or isinstance(formula, str)):
        raise PygetsError(
            f'The second argument is a formula such as "y ~ x", not {formula!r}. Give other '
            "options by name."
        )


def _pilot(setup: Setup) -> tuple[Catalogue, SimulatedSearch | None]:
    """Fit a sample here, so that a mistake shows before any worker starts. It does not count."""
    for attempt in range(_PILOTS):
        twins = [setup.draw(np.random.default_rng(attempt)) for _ in range(2)]
        try:
            first, second = (setup.fit(sample) for sample in twins)
        except CrowdedError:
            if attempt + 1 < _PILOTS:
                continue
            raise
        break
    one, other = candidates_of(first).design, candidates_of(second).design
    if not (np.array_equal(one.y, other.y) and np.array_equal(one.x, other.x)):
        raise PygetsError(
            "The generator gave two different samples for the same seed, so the experiment could "
            "not be repeated, and workers might share samples. Draw every random number from "
            "its argument, as in lambda rng: rng.standard_normal(100)."
        )
    catalogue = Catalogue.of(first)
    catalogue.true(setup.true_names(twins[0]))
    return catalogue, SimulatedSearch.of(first, setup.isat_options)


def _tallied(done: Sequence[Replication]) -> tuple[str, ...]:
    """One line for each kind of note. Notes of a kind open alike, apart from their numbers."""
    kinds: dict[str, list[str]] = {}
    for replication in done:
        own = {" ".join(re.sub(r"\d+", "", note).split()[:4]): note for note in replication.notes}
        for opening, note in own.items():
            kinds.setdefault(opening, []).append(note)
    return tuple(
        f"isat noted in {len(notes)} of {len(done)} samples"
        f"{', for example' if len(set(notes)) > 1 else ''}: {notes[0]}"
        for notes in sorted(kinds.values(), key=len, reverse=True)[:_MOST_NOTES]
    )


def _described(setup: Setup) -> tuple[tuple[str, str], ...]:
    name = getattr(setup.generate, "__name__", None) or _brief(setup.generate, 70)
    given = ", ".join(f"{key}={_brief(value, 30)}" for key, value in setup.isat_options.items())
    formula: Iterable[tuple[str, str]] = [("Formula", setup.formula)] if setup.formula else []
    return (("Generator", name), *formula, ("Options of isat", given or "the defaults"))


def _brief(value: object, longest: int) -> str:
    text = f"{value:.4g}" if isinstance(value, float) else repr(value)
    return text if len(text) <= longest and "\n" not in text and " at 0x" not in text else "…"
