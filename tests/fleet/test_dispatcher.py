import gc
import math
import random
import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.fleet.dispatcher import LOOKAHEAD, Blocker, Dispatcher
from ftrv_pipeline.formats.strategy_file import save_strategy
from ftrv_pipeline.strategies.strategy import Strategy
from ftrv_pipeline.strategies.walks import merge_teams
from tests.fleet import plans
from tests.fleet.plans import APART, OPPOSITE, RING, STAR, SWAP, Floor, random_plan, routes, site

NAMED = ("OPPOSITE", "FULL_RING", "CONVOY", "INSPECTING", "STAR", "TURNING", "WANDERING")


def adversary(strategy, seed, dispatcher, ticks=120):
    """Freeze some robots for a while; move the others by a hair, by a part or by all that they may.

    Reports come late and out of order. Yields after each move, until every robot has done `ticks`.
    """
    rng, agents, end = random.Random(seed), range(strategy.agents), ticks * strategy.graph.tick
    floor, frozen = Floor(strategy, seed, end), set()
    while min(floor.clocks) < end:
        if rng.random() < 0.1:
            frozen = set(rng.sample(agents, rng.randrange(strategy.agents)))
        agent = rng.choice([one for one in agents if one not in frozen])
        clock, limit = floor.clocks[agent], min(dispatcher.cleared(agent), end)
        assert limit >= clock
        share = rng.choice([1e-3, rng.random(), None, None])
        floor.move(agent, clock + share * (limit - clock) if share else limit)
        dispatcher.report(agent, rng.choice([floor.clocks[agent], clock, clock / 2]))
        if rng.random() < 0.3:
            for one in rng.sample(agents, strategy.agents):
                dispatcher.report(one, floor.clocks[one])
            last = min(agents, key=floor.clocks.__getitem__)
            assert dispatcher.cleared(last) > floor.clocks[last], "deadlock"
        yield floor


@pytest.mark.parametrize("case", [*NAMED, *range(12)])
def test_no_interleaving_causes_a_collision_an_overtaking_or_a_deadlock(case):
    strategy = getattr(plans, case) if case in NAMED else random_plan(case)
    for seed in range(2):
        *_, floor = adversary(strategy, seed, Dispatcher(strategy, seed))
        assert min(floor.clocks) == 120 * strategy.graph.tick


@pytest.mark.parametrize(
    ("walk", "time", "fault"),
    [(("ABCD", 8), 8, "at a vertex"), (("ABCD", 2), 3, "overtakes"), (("BA", 1), 0.5, "head-on")],
)
def test_the_physical_check_can_fail(walk, time, fault):
    with pytest.raises(AssertionError, match=fault):
        Floor(routes(RING, ("ABCD", 0), walk), 0, 20).move(0, time)


@pytest.mark.parametrize("case", [*NAMED, *range(6)])
def test_a_restart_from_the_last_reports_gives_the_same_answers(case):
    strategy = getattr(plans, case) if case in NAMED else random_plan(case)
    running, agents = Dispatcher(strategy, 5), range(strategy.agents)
    for step, _ in enumerate(adversary(strategy, 5, running)):
        if step % 40 == 39:
            restarted = Dispatcher(strategy, 5)
            for agent, time in reversed(running.reports.items()):
                restarted.report(agent, time)
                assert all(restarted.cleared(one) <= running.cleared(one) for one in agents)
            for agent in agents:
                assert restarted.cleared(agent) == running.cleared(agent)
                assert restarted.blocker(agent) == running.blocker(agent)


@pytest.mark.parametrize("case", [*NAMED, *range(6)])
def test_robots_on_time_are_never_held(case):
    strategy = getattr(plans, case) if case in NAMED else random_plan(case)
    dispatcher, tick = Dispatcher(strategy), strategy.graph.tick
    for now in range(1, 80):
        assert min(map(dispatcher.cleared, range(strategy.agents))) >= now * tick * (1 - 1e-12)
        for agent in range(strategy.agents):
            dispatcher.report(agent, now * tick)


