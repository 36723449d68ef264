"""A call of `isat` as it is repeated: on other rows or responses, and on many in lock-step."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pygets.core.arrays import Ints
from pygets.core.error_model import ErrorModel
from pygets.core.errors import PygetsError, collected_notes
from pygets.inputs.design import Design
from pygets.inputs.source import Regressors
from pygets.regression.estimation import Estimation
from pygets.regression.recipe import Call, Repeated, Repetition, Specification, specified
from pygets.saturation.candidates import Candidates, Family
from pygets.saturation.plan import Plan, SearchOutcome, after_blocks, refined, run_plan
from pygets.saturation.twins import with_unusual_twins
from pygets.search.candidates import (
    DATED_SETS,
    Indicator,
    Masked,
    Pool,
    SwitchedRegressor,
    UserColumns,
)
from pygets.search.options import SearchOptions
from pygets.search.saturation import CrowdedError, Problem, saturate_many
from pygets.search.selection import Selection
from pygets.search.transformed import plain_problem


@dataclass(frozen=True, eq=False)
class IsatCall(Call):
    candidates: Candidates
    plan: Plan
    settings: SearchOptions
    barred: Callable[[Indicator], bool] | None = None

    def on_each(
        self, samples: Sequence[Repetition], models: Sequence[Specification]
    ) -> Sequence[Repeated]:
        offers = [self._offer(*pair) for pair in zip(samples, models, strict=True)]
        if not (self.candidates.families or self.candidates.selecting or self.plan.errors):
            return [specified(offer.design, self.estimation) for offer in offers]
        problems = [
            search_problem(offer, self.estimation, self.plan, self.settings) for offer in offers
        ]
        outcomes = outcomes_in_each([problem for _, problem in problems], self.plan)
        return [
            found
            if isinstance(found, CrowdedError)
            else selected(found, offer, estimation, self.plan)
            for found, offer, (estimation, _) in zip(outcomes, offers, problems, strict=True)
        ]

    @property
    def user_blocks(self) -> list[Regressors]:
        return [family.block for family in self.candidates.families if family.block]

    @property
    def offers_indicators(self) -> bool:
        return True

    @property
    def in_lock_step(self) -> bool:
        return self.plan.method == "multi-path"

    def without_collinear(self, design: Design) -> Design:
        if (selecting := self.candidates.selecting) is None:
            return super().without_collinear(design)
        with collected_notes():
            return selecting.without_collinear(design, self.settings.tol)

    def offering(self, *kinds: str) -> "IsatCall":
        design = self.candidates.design
        families = [f for f in self.candidates.families if f.members.kind in (*kinds, "drift")]
        missing = set(kinds) - {family.members.kind for family in families}
        families += [Family(each(design.times)) for k, each in DATED_SETS.items() if k in missing]
        plan = replace(self.plan, layout=replace(self.plan.layout, explicit=None))
        return replace(self, candidates=_pooled(self.candidates, design, families), plan=plan)

    def without(self, barred: Callable[[Indicator], bool]) -> "IsatCall":
        return replace(self, barred=barred)

    def at_level(self, t_pval: float) -> "IsatCall":
        own = self.settings
        wald_pval = t_pval if own.wald_pval == own.t_pval else own.wald_pval  # unless it was set
        return replace(self, settings=replace(own, t_pval=t_pval, wald_pval=wald_pval))

    def _offer(self, sample: Repetition, model: Specification) -> Candidates:
        own, design = self.candidates, model.design
        same_rows = design.rows is own.design.rows
        rows: Ints | slice = slice(None)
        if not same_rows and self.user_blocks:  # lags in uis may have shortened the sample
            rows = np.flatnonzero(np.isin(design.rows, own.design.rows))
            design = design.on_rows(rows)
        if self.plan.layout.explicit is not None and design.nobs != own.design.nobs:
            raise PygetsError(
                "blocks lists positions in the whole sample, so the search cannot be repeated on a "
                "part of it. Fit with a number of blocks, or leave blocks out."
            )
        switched = any(family.base for family in own.families)
        if same_rows and not (switched or sample.uis or self.barred):
            return replace(own, design=design)  # the lock-step gains from a shared pool
        families = []
        for family in own.families:
            members, base, block = (
                replace(family.members, times=design.times),
                family.base,
                family.block,
            )
            if isinstance(members, SwitchedRegressor):
                if base not in sample.design.columns:  # it is collinear in these rows
                    continue
                regressor = sample.design.x[rows, sample.design.columns.index(base)]
                members = replace(members, regressor=regressor)
            elif block is not None:
                values = (
                    sample.uis[block][rows] if block in sample.uis else block.values[design.rows]
                )
                members = UserColumns(design.times, values)
            if self.barred is not None and members.kind != "drift":
                allowed = [not self.barred(members.indicator(j)) for j in range(len(members))]
                members = Masked(design.times, members, np.array(allowed, dtype=np.float64))
            families.append(replace(family, members=members))
        return _pooled(own, design, families)


def _pooled(own: Candidates, design: Design, families: Sequence[Family]) -> Candidates:
    pool = Pool([family.members for family in families])
    return replace(own, design=design, families=tuple(families), pool=pool)


class ErrorsCall(Call):
    """The last part of `IsatResult.gets`, which estimates the error model's parameters again."""

    def on_each(
        self, samples: Sequence[Repetition], models: Sequence[Specification]
    ) -> Sequence[Repeated]:
        return [
            Specification(each.design, partial(with_errors_refitted, each.design, each.estimation))
            for each in models
        ]


