"""The significance level at which a fit's own search keeps a chosen share of false indicators."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from pygets.core import options
from pygets.core.arrays import Floats, Ints
from pygets.core.averages import lag
from pygets.core.errors import InferenceWarning, PygetsError, SelectionWarning, warn
from pygets.core.estimate import Support
from pygets.core.limits import refuse_above
from pygets.core.ols import rounding_rss
from pygets.core.parallel import Seed, check_n_jobs, generator, seeded_map
from pygets.core.transform import TransformedOls
from pygets.inputs.design import Column
from pygets.inputs.feedback import Past, explained_variable
from pygets.inputs.formulas.bound import RFormula
from pygets.inputs.formulas.functions import Clock
from pygets.inputs.source import Regressors
from pygets.inputs.values import as_numbers
from pygets.regression.indicator_paths import dated_values
from pygets.regression.internals import estimate_of, require
from pygets.regression.recipe import Recipe
from pygets.saturation.candidates import Candidates
from pygets.saturation.internals import Saturated, last_search
from pygets.saturation.repeat import IsatCall
from pygets.search.candidates import CandidateSet, Pool, SwitchedRegressor, UserColumns

_EXPLOSION = 1e9  # in standard errors; beyond it rounding errors rival the noise


@dataclass(frozen=True, eq=False)
class _Paths:
    """Simulated histories, paths by rows of the source. Rows outside the sample are as observed."""

    y: Floats
    variable: Floats  # what the response is made from, such as c in d(log(c))


class NullModel:
    """The kept regressors with their fitted coefficients. Only the response's past is redrawn."""

    def __init__(self, candidates: Candidates, params: Floats, sigma: float) -> None:
        self.candidates, self.params, self.sigma = candidates, params, sigma
        self.design = design = candidates.design
        self.clock = Clock.of(design.source.timeline)
        source = design.source
        self.name = explained_variable(source.formula, design.response)
        known = source.formula.variables if source.formula else {}
        self.observed = as_numbers(known.get(self.name, source.y), self.name)
        sources = [column.base or column for column in design.columns]
        offered = [family.block for family in candidates.families]
        blocks = dict.fromkeys(b for b in (*(c.block for c in sources), *offered) if b)
        # By block and position: the columns that follow from y, and those that a formula computes.
        self.lags: dict[Regressors, dict[int, Past]] = {block: {} for block in blocks}
        self.terms: dict[Regressors, list[int]] = {block: [] for block in blocks}
        for block in blocks:
            self._sort_columns(block)
        self.moving = [j for j, column in enumerate(sources) if self._moves(column)]

    def samples(self, shocks: Floats) -> Iterator[tuple[Floats, Floats, Pool]]:
        """The response, regressors and candidates for each row of standardised `shocks`."""
        design, rows = self.design, self.design.rows
        with np.errstate(all="ignore"):
            paths, moved = self._run(self.sigma * shocks)
        for y, variable, values in zip(paths.y, paths.variable, moved, strict=True):
            if not (self.moving or any(self.lags.values()) or any(self.terms.values())):
                yield y[rows], design.x, self.candidates.pool  # shared, which the lock-step uses
                continue
            x = design.x.copy()
            x[:, self.moving] = values
            yield y[rows], x, self._pool(x, _Paths(y[None], variable[None]))

    def _run(self, errors: Floats) -> tuple[_Paths, Floats]:
        design, rows, count = self.design, self.design.rows, len(errors)
        fixed = np.delete(design.x, self.moving, axis=1) @ np.delete(self.params, self.moving)
        paths = _Paths(np.tile(design.source.y, (count, 1)), np.tile(self.observed, (count, 1)))
        paths.y[:, rows] = fixed + errors
        moved = np.empty((count, len(rows), len(self.moving)))
        solving = any(self.terms.values())
        if not (self.moving or solving):
            return paths, moved
        paths.variable[:, rows] = np.nan
        for t, row in enumerate(rows.tolist()):
            moved[:, t] = self._moving_values(paths, row)
            paths.y[:, row] += moved[:, t] @ self.params[self.moving]
            if not (np.abs(paths.y[:, row] - design.y[t]) < _EXPLOSION * self.sigma).all():
                raise PygetsError(
                    f"The fitted model cannot be simulated past {design.timeline.place(t)}: it "
                    "explodes, or a term that uses the response is undefined there. Check that "
                    "the regressors use only its past, and try differences or logarithms."
                )
            if solving:
                paths.variable[:, row] = self._solved(paths, row)
        return paths, moved

    def _moving_values(self, paths: _Paths, row: int) -> Floats:
        values, rows = np.empty((len(paths.y), len(self.moving))), np.array([row])
        blocks: dict[Regressors, Floats] = {}
        for place, j in enumerate(self.moving):
            column = self.design.columns[j]
            source = column.base or column
            if source.block is not None:
                if source.block not in blocks:
                    blocks[source.block] = self._block_values(source.block, paths, rows)
                values[:, place] = blocks[source.block][:, 0, source.position]
            elif source.average is not None:
                window = paths.y[:, row - source.average.reach : row + 1]
                values[:, place] = source.average(window)[:, -1]
            else:
                values[:, place] = paths.y[:, row - source.lag]
            if column.base is not None:
                values[:, place] *= dated_values(
                    column, self.design, self.design.source.timeline.times[rows]
                )
        return values

    def _block_values(self, block: Regressors, paths: _Paths, rows: Ints) -> Floats:
        """Paths by rows by columns."""
        values, observed = np.tile(block.values[rows], (len(paths.y), 1, 1)), self.design.source.y
        for position, past in self.lags[block].items():
            # As departures from the data, which need no values from before the first row.
            first = 0 if past.kind == "level" else max(int(rows[0]) - past.k, 0)
            window = slice(first, rows[-1] + 1)
            departures = np.nan_to_num(lag(paths.y[:, window] - observed[window], past.k))
            departures = departures.cumsum(axis=1) if past.kind == "level" else departures
            values[..., position] += past.slope * departures[:, rows - first]
        if terms := self.terms[block]:
            values[..., terms] = self._evaluated(block, paths.variable)[:, rows][..., terms]
        return values

    def _solved(self, paths: _Paths, row: int) -> Floats:
        formula, past = self.design.source.formula, slice(row + 1)
        if formula is None or self.name == self.design.response:
            return paths.y[:, row]
        variables = {name: values[past] for name, values in formula.variables.items()}
        variables[self.name] = paths.variable[:, past]
        return formula.solve(self.name, paths.y[:, row], variables, self.clock[past])

    def _pool(self, x: Floats, path: _Paths) -> Pool:
        sets: list[CandidateSet] = []
        for family in self.candidates.families:
            members, base, block = family.members, family.base, family.block
            if isinstance(members, SwitchedRegressor) and base is not None:
                members = replace(members, regressor=x[:, self.design.columns.index(base)])
            elif block is not None and (self.lags[block] or self.terms[block]):
                matrix = self._block_values(block, path, self.design.rows)[0]
                if not np.isfinite(matrix).all():
                    raise PygetsError(
                        "A term of uis is undefined on simulated values of the response. Model "
                        "the response in logarithms, or leave that term out."
                    )
                members = UserColumns(members.times, matrix)
            sets.append(members)
        return Pool(sets)

    def _moves(self, column: Column) -> bool:
        if (block := column.block) is None:
            return column.role in ("ar", "ewma")
        return column.position in self.lags[block] or column.position in self.terms[block]

    def _evaluated(self, block: Regressors, variable: Floats) -> Floats:
        assert block.formula is not None
        variables = {**block.formula.variables, self.name: variable}
        try:
            with np.errstate(all="ignore"):
                return block.formula.regressors(variables, self.clock)
        except PygetsError:
            if variable.ndim == 1:
                raise
        # A term such as factor() takes one path at a time.
        return np.stack([self._evaluated(block, path) for path in variable])

    def _sort_columns(self, block: Regressors) -> None:
        design, formula = self.design, block.formula
        columns = [
            Column(n, "regressor", block=block, position=j) for j, n in enumerate(block.names)
        ]
        for j, past in design.feedback_of(columns).items():
            if past.kind == "other":
                self.terms[block].append(j)
            else:
                self.lags[block][j] = past
        if (terms := self.terms[block]) and not isinstance(formula, RFormula):
            raise PygetsError(
                f"{block.names[terms[0]]!r} depends on the response, and a patsy formula cannot "
                "be simulated recursively. Write it with L() and the default formula_engine."
            )