@pytest.mark.parametrize("case", [*NAMED, *range(6)])
def test_a_robot_is_held_only_where_one_more_tick_would_take_the_place_that_is_named(case):
    strategy = getattr(plans, case) if case in NAMED else random_plan(case)
    dispatcher, tick, rng = Dispatcher(strategy, 2, clearance=0), strategy.graph.tick, random.Random(0)
    floor = Floor(strategy, 2, 1500 * tick)
    for _ in range(30):
        agent = rng.randrange(strategy.agents)
        limit, blocker = dispatcher.cleared(agent), dispatcher.blocker(agent)
        clock = floor.clocks[blocker.agent]
        mine, theirs = (
            floor.swept(agent, limit, limit + tick),
            floor.swept(blocker.agent, clock, blocker.until),
        )
        if blocker.kind == "vertex":
            assert clock < blocker.until and blocker.place[0] in mine[0] & theirs[0]
        else:
            (*lane, _, reached), (*other, done, _) = mine[1][0], theirs[1][0]
            assert tuple(lane) == tuple(other) == blocker.place and reached >= done
        floor.move(agent, limit if rng.random() < 0.5 else min(limit, floor.clocks[agent] + tick))
        dispatcher.report(agent, floor.clocks[agent])


def test_a_robot_goes_up_to_a_tick_before_the_vertex_that_another_has_not_left():
    dispatcher = Dispatcher(OPPOSITE)
    assert (dispatcher.cleared(0), dispatcher.blocker(0)) == (7, Blocker(1, "vertex", ("C",), 1))
    assert str(dispatcher.blocker(0)) == "agent 1 has to clear the vertex 'C' first, at 1 in its plan"
    dispatcher.report(1, 0.9)
    assert dispatcher.cleared(0) == 7
    dispatcher.report(1, 2)
    # Agent 0 leaves C at 8, and stays a tick behind the other, which has done two of that lane.
    assert (dispatcher.cleared(0), dispatcher.blocker(0)) == (9, Blocker(1, "lane", ("C", "D"), 4))


def test_the_plans_own_clearance_is_kept_unless_another_is_given():
    planned = replace(OPPOSITE, clearance=2.5)
    assert [Dispatcher(planned, clearance=given).cleared(0) for given in (None, 0, 5)] == [5, 7, 3]
    dispatcher = Dispatcher(planned)
    dispatcher.report(1, 2)
    assert dispatcher.cleared(0) == 7


def test_a_vertex_is_held_throughout_a_stay():
    dispatcher = Dispatcher(plans.INSPECTING)  # Agent 1 inspects C until 2. Agent 0 is due there at 11.
    dispatcher.report(1, 2)
    assert (dispatcher.cleared(0), dispatcher.blocker(0).until) == (10, 3)


@pytest.mark.parametrize("merged", [False, True])
def test_a_robot_is_not_held_for_one_that_shares_no_place(merged):
    strategy = Strategy(RING, (merge_teams(RING, APART.teams),)) if merged else APART
    dispatcher = Dispatcher(strategy)
    for _ in range(50):
        dispatcher.report(0, dispatcher.cleared(0))
    assert (dispatcher.cleared(0), dispatcher.blocker(0)) == (51 * LOOKAHEAD, None)


def test_agents_that_toss_their_own_coins_take_turns_at_a_hub():
    dispatcher = Dispatcher(STAR)  # Agent 0 is at the hub at 0, 8 and 16, and agent 1 at 4 and 12.
    assert [dispatcher.cleared(0), dispatcher.cleared(1)] == [7, 3]
    dispatcher.report(0, 1)
    assert (dispatcher.cleared(1), dispatcher.blocker(1)) == (11, Blocker(0, "vertex", ("H",), 9))


def test_a_crossing_and_a_lift_are_taken_in_the_planned_order():
    cross = site({"AC": 2, "BD": 2}, plans.SQUARE)
    dispatcher = Dispatcher(routes(cross, ("AC" + "A" * 8, 0), ("BD" + "B" * 8, 6)))
    assert (dispatcher.cleared(1), dispatcher.blocker(1)[:3]) == (5, (0, "crossing", ("A", "C", "B", "D")))
    tower = site(
        {"aA": 2, "AB": 3, "bB": 2}, {"a": (1, 0, "1"), "A": (0, 0, "1"), "b": (1, 0, "2"), "B": (0, 0, "2")}
    )
    dispatcher = Dispatcher(routes(tower, ("Aaaaaa", 0), ("Bbbbbb", 4)))
    assert (dispatcher.cleared(1), dispatcher.blocker(1)) == (3, Blocker(0, "lift", ("A", "B"), 1))


def test_a_crossing_that_the_plan_does_not_order_is_named(caplog):
    dispatcher = Dispatcher(routes(site({"AC": 2, "BD": 2}, plans.SQUARE), ("AC", 0), ("BD", 0)))
    assert "between 'A' and 'C' crosses" in caplog.text and dispatcher.blocker(0) is None


