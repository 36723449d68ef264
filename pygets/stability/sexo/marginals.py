"""The marginal models: their saturation, and their indicators on the conditional model's sample."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from numbers import Real
from typing import TypeGuard

import numpy as np

from pygets.core import options
from pygets.core.arrays import Floats, Ints
from pygets.core.averages import lag
from pygets.core.errors import PygetsError, collected_notes, listing, suggestion, warn
from pygets.core.estimate import Estimate, critical_t
from pygets.core.ols import Ols, independent_columns, rounding_rss
from pygets.inputs.build import build_design, is_statsmodels
from pygets.inputs.calendars import first_gap
from pygets.inputs.design import Column, Design
from pygets.inputs.roles import column_lags, longest_lag
from pygets.regression.arx import final_estimate, longest_ar
from pygets.regression.estimation import Estimation
from pygets.regression.internals import design_of, error_model_of, estimate_of
from pygets.regression.result import ArxResult
from pygets.saturation.candidates import read_candidates
from pygets.saturation.isat import isat
from pygets.saturation.plan import Plan
from pygets.saturation.result import IsatResult
from pygets.search.candidates import Impulses, Pool, Steps
from pygets.search.multipath import terminal
from pygets.search.options import BlockOptions, SearchOptions
from pygets.search.refine import direct_walk
from pygets.search.saturation import CrowdedError, Problem
from pygets.search.selection import Selection
from pygets.search.split_half import Stage, halves
from pygets.selection.record import Record
from pygets.stability.lags import choose_lags, lag_prices
from pygets.stability.sexo import designs
from pygets.stability.sexo.designs import lagged_design

STEP_REACH = 2  # rows by which two models may date the same step differently
_SHORTEST_RUN = 4  # impulses; two steps explain so many at half the price


@dataclass(frozen=True, eq=False)
class Shift:
    """One retained indicator."""

    name: str
    kind: str
    row: int  # of the conditional model's sample
    coef: float
    t_stat: float
    position: int  # among its own model's columns


@dataclass(frozen=True, eq=False)
class Marginal:
    """A saturated marginal model. Arrays have one row for each of the conditional model's."""

    variable: str
    values: Floats  # NaN in any first rows that the variable lacks
    fitted: Floats  # one step ahead; NaN outside the marginal's own sample
    resid: Floats  # whitened, on the rows that have them
    shifts: tuple[Shift, ...]
    columns: Floats  # one for each shift
    regressors: tuple[str, ...]  # and any error model, in words
    model: ArxResult
    by_default: bool = False  # whether we chose it, and not the user

    @property
    def index(self) -> Floats:
        """Each indicator times its coefficient, summed."""
        return self.columns @ np.array([shift.coef for shift in self.shifts], dtype=np.float64)


def dated_shifts(design: Design, estimate: Estimate, rows: Ints, sample: Ints) -> list[Shift]:
    """The indicators that start within `sample`. `rows` and `sample` count the same data's rows."""
    shifts, tvalues = [], estimate.tvalues
    for j, column in enumerate(design.columns):
        if column.indicator is None or column.indicator.row is None:
            continue
        kind, start = column.indicator.kind, rows[column.indicator.row]
        row = int(np.searchsorted(sample, start))
        if row == len(sample) or (sample[row] != start and (row == 0 or kind == "iis")):
            continue
        shifts.append(Shift(column.name, kind, row, float(estimate.params[j]), tvalues[j], j))
    return sorted(shifts, key=lambda shift: shift.row)


def place_marginal(
    variable: str,
    values: Floats,
    model: ArxResult,
    rows: Ints,
    sample: Ints,
) -> Marginal:
    """A marginal model on the rows `rows` of the data, as the rows `sample` see it."""
    design, estimate, errors = design_of(model), estimate_of(model), error_model_of(model)
    shifts, resid = (
        dated_shifts(design, estimate, rows, sample),
        design.y - design.x @ estimate.params,
    )
    covered, own = np.isin(sample, rows), np.isin(rows, sample)
    fitted, columns = np.full(len(sample), np.nan), np.zeros((len(sample), len(shifts)))
    fitted[covered] = (design.y - errors.innovations(resid))[own]
    for column, shift in zip(columns.T, shifts, strict=True):
        column[covered] = design.x[own, shift.position]
        if shift.kind == "sis":
            column[shift.row :] = 1
        elif shift.kind != "iis" and not covered[shift.row :].all():
            raise PygetsError(
                f"The marginal model of {variable!r} lacks rows of the conditional model, where "
                f"its indicator {shift.name} is unknown. Fit both models on the same rows."
            )
    regressors = tuple(c.name for c in design.columns if not c.indicator or c.indicator.row is None)
    if parts := [name for name, _ in errors.describe()]:
        regressors += (f"errors with {' and '.join(parts)}",)
    return Marginal(
        variable,
        values[sample],
        fitted,
        errors(resid)[own],
        tuple(shifts),
        columns,
        regressors,
        model,
    )


