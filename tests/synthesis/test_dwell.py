"""Dwell, through each optimiser. The values are worked out by hand or from the definitions."""

from dataclasses import replace

import pytest

from ftrv_pipeline import (
    Agents,
    FtrvError,
    Graph,
    Objective,
    Paper,
    Problem,
    Routes,
    Search,
    Strategy,
    synthesise,
)
from ftrv_pipeline.objectives.objective import PATROL
from ftrv_pipeline.strategies.inspections import charged_memory
from ftrv_pipeline.strategies.strategy import Move, State, Team
from ftrv_pipeline.strategies.walks import walk_team
from tests.support.naive import Naive


def site(lanes, dwell=2):
    edges = {pair: 1 for tail, head in lanes.split() for pair in ((tail, head), (head, tail))}
    names = sorted(set(lanes) - {" "})
    return Graph(edges, dict.fromkeys(names, 1.0), dwell=dict.fromkeys(names, dwell))


RING, PATH = site("AB BC CD DA"), site("AB BC")


def patrol(graph, **agents):
    return Problem(graph, Agents(agents.pop("count", 1), **agents), Objective(PATROL))


class Offers:
    def __init__(self, *teams):
        self.teams = teams

    def run(self, problem, context):
        context.offer(Strategy(problem.graph, self.teams))
        self.routes = context.routes()


def test_a_ring_takes_its_lanes_and_every_dwell():
    result = synthesise(patrol(RING))
    assert result.value == 12 and result.optimal and result.strategy.graph == RING


def test_routes_inspect_the_middle_of_a_path_once_a_lap():
    result = synthesise(patrol(PATH), Routes())
    assert result.value == result.routes_value == 10


@pytest.mark.parametrize("optimiser", [Search(restarts=2, steps=60), Paper(steps=60)])
def test_a_descent_keeps_to_the_memory_and_reports_the_value_on_the_map(optimiser):
    graph = replace(PATH, targets={"A": 3, "B": 1, "C": 1})
    result = synthesise(patrol(graph, memory=1), optimiser)
    terms = [lambda E, V, M, v=v, w=w: w * (E(v, 0) + 1) for v, w in graph.targets.items()]
    assert result.value == pytest.approx(Naive(result.strategy).max(*terms))
    assert result.lower_bound <= result.value == pytest.approx(result.curve[-1].best)
    assert charged_memory(graph, *result.strategy.teams) == 1
    again = synthesise(patrol(graph, memory=1), Search(restarts=1, steps=5, start=result.strategy))
    assert again.value <= result.value


def test_your_optimiser_works_on_the_map_and_counts_ticks_for_free():
    yours = Offers(walk_team(RING, "AAABBBCCCDDD"))
    assert synthesise(patrol(RING, memory=1), yours).value == 12
    assert yours.routes[0].graph == RING
    with pytest.raises(FtrvError, match="needs 2 memory states"):
        synthesise(patrol(RING, memory=1), Offers(walk_team(RING, "AAAABBBCCCDDD")))


def test_a_start_that_leaves_at_random_is_never_lost():
    graph = replace(site("AB"), targets={"A": 1}, dwell={"A": 2})
    rules = {
        State(("A",)): (Move(("A",), 0, 0.5), Move(("B",), 0, 0.5)),
        State(("B",)): (Move(("A",), 0, 1),),
    }
    start = Strategy(graph, (Team(State(("B",)), rules),))
    # From an arrival, x = 1/2 (2 + x) + 1/4 (3 + x) + 1/4 * 2 gives 9 ticks, and B is one before that.
    assert synthesise(patrol(graph), Offers(*start.teams)).value == pytest.approx(11)
    assert synthesise(patrol(graph), Search(start=start)).value == 1