def test_memory_does_not_grow():
    dispatcher, counts = Dispatcher(STAR), []

    def size():
        seen, queue = set(), [dispatcher]
        for one in queue:
            if id(one) not in seen and not callable(one):
                seen.add(id(one))
                queue += gc.get_referents(one)
        return len(seen)

    for steps in (200, 3000):
        for step in range(steps):
            dispatcher.report(step % 2, dispatcher.cleared(step % 2))
        counts.append(size())
    assert dispatcher.cleared(0) > 10_000 and counts[1] < counts[0] + 50


def test_fixed_routes_restart_at_once_after_years():
    dispatcher, years = Dispatcher(OPPOSITE), 16 * 10**9
    dispatcher.report(np.int64(0), np.float64(years + 3))
    dispatcher.report(1, years)
    assert [dispatcher.cleared(0), dispatcher.cleared(1)] == [years + 7, years + 10]


def test_a_report_that_breaks_the_order_is_refused_and_changes_nothing():
    dispatcher = Dispatcher(OPPOSITE)
    dispatcher.report(0, 3)
    dispatcher.report(1, 0)
    with pytest.raises(InputError, match=r"cleared only to 7: agent 1 has to clear the vertex 'C'"):
        dispatcher.report(0, 8)
    dispatcher.report(0, 1)
    assert dispatcher.reports == {0: 3, 1: 0} and dispatcher.cleared(0) == 7


@pytest.mark.parametrize(
    ("agent", "time", "message"),
    [
        *((0, time, "how far it has got") for time in (-1, math.nan, math.inf, "3", None, 1e300)),
        (0, 1.8e9, "counted from 0"),
        *((agent, 1, "from 0 to 1") for agent in (2, -1, "0", True, None, 0.5, [0], np.arange(2))),
    ],
)
def test_a_wrong_report_is_named(agent, time, message):
    with pytest.raises(InputError, match=message):
        Dispatcher(STAR).report(agent, time)


@pytest.mark.parametrize(
    "given",
    [{"strategy": wrong} for wrong in (None, 3, RING, STAR.teams)]
    + [{key: wrong} for key in ("seed", "clearance") for wrong in ("1", True, math.nan, [1])]
    + [{"clearance": -1}, {"seed": 0.5}],
)
def test_a_wrong_argument_is_named(given):
    with pytest.raises(InputError, match=next(iter(given))):
        Dispatcher(**{"strategy": STAR} | given)


def test_arguments_with_one_plain_meaning_are_taken():
    dispatcher = Dispatcher(SimpleNamespace(strategy=STAR), 1.0)
    dispatcher.report(1.0, 2)
    assert dispatcher.cleared(0.0) == 7
    assert repr(dispatcher) == "<Dispatcher of 2 robots, of which 1 have reported>"


def test_two_vertices_at_one_position_are_taken_in_the_planned_order():
    graph = site({"aA": 3, "bB": 3}, {"a": (-3, 0), "A": (0, 0), "B": (0, 0), "b": (3, 0)})
    # Agent 0 is at the spot at tick 0, and agent 1 at tick 3.
    dispatcher = Dispatcher(routes(graph, ("Aa", 0), ("bB", 0)))
    assert dispatcher.cleared(1) < 3 and dispatcher.blocker(1).agent == 0
    dispatcher.report(0, 2)
    assert dispatcher.cleared(1) >= 3


def test_a_plan_without_a_positive_clearance_is_refused_with_the_remedy():
    tight = site({"AB": 1, "BC": 1, "CA": 1}, tick=0.5)
    with pytest.raises(InputError, match=r"at 'A', 'B', 'C'.*agent\.clearance=0\.5 or more"):
        Dispatcher(routes(tight, *(("ABC", offset) for offset in range(3)), clearance=0))
    with pytest.raises(InputError, match="head-on between 'A' and 'B'"):
        Dispatcher(SWAP)
    with pytest.raises(InputError, match=r"agent\.clearance=8 or more"):
        Dispatcher(replace(OPPOSITE, clearance=8))


def test_it_loads_no_heavy_library(tmp_path):
    save_strategy(STAR, tmp_path / "strategy.json")
    program = (
        "import sys; from ftrv_pipeline.fleet.dispatcher import Dispatcher;"
        "print(Dispatcher(sys.argv[1]).cleared(0), *sys.modules)"
    )
    cleared, *modules = subprocess.check_output(
        [sys.executable, "-c", program, tmp_path / "strategy.json"]
    ).split()
    assert cleared == b"7.0" and not {b"torch", b"mlflow", b"hydra", b"numba"} & set(modules)