def impulse_runs(rows: Sequence[int]) -> list[Ints]:
    """Impulses on four or more rows in a row, which mark a shift and not outliers."""
    ordered = np.sort(np.array(rows, dtype=np.intp))
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return [run for run in runs if len(run) >= _SHORTEST_RUN]


def shared_with(shift: Shift, own: Sequence[Shift], nobs: int) -> list[Shift]:
    """The conditional model's indicators that mark the same event as a marginal's `shift`."""
    if shift.kind == "decay":
        return [each for each in own if 0 <= each.row - shift.row <= STEP_REACH]
    if shift.kind != "iis":
        return [each for each in own if abs(each.row - shift.row) <= STEP_REACH]
    impulses = [each for each in own if each.kind in ("iis", "decay") and each.row == shift.row]
    # Two steps make an impulse. At either end of the sample, one does.
    edges = {shift.row, shift.row + 1} - {0, nobs}
    steps = [each for each in own if each.kind == "sis" and each.row in edges]
    return impulses + (steps if len(steps) == len(edges) else [])


_PERIODS = (2, 3, 4, 5, 6, 7, 12, 24, 52)
_PILOT_LEVEL = 0.005
_MOST_MOVES = 6  # of the search for the shifts that compete with the lags
_SURCHARGE = 3.0  # on any lag but the next, as there are several to pick from
_PERSISTENT = 0.8  # the sum of the own lags' coefficients


def adequate_design(design: Design, name: str, variables: Mapping[str, Floats]) -> Design:
    """The paper's marginal model, with what else it takes to leave only the shifts unexplained."""
    lags, terms = longest_lag(design), _calendar_terms(design)
    start = lagged_design(design, name, variables, lags, terms)
    calendar = design.source.timeline.calendar
    if calendar is not None and first_gap(calendar) is not None:
        return start
    own = [Column(f"ar{k}", "ar", lag=k) for k in _further_lags(start, lags)]
    return lagged_design(design, name, variables, lags, [*own, *terms]) if own else start


def is_persistent(marginal: Design) -> bool:
    """Whether its own lags come near a unit root, which makes false steps look significant."""
    own = marginal.positions("ar")
    return bool(own) and bool(Ols()(marginal.y, marginal.x).params[own].sum() > _PERSISTENT)


def _further_lags(start: Design, present: int) -> list[int]:
    """Shifts can pass for persistence and persistence for shifts, so each gets a start."""
    prices = {
        k: price + _SURCHARGE * (k > present + 1)
        for k, price in lag_prices(start.timeline).items()
        if k > present
    }
    if not prices:
        return []
    lagged = np.column_stack([lag(start.source.y, k)[start.rows] for k in prices])
    known = np.isfinite(lagged).all(axis=1)
    if known.sum() < max(start.nobs / 2, len(start.columns) + 2 * _MOST_MOVES):
        return []
    y, x, lagged, times = start.y[known], start.x[known], lagged[known], start.rows[known]
    x = x[:, independent_columns(x)]
    if not (plain := choose_lags(y, x, lagged, prices)):
        return []
    pool = Pool([Impulses(times), Steps(times)])
    settings = SearchOptions(min(_PILOT_LEVEL, 0.5 / len(y)))

    def beside(lags: list[int]) -> Problem:
        both = np.column_stack([x, lagged[:, np.isin(list(prices), lags)]])
        return Problem(y, both, pool, settings)

    ends = []
    for first in (plain, []):
        *_, (shifts, _) = islice(direct_walk(beside(first)), _MOST_MOVES + 1)
        lags = choose_lags(y, pool.beside(x, shifts), lagged, prices)
        rss = float((Ols()(y, pool.beside(beside(lags).kept, shifts)).resid ** 2).sum())
        price = critical_t(settings.t_pval, len(y)) ** 2 * len(shifts)
        price += sum(prices[k] for k in lags)
        ends.append((len(y) * np.log(max(rss, rounding_rss(y))) + price, lags))
    return min(ends)[1]


