import math
import random

import pytest

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.fleet.delays import _running, run_delayed
from ftrv_pipeline.simulation.simulator import only_targets
from tests.fleet.plans import APART, CONVOY, INSPECTING, OPPOSITE, RING, STAR, SWAP, TURNING, routes


@pytest.mark.parametrize("dispatcher", [True, False])
def test_with_no_delay_idleness_is_the_plans_and_counts_only_finished_inspections(dispatcher):
    run = run_delayed(INSPECTING, 0, dispatcher=dispatcher, duration=220)
    # Each target has two visits in 22 ticks, 10 and 12 apart: (55 + 78) / 22.
    assert (run.figures.mean_idleness, run.figures.worst_idleness) == (pytest.approx(133 / 22), 12)
    assert (run.collisions, run.deadlocks, run.held) == (0, 0, 0)


@pytest.mark.parametrize("strategy", [OPPOSITE, CONVOY, INSPECTING, STAR, TURNING])
def test_late_robots_collide_without_the_dispatcher_and_never_with_it(strategy):
    safe, free = (run_delayed(strategy, 0.3, dispatcher=one, duration=1500) for one in (True, False))
    assert (safe.collisions, safe.deadlocks) == (0, 0) and safe.held > 0
    assert free.collisions > 0 and free.held == 0
    assert safe.figures.mean_idleness > run_delayed(strategy, 0, duration=1500).figures.mean_idleness


def test_a_robot_loses_the_share_that_was_asked_for():
    assert _running(random.Random(0), 0.25, 6, 200_000).mean() == pytest.approx(0.75, abs=0.01)


def test_each_head_on_meeting_is_a_collision_and_a_deadlock():
    run = run_delayed(SWAP, 0, dispatcher=False, duration=80)
    assert (run.collisions, run.deadlocks) == (20, 20)


def test_robots_at_one_spot_are_one_collision_until_they_part():
    run = run_delayed(routes(RING, ("AB", 0), ("CB", 0)), 0, dispatcher=False, duration=80)
    assert (run.collisions, run.deadlocks) == (10, 0)


def test_faults_and_chosen_targets_count():
    assert run_delayed(only_targets(APART, ["A"]), 0, duration=80, faulty=[1]).figures.mean_idleness == 4.5
    assert run_delayed(APART, 0, duration=80, faulty=[1]).figures.mean_idleness == math.inf


@pytest.mark.parametrize(
    ("share", "duration", "message"),
    [
        *((share, None, "from 0 to below 1") for share in (-0.1, 1, 10, math.nan)),
        (1 - 1e-9, None, "smaller delay"),
        (0.1, 1e12, "at most"),
    ],
)
def test_mistakes_are_named(share, duration, message):
    with pytest.raises(InputError, match=message):
        run_delayed(OPPOSITE, share, duration=duration)
