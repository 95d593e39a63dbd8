"""Strategies with entrances and on the map, against the definition of a visit."""

from dataclasses import replace

import numpy as np
import pytest

from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.motion.entrances import with_entrances
from ftrv_pipeline.strategies.inspections import as_planned, charged_memory, on_map
from ftrv_pipeline.strategies.stays import visit_chain
from ftrv_pipeline.strategies.strategy import Move, State, Strategy, Team
from ftrv_pipeline.strategies.team_chain import team_chain
from ftrv_pipeline.strategies.walks import walk_team
from tests.support.naive import Naive
from tests.support.strategies import random_graph, random_team

PAIR = Graph({("A", "B"): 2, ("B", "A"): 2}, {"A": 1, "B": 1}, dwell={"A": 3})


def waits(strategy, graph):
    naive = Naive(strategy)
    terms = [lambda E, V, M, v=v: E(v, 0) + V(v, 0) + M(v, 0, 4) for v in graph.targets]
    return [figure(term) for term in terms for figure in (naive.max, naive.avg)]


@pytest.mark.parametrize("seed", range(16))
def test_there_and_back_keeps_every_wait_and_needs_no_more_memory(seed):
    rng = np.random.default_rng(seed)
    graph = replace(random_graph(rng, 3 - seed % 2), dwell={"v0": 3, "v1": 1 + seed % 3})
    planning = with_entrances(graph)
    planned = Strategy(planning, (random_team(rng, planning, 1 + seed % 2, memory=2 - seed % 2),))
    mapped = on_map(graph, planned)
    back = as_planned(mapped, planning)
    assert mapped.graph is graph and team_chain(graph, mapped.teams[0]).state_of_no_return() is None
    assert team_chain(planning, back.teams[0]).state_of_no_return() is None
    assert waits(mapped, graph) == pytest.approx(waits(planned, graph))
    assert waits(back, graph) == pytest.approx(waits(planned, graph))
    assert charged_memory(graph, mapped.teams[0]) <= planned.teams[0].memory


@pytest.mark.parametrize("offset", range(8))
def test_the_way_back_keeps_the_phase(offset):
    teams = walk_team(PAIR, "AAAAAB"), walk_team(PAIR, "AAAAAB", offset)
    assert on_map(PAIR, as_planned(Strategy(PAIR, teams))).teams[1].start.at == teams[1].start.at
    assert waits(as_planned(Strategy(PAIR, teams)), PAIR) == pytest.approx(waits(Strategy(PAIR, teams), PAIR))


def test_a_coin_that_cuts_an_inspection_short_cannot_be_planned_and_its_count_is_free():
    rules = {State(("A",), n): (Move(("A",), n + 1, 0.5), Move(("B",), 0, 0.5)) for n in range(3)}
    rules |= {State(("A",), 3): (Move(("B",), 0, 1.0),), State(("B",)): (Move(("A",), 0, 1.0),)}
    team = Team(State(("B",)), rules)
    assert as_planned(Strategy(PAIR, (team,))) is None
    assert (team.memory, charged_memory(PAIR, team)) == (4, 1)


def test_a_wait_with_no_visit_needs_a_stay_at_the_entrance():
    strategy = Strategy(PAIR, (walk_team(PAIR, "AAAABAAB"),))
    assert as_planned(strategy, with_entrances(PAIR)) is None
    assert waits(as_planned(strategy), PAIR) == pytest.approx(waits(strategy, PAIR))


def test_a_stay_beyond_the_dwell_is_charged():
    assert [charged_memory(PAIR, walk_team(PAIR, "A" * ticks + "B")) for ticks in (4, 5, 6)] == [1, 2, 3]


def test_a_long_inspection_is_one_state_to_the_solvers():
    graph = replace(PAIR, dwell={"A": 500})
    chain = visit_chain(team_chain(graph, walk_team(graph, "B" + "A" * 501)))
    assert chain.chain.duration.tolist() == [1, 501, 1, 1]
    assert (chain.configuration(1, 8), chain.stayed(1, 8)) == (State(("A",), 7), (7,))