def with_errors_refitted(design: Design, estimation: Estimation) -> Estimation:
    if estimation.transform is None:
        return estimation
    return replace(estimation, transform=estimation.transform.refit(design.y, design.x))


def search_problem(
    candidates: Candidates, estimation: Estimation, plan: Plan, settings: SearchOptions
) -> tuple[Estimation, Problem]:
    """The estimation and the search for these candidates' own rows and weights."""
    start = candidates.design
    estimation = replace(estimation, transform=None).weighted_as(start)
    if estimation.user_estimator:
        offered = candidates.columns(np.arange(len(candidates.pool)))
        estimation = estimation.naming(start, [column.name for column in offered])
    if plan.errors is not None:
        estimation = replace(estimation, transform=ErrorModel(start.rows, weights=start.weights))
    if estimation.transform or estimation.user_estimator:
        settings = replace(settings, estimator=estimation.estimator)
    return estimation, Problem(start.y, *candidates.searched(), settings)


def selected(
    outcome: SearchOutcome, candidates: Candidates, estimation: Estimation, plan: Plan
) -> Specification:
    """The model that a search found, for `isat` itself and for every repetition."""
    design = candidates.with_rates(outcome.rates).model(outcome.retained)
    if plan.refine:  # R's search keeps its own choice
        design = with_unusual_twins(design)
    if outcome.errors is None:
        return Specification(design, lambda: estimation)
    searched = replace(estimation, transform=outcome.errors)
    return Specification(design, partial(with_errors_refitted, design, searched))


def outcomes_in_each(problems: Sequence[Problem], plan: Plan) -> list[SearchOutcome | CrowdedError]:
    """`run_plan` for each, or its error. An outcome may lack its paths, terminals and log."""
    if plan.method != "multi-path" or len(problems) == 1:
        return [_alone(problem, plan) for problem in problems]
    plain = [plain_problem(problem) for problem in problems]
    outcomes = []
    for problem, found in zip(plain, saturate_many(plain, plan.layout), strict=True):
        if found is None:
            outcomes.append(_alone(problem, plan))
            continue
        outcome = SearchOutcome(problem, found.retained, found.retained, Selection())
        outcome = after_blocks(outcome, found.by_set, found.log)
        outcomes.append(refined(outcome) if plan.refine else outcome)
    return outcomes


def _alone(problem: Problem, plan: Plan) -> SearchOutcome | CrowdedError:
    try:
        return run_plan(problem, plan)
    except CrowdedError as error:
        return error