MOST_SAMPLES = 1_000_000
_CHUNK = 25
# False indicators expected over all samples: the default gives an error near 5%.
_WANTED_FALSE, _FEWEST_FALSE = 1000, 50
_DEFAULT_SAMPLES = (200, 20_000)
_LEVELS = (1e-12, 0.5)
_NEAR = 0.1  # a miss in ln(gauge) that the local slope can correct
_MOST_TRIALS = 15


class CalibratedLevel(float):
    """A `t_pval` that also knows its Monte Carlo `std_error` and the `n_sim` behind it."""

    _details: tuple[float, int]

    def __new__(cls, level: float, std_error: float, n_sim: int) -> "CalibratedLevel":
        self = super().__new__(cls, level)
        self._details = (std_error, n_sim)
        return self

    def __reduce__(self) -> tuple[object, ...]:
        return CalibratedLevel, (float(self), *self._details)

    @property
    def std_error(self) -> float:
        """The Monte Carlo standard error of the level."""
        return self._details[0]

    @property
    def n_sim(self) -> int:
        """The number of simulated samples."""
        return self._details[1]


@dataclass(frozen=True)
class _Trial:
    """The gauge at one level. Its error is relative, and so also that of its logarithm."""

    level: float
    gauge: float
    error: float
    crowded: int


