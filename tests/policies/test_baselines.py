import csv
import math
import random
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from ftrv_pipeline import Graph, read_map, simulate
from ftrv_pipeline.policies.baselines.reactive import ReactivePolicy
from ftrv_pipeline.policies.baselines.sebs import SebsPolicy
from ftrv_pipeline.policies.choice import BUILT_IN
from ftrv_pipeline.policies.view import View
from tests.support.graphs import both_ways, two_way
from tests.support.strategies import random_graph

NAMES = [str(number) for number in range(12)]
LANES = dict.fromkeys(pairwise([*NAMES, NAMES[0]]), 1)
RING, ONE_WAY = two_way(LANES), Graph(LANES, NAMES)


def choices(policy, last_visit, own_last_visit=None, headings=()):
    """Return all that the policy may choose at a hub, at time 100, whose lanes take 1, 2 and 10."""
    near, others = {"A": 1, "B": 2, "C": 10}, dict(enumerate(["H", *headings]))
    visits = [dict(zip("ABC", times, strict=True)) for times in (last_visit, own_last_visit or last_visit)]
    view = View(0, 100, "H", near, *visits, others, RING, random.Random(0))
    return "".join(sorted({policy.choose(view) for _ in range(30)}))


def test_cr_goes_by_its_own_visits_and_breaks_ties_at_random():
    assert choices(ReactivePolicy(), (0, 90, 90), own_last_visit=(50, 40, 45), headings="B") == "B"
    assert choices(ReactivePolicy(), (10, 20, 10)) == "AC"


def test_sebs_shuns_what_others_head_for_and_then_takes_the_largest_gain():
    # The gains are 10 / 1, 30 / 2 and 100 / 10.
    found = [
        choices(SebsPolicy(), (90, 70, 0), (0, 99, 99), headings)
        for headings in ("", "B", "AB", "ABC", "ABBC")
    ]
    assert found == ["B", "AC", "C", "B", "AC"]


@pytest.mark.parametrize("graph", [RING, ONE_WAY])
@pytest.mark.parametrize("starts", [["0", "0", "0"], ["0", "1", "7"]])
def test_cyclic_spaces_itself_evenly_and_closes_ranks_only_after_an_announced_loss(graph, starts):
    def gaps(**absence):
        seen = simulate("cyclic", graph=graph, starts=starts, warm_up=100, duration=120, **absence)
        return round(seen.mean_gap, 1), seen.worst_idleness

    assert [gaps(), gaps(lost={1: 50}), gaps(faulty=[1])] == [(4, 4), (6, 6), (6, 8)]


def test_cyclic_finds_the_short_tour_among_long_chords():
    chords = {(NAMES[at], NAMES[(at + 5) % 12]): 2 for at in range(12)}
    assert simulate("cyclic", graph=two_way(chords | LANES), agents=1, duration=60).worst_idleness == 12


def test_cyclic_inspects_a_target_once_a_lap_though_it_passes_twice():
    graph = replace(two_way({"AB": 1, "BC": 1}), dwell={"A": 5, "B": 5, "C": 6})
    assert simulate("cyclic", graph=graph, agents=2, duration=100).worst_idleness == (4 + 16) / 2


def test_cyclic_waits_only_where_it_may():
    graph = replace(ONE_WAY, no_halt=NAMES[1:])
    assert simulate("cyclic", graph=graph, starts=["3", "4"], duration=60).worst_idleness == 6
    # With nowhere to wait, the agents stay one tick apart.
    assert simulate("cyclic", graph=replace(graph, no_halt=NAMES), starts=["3", "4"]).worst_idleness == 11


def test_partition_divides_by_the_starts_and_again_after_an_announced_loss():
    path = two_way(dict.fromkeys(pairwise("ABCDEF"), 1))

    def gaps(starts, **absence):
        seen = simulate("partition", graph=path, starts=list(starts), warm_up=50, duration=100, **absence)
        return [seen.targets[end].worst_idleness for end in "AF"]

    assert (gaps("BE"), gaps("AD")) == ([4, 4], [2, 6])
    assert (gaps("BE", lost={0: 20}), gaps("BE", faulty=[0])) == ([10, 10], [math.inf, 4])
    assert gaps("CC") == [5, 5]  # Agents with one start share one tour.


def test_partition_gives_each_room_its_own_agent():
    rooms = {(f"{room}{a}", f"{room}{b}"): 1 for room in "xyz" for a, b in ("01", "12", "20")}
    graph = two_way(rooms | {("x0", "y0"): 20, ("y0", "z0"): 20})
    assert simulate("partition", graph=graph, agents=3, duration=60, runs=3).worst_idleness == 3


@pytest.mark.parametrize("policy", BUILT_IN)
def test_each_policy_serves_two_separate_buildings(policy):
    graph = Graph(both_ways({"AB": 1, "CD": 3}) | {("B", "C"): 1}, list("ABCD"))
    seen = simulate(policy, graph=graph, agents=2, duration=60, runs=3)
    assert [seen.targets[name].worst_idleness for name in "ABCD"] == [2, 2, 6, 6]


@pytest.mark.parametrize("policy", BUILT_IN)
@pytest.mark.parametrize("seed", range(8))
def test_each_policy_serves_every_target_of_an_awkward_map(policy, seed):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 6)
    first, second, *others = graph.vertices
    targets = graph.vertices[: 1 + seed % 4]
    graph = replace(graph, targets=targets, dwell={first: seed % 3}, no_halt=others).with_stays([second])
    lost = {0: 10 * graph.tick} if seed % 2 else None
    seen = simulate(
        policy, graph=graph, agents=2 + seed // 2, seed=seed, lost=lost, duration=1500 * graph.tick
    )
    assert 0 < seen.mean_idleness <= seen.worst_idleness < 1000 * graph.tick


@pytest.mark.parametrize("policy", BUILT_IN)
def test_the_figures_match_an_independent_implementation(policy, shared):
    with (shared / "maps" / "baselines.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if (row["map"], row["policy"]) == ("example", policy))
    graph = read_map(next((shared / "maps").rglob("example.graph")), tick=1)
    # The figure of `cr` depends on the starts, and hardly on the duration.
    length = {"runs": 40, "duration": 3000} if policy == "cr" else {"runs": 3, "duration": 40_000}
    seen = simulate(policy, graph=graph, agents=int(row["agents"]), **length)
    if policy in ("cyclic", "partition"):
        assert seen.mean_idleness <= float(row["mean_idleness"])
        assert seen.worst_idleness <= float(row["worst_idleness"])
    else:
        assert seen.mean_idleness == pytest.approx(float(row["mean_idleness"]), rel=0.1)