def _calendar_terms(design: Design) -> list[Column]:
    """Seasonals and polynomial trends. A dummy for an event would hide the shift that it marks."""
    return [
        column
        for column, found in zip(design.columns, column_lags(design), strict=True)
        if column.role == "regressor"
        and found is None
        and _recurs(column.values(design.source)[design.rows[0] : design.rows[-1] + 1])
    ]


def _recurs(values: Floats) -> bool:
    noise = 1e-8 * np.nanmax(np.abs(values))
    changes = [
        values[period:] - values[:-period] for period in _PERIODS if 2 * period <= len(values)
    ]
    return any(not (np.abs(each) > noise).any() for each in (np.diff(values, 4), *changes))


DEFAULT_T_PVAL = {"saturation": 0.005, "hendry-santos": 0.025}
_T_PVAL_IF_PERSISTENT = 0.001
_AUTO = object()


@dataclass(frozen=True)
class MarginalSearch:
    method: str
    t_pval: float
    adapts: bool = False  # whether a series with persistent lags gets a stricter level
    errors: bool = False  # whether an error model takes the place of its own lags

    def __str__(self) -> str:
        if self.errors:
            return f'impulses and steps at {self.t_pval:g}, with errors="auto"'
        if self.method == "saturation":
            strict = f" ({_T_PVAL_IF_PERSISTENT:g} for a persistent series)" * self.adapts
            return f"impulses and steps at {self.t_pval:g}{strict}, refined"
        return f"impulses in two halves at {self.t_pval:g} (Hendry and Santos)"

    def saturate(self, design: Design) -> IsatResult:
        try:
            if self.errors:
                return isat(design, iis=True, sis=True, t_pval=self.t_pval, errors="auto")
            if self.method == "saturation":
                strict = self.adapts and is_persistent(design)
                level = _T_PVAL_IF_PERSISTENT if strict else self.t_pval
                return isat(design, iis=True, sis=True, t_pval=level, refine=True)
            return _union_of_halves(design, self.t_pval)
        except CrowdedError:
            raise PygetsError(
                f"{design.nobs} rows have no room for its indicators beside its "
                f"{len(design.columns)} regressors. Use a smaller t_pval, or fewer lags, as in "
                "marginal=0."
            ) from None


def is_saturated(model: object) -> TypeGuard[ArxResult]:
    """Whether a model comes from `isat`, perhaps by way of `getsm`."""
    has_indicators = isinstance(model, ArxResult) and bool(design_of(model).positions("indicator"))
    return has_indicators or isinstance(model, IsatResult)


def read_requests(
    design: Design, names: list[str], marginal: object, method: str
) -> dict[str, object]:
    """For each variable: a number of lags, a formula, a fitted model or `_AUTO`."""
    if isinstance(marginal, Real):
        return dict.fromkeys(names, options.count("marginal", marginal, 0))
    if not (marginal is None or isinstance(marginal, Mapping)):
        raise PygetsError(
            'marginal must be "lags", a number of lags, or a dict from variable to formula or '
            f'fitted model, such as {{"{names[0]}": "~ L({names[0]}, 1:2)"}}.'
        )
    given = dict(marginal or {})
    for name in given:
        if name not in names:
            raise PygetsError(
                f"marginal has {name!r}, which is not a tested variable.{suggestion(name, names)} "
                "To test another series, list it in variables=."
            )
    default = _AUTO if method == "saturation" and marginal is None else longest_lag(design)
    return {name: given.get(name, default) for name in names}


def fit_marginals(
    design: Design,
    variables: Mapping[str, Floats],
    requests: Mapping[str, object],
    search: MarginalSearch,
) -> tuple[list[Marginal], list[str]]:
    """The saturated marginal models on the conditional model's sample, and notes about them."""
    marginals, notes = [], list[str]()
    for name, request in requests.items():
        with _speaking_of(name, notes, quiet=request is _AUTO):
            try:
                fit, rows = _saturated(design, name, variables, request, search)
            except PygetsError:
                if not search.errors:
                    raise
                fit, rows = _saturated(
                    design, name, variables, request, replace(search, errors=False)
                )
                notes.append(
                    f"No error model suits {name}, as when a series explodes, is short or has "
                    "gaps. So its marginal model has lags in place of one."
                )
        placed = place_marginal(name, variables[name], fit, rows, design.rows)
        marginals.append(replace(placed, by_default=request is _AUTO))
        notes += _remarks(design, placed, design_of(fit))
    return marginals, notes