def calibrate(
    fit: Saturated, gauge: object, n_sim: object, seed: Seed, n_jobs: object
) -> CalibratedLevel:
    target, jobs = options.probability("gauge", gauge), check_n_jobs(n_jobs)
    recipe, call = last_search(fit)
    null = _null_model(fit)
    per_sample = target * len(call.candidates.pool)
    samples = _sample_count(n_sim, per_sample)
    # Every level meets the same samples, so the measured gauge rises smoothly with the level.
    stream = int(generator(seed).integers(2**63))
    _warn_of_dropped_diagnostics(fit)
    few = max(samples // 5, math.ceil(_FEWEST_FALSE / per_sample))
    first = min(target, _LEVELS[1])

    @cache
    def measure(count: int, level: float) -> _Trial:
        # The first trial tells the time of them all: about four small ones and a full one or two.
        passes = 4 + 1.5 * samples / few if (count, level) == (few, first) else 0
        return _measure(null, recipe, call, stream, jobs, count, level, passes)

    rough = _approach(partial(measure, few), target, first, 1.0)
    low, high = (measure(few, rough.level * factor) for factor in (2 / 3, 3 / 2))
    slope = math.log(high.gauge / low.gauge) / math.log(high.level / low.level)
    slope = min(max(slope, 0.1), 3.0)
    final = _approach(partial(measure, samples), target, rough.level, slope)
    miss = min(max(math.log(final.gauge / target), -_NEAR), _NEAR)
    level = final.level * math.exp(-miss / max(slope, 0.5))
    if final.error > 0.1:
        message = (
            f"The gauge at this t_pval has a Monte Carlo error of {final.error:.0%} of its size. "
            f"Set n_sim={math.ceil(samples * (final.error / 0.05) ** 2)} to bring it to 5%."
        )
        warn(message, InferenceWarning)
    if final.crowded:
        message = (
            f"In {final.crowded} of {samples} samples more indicators survived than the rows "
            "can hold; each counts as a full model. Ask for a smaller gauge."
        )
        warn(message, SelectionWarning)
    return CalibratedLevel(level, level * final.error / slope, samples)


def _null_model(fit: Saturated) -> NullModel:
    require(fit, Support.LEAST_SQUARES, "calibrate")
    recipe, call = last_search(fit)
    design, candidates, resid = recipe.start, call.candidates, estimate_of(fit).resid
    if not len(candidates.pool):
        raise PygetsError("This fit was offered no candidates. Set iis=True or sis=True first.")
    if resid is None or resid @ resid <= rounding_rss(design.y):
        raise PygetsError(
            "The fit is exact, so there is no noise to simulate. Check that the response is not "
            "built from the regressors."
        )
    # A shorter sample than the first call's comes from lags in uis, which are missing before it.
    if design.nobs > candidates.design.nobs:
        design = design.on_rows(np.searchsorted(design.rows, candidates.design.rows))
    params = np.asarray(fit.params.reindex(design.names, fill_value=0.0))  # 0 if gets deleted it
    return NullModel(replace(candidates, design=design), params, fit.sigma)


def _warn_of_dropped_diagnostics(fit: Saturated) -> None:
    """The record holds the options that finally applied, which a fallback may have changed."""
    if any("selected again without diagnostics" in note for note in fit.notes):
        message = (
            "This fit was selected without the diagnostics that were asked for, so the t_pval "
            "is calibrated for a search without them. Leave them out when you use it."
        )
        warn(message, SelectionWarning)


def _sample_count(n_sim: object, false_per_sample: float) -> int:
    if n_sim is None:
        fewest, most = _DEFAULT_SAMPLES
        samples = math.ceil(min(max(_WANTED_FALSE / false_per_sample, fewest), most))
    else:
        samples = options.count("n_sim", n_sim, 10)
    refuse_above(MOST_SAMPLES, samples, "simulated samples", "Lower n_sim.")
    needed = _FEWEST_FALSE / false_per_sample
    if samples < needed:
        more = (
            f"Set n_sim to {math.ceil(needed)} or more, or ask" if needed < MOST_SAMPLES else "Ask"
        )
        raise PygetsError(
            f"{samples} samples would keep about {samples * false_per_sample:.2g} indicators in "
            f"all, too few to measure this gauge. {more} for a larger gauge."
        )
    return samples


def _approach(
    measure: Callable[[float], _Trial], target: float, level: float, slope: float
) -> _Trial:
    """Newton steps on ln(gauge) against ln(level), and bisection when they leave the bracket."""
    below, above = 0.0, math.inf
    for _ in range(_MOST_TRIALS):
        trial = measure(level)
        miss = math.log(trial.gauge / target)
        below, above = (level, above) if miss < 0 else (below, level)
        if abs(miss) < _NEAR or above < 1.02 * below:  # the gauge can jump across the target
            return trial
        step = level * math.exp(min(max(-miss / slope, -4), 1))
        if below and math.isfinite(above):
            margin = (above / below) ** 0.25
            step = step if below * margin < step < above / margin else math.sqrt(below * above)
        else:
            slope /= 1.5  # still on one side, so the curve is flatter than assumed
        level = min(max(step, _LEVELS[0]), _LEVELS[1])
        if level == trial.level:
            break
    remedy = "Ask for a smaller gauge."
    if miss > 0:
        remedy = "Ask for a larger gauge, or drop any diagnostics or robust errors from the search."
    raise PygetsError(
        f"No t_pval gives a gauge of {target:g} with this search: at t_pval={trial.level:.3g} it "
        f"is {trial.gauge:.3g}. {remedy}"
    )


def _measure(
    null: NullModel,
    recipe: Recipe,
    call: IsatCall,
    stream: int,
    n_jobs: int | None,
    samples: int,
    level: float,
    passes: float = 0,
) -> _Trial:
    asked = replace(call, settings=replace(call.settings, estimator=call.estimation.estimator))
    calls = tuple(asked.at_level(level) if each is call else each for each in recipe.calls)
    count = partial(_count_kept, null, replace(recipe, calls=calls))
    chunks = seeded_map(
        count, samples, _CHUNK, stream, n_jobs, f"Trying t_pval={level:.2g}", passes
    )
    kept, crowded = np.concatenate(chunks).T
    mean = max(float(kept.mean()), 0.5 / samples)  # half an indicator keeps the logarithm finite
    error = float(kept.std(ddof=1)) / math.sqrt(samples) / mean
    return _Trial(level, mean / len(null.candidates.pool), error, int(crowded.sum()))


def _count_kept(
    null: NullModel, recipe: Recipe, size: int, rng: np.random.Generator
) -> list[tuple[int, bool]]:
    """For each sample, how many indicators the search keeps and whether it ran out of rows."""
    shocks, n = rng.standard_normal((size, null.design.nobs)), null.design.nobs
    if isinstance(estimator := recipe.calls[-1].estimation.estimator, TransformedOls):
        shocks = estimator.transform.simulate(shocks)
    designs, uis = [], []
    for y, x, pool in null.samples(shocks):
        designs.append(replace(null.design, y=y, x=x))
        pairs = zip(null.candidates.families, pool.sets, strict=True)
        uis.append(
            {
                f.block: s.columns(np.arange(len(s)))
                for f, s in pairs
                if f.block and s is not f.members
            }
        )
    full = min(n - len(null.design.columns), len(null.candidates.pool))
    given = set(null.design.names)
    return [
        (full, True)
        if model is None
        else (len({c.name for c in model.design.columns if c.indicator} - given), False)
        for model in recipe.repeat_each(designs, uis)
    ]
