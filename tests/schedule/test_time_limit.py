"""How the first pass of prices is fitted to the time that is left. The paces are given, so no clock is read."""

import pytest

from pathpack_dist.cluster.loading import loaded
from pathpack_dist.instance import in_memory
from pathpack_dist.model.options import Options
from pathpack_dist.model.stages import Core, PriceSteps, Sweeps
from pathpack_dist.model.state import Pace
from pathpack_dist.schedule.time_limit import fitted
from tests.support import random_instance

STEPS = 200
CORE = Core(temperature=0.003, reach=0.1, cycles=0, retries=0, width=3)
PASS = [PriceSteps(STEPS, 0.3, 0.03), PriceSteps(STEPS, 0.03, 0.003), CORE]


@pytest.fixture(scope="module")
def fit():
    """A scan, a step and a sweep take a second each."""
    run, _ = loaded(in_memory(random_instance(500)), Options())
    arcs = run.summary.size.arcs
    run.state.pace = Pace(*[1 / arcs] * len(Pace._fields))
    return lambda left, may_resize=True: fitted(PASS, run.summary, run.state, arcs, left, may_resize)


def test_a_long_limit_keeps_the_whole_pass(fit):
    *cooling, core = fit(10 * STEPS)
    assert [stage.steps for stage in cooling] == [STEPS, STEPS] and core == CORE


def test_a_short_limit_leaves_half_for_the_plan(fit):
    steps, core = fit(60)
    assert steps.seconds < 30 and steps.steps < 60
    assert steps.cold > PASS[1].cold and core.reach > CORE.reach, "rough prices need a wider core"


def test_a_very_short_limit_goes_to_messages(fit):
    (stage,) = fit(20)
    assert isinstance(stage, Sweeps) and 10 < stage.steps < 20


def test_sweeps_that_were_counted_out_are_not_added_to(fit):
    assert not any(isinstance(stage, Sweeps) for stage in fit(20, may_resize=False))
