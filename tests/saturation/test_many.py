"""Searches that simulations repeat in lock-step, against the same searches made one by one."""

import numpy as np
import pytest
from scipy.signal import lfilter

from pygets import isat
from pygets.saturation.internals import candidates_of, plan_of
from pygets.saturation.plan import run_plan
from pygets.saturation.repeat import outcomes_in_each
from pygets.search.saturation import Problem
from pygets.selection.record import record_of

pytestmark = pytest.mark.filterwarnings("ignore::pygets.SelectionWarning")


@pytest.mark.parametrize("options", [{}, {"refine": True}, {"refine": True, "iis": True}])
def test_persistent_samples_get_the_models_and_doubts_that_each_gets_alone(options):
    """On such data refinement multiplies the indicators, which has a warning of its own."""
    samples = lfilter([1], [1, -0.9], np.random.default_rng(0).normal(size=(8, 150)))
    pilot = isat(samples[0], **options)
    offered, plan, settings = candidates_of(pilot), plan_of(pilot), record_of(pilot).options
    problems = [Problem(y, offered.design.x, offered.pool, settings) for y in samples]
    alone = [run_plan(problem, plan) for problem in problems]
    for one, together in zip(alone, outcomes_in_each(problems, plan), strict=True):
        assert together.retained.tolist() == one.retained.tolist()
        assert together.doubts == one.doubts
    assert any(one.doubts for one in alone) == plan.refine
