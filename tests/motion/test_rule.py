import numpy as np
import pytest

from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.motion.entrances import place_on_map, with_entrances
from ftrv_pipeline.motion.rule import Halt, OnEdge, advance, halts, occupies
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.problem import Agents, Problem
from tests.support.strategies import random_graph

PAIR = Graph({("A", "B"): 2, ("B", "A"): 3}, {"A": 1, "B": 1}, dwell={"B": 2})


@pytest.mark.parametrize("seed", range(4))
def test_the_chain_of_an_agent_takes_the_steps_of_the_rule(seed):
    graph = random_graph(np.random.default_rng(seed), 5)
    places = Places(graph)
    chain, numbers = places.roam(np.ones(5, bool), every_tick=True)
    for state, place in enumerate(map(places.place, numbers.tolist())):
        heads = graph.successors[place] if isinstance(place, str) else [place.head]
        following = numbers[chain.successors[chain.sources == state]]
        assert sorted(following) == sorted(places.number(advance(graph, place, head)) for head in heads)


def test_a_timed_route_falls_into_inspections_and_waits():
    route = zip([0, 1, 4, 5, 7, 8, 9, 10, 13, 15], "BBAABBBBAB", strict=True)
    found = list(halts(PAIR, route))
    assert found[:3] == [Halt("B", 0, 1, 0), Halt("A", 4, 5, 0), Halt("B", 7, 10, 2)]
    assert [halt.waits for halt in found] == [1, 1, 1, 0, 0]


def test_an_entrance_takes_the_lanes_and_leads_to_its_target():
    graph = with_entrances(PAIR)
    *vertices, door = graph.vertices
    assert vertices == ["A", "B"] and graph.entrances == {door: "B"} and not graph.dwell
    assert graph.edges == {("A", door): 2, (door, "A"): 3, ("B", "A"): 3, (door, "B"): 2, ("B", "B"): 1}
    assert occupies(graph, door, "B", leaving=False) == (("B", "B"),)
    assert occupies(graph, door, "A", leaving=True) == (("B", "B"), ("B", "A"))
    assert [place_on_map(graph, OnEdge(door, head, 1)) for head in "AB"] == [OnEdge("B", "A", 1), "B"]


def test_an_entrance_takes_no_name_of_the_map_and_no_formula_sees_it():
    taken = with_entrances(PAIR).vertices[-1]
    graph = Graph({("B", taken): 1, (taken, "B"): 1}, {"B": 1}, dwell={"B": 1, taken: 1})
    problem = Problem(graph, Agents(1), Objective("max(ET(v,0) for v in vertices)"))
    assert len(problem.planning.graph.vertices) == 4
    assert problem.planning.ground.summands[0].families[0].vertices.tolist() == [[0], [1]]