def _saturated(
    design: Design,
    name: str,
    variables: Mapping[str, Floats],
    request: object,
    search: MarginalSearch,
) -> tuple[ArxResult, Ints]:
    """A marginal model, and where its rows lie in the conditional model's data."""
    if search.errors:
        lags, terms = longest_lag(design), _calendar_terms(design)
        regression = lagged_design(design, name, variables, lags, terms, own_lags=False)
        rows = regression.rows
    else:
        regression, rows = _regression(design, name, variables, request)
    designs.require_marginal(design, regression, rows)
    return request if is_saturated(request) else search.saturate(regression), rows


def _regression(
    design: Design, name: str, variables: Mapping[str, Floats], request: object
) -> tuple[Design, Ints]:
    if request is _AUTO:
        regression = adequate_design(design, name, variables)
        return regression, regression.rows
    if isinstance(request, Real):
        lags = options.count("The number of lags", request, 0)
        regression = designs.lagged_design(design, name, variables, lags)
        return regression, regression.rows
    if isinstance(request, str):
        regression = designs.formula_design(design, name, variables[name], request)
        return regression, regression.rows
    if not (isinstance(request, ArxResult) or is_statsmodels(request)):
        raise PygetsError(
            "Give a number of lags, a formula, or a result of arx, getsm or isat, not "
            f"{type(request).__name__}."
        )
    regression = build_design(request)
    rows = designs.rows_in_data(design, regression, name, variables[name])
    inside = np.flatnonzero(np.isin(rows, design.rows))
    if is_saturated(request) or len(inside) == len(rows):
        return regression, rows
    return designs.shortened(regression, inside), rows[inside]


@contextmanager
def _speaking_of(name: str, notes: list[str], quiet: bool) -> Iterator[None]:
    """Errors and warnings from inside say which marginal model they are about.

    A model that we chose is `quiet`. Its warnings say that some indicators may be false, which
    costs the test only degrees of freedom, and their remedies are not the user's to apply.
    """
    prefix = f"Marginal model of {name!r}: "
    with collected_notes() as inner:
        try:
            yield
        except PygetsError as error:
            raise PygetsError(f"{prefix}{error}") from None
    for message, category in dict.fromkeys(inner):
        # The result has the marginal's diagnostics, and a remedy that fits better than this one.
        if not quiet and 'errors="auto"' not in message:
            notes.append(warn(f"{prefix}{message}", category))


def _remarks(design: Design, marginal: Marginal, regression: Design) -> Iterator[str]:
    subject = f"The marginal model of {marginal.variable}"
    if len(lacking := np.flatnonzero(np.isnan(marginal.fitted))):
        dates = listing(design.timeline.label(int(row)) for row in lacking)
        yield f"{subject} lacks lags or data at {dates}, so no shift was sought there."
    tested = {shift.position for shift in marginal.shifts}
    if idle := [regression.names[j] for j in regression.positions("indicator") if j not in tested]:
        yield f"{subject} has indicators with no date in the sample, not tested: {listing(idle)}."


def _union_of_halves(design: Design, t_pval: float) -> IsatResult:
    """Unlike isat's split-half search, the paper makes no last cut."""
    candidates, _ = read_candidates(
        design, iis=True, sis=False, tis=False, mis=None, dis=None, uis=None
    )
    settings = SearchOptions(t_pval)
    problem = Problem(design.y, design.x, candidates.pool, settings)
    first, second = halves(problem)
    entered = np.concatenate([first.kept, second.kept])
    if len(design.columns) + len(entered) >= design.nobs:
        raise CrowdedError
    union = Stage(entered, problem.independent(entered)[0])
    model = candidates.model(union.kept)
    estimation = Estimation(lags=(max(longest_ar(design), 1), 1))
    estimate, notes = final_estimate(model, estimation)
    only = terminal(tuple(range(len(model.columns))), "union", estimate, settings)
    record = Record(tuple(model.names), Selection((only,)), settings)
    plan = Plan(BlockOptions(), "split-half")
    return IsatResult(
        model, estimate, notes, estimation, record, candidates, plan, (first, second, union)
    )
