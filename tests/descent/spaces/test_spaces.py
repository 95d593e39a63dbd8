import numpy as np
import pytest

from ftrv_pipeline import Agents, Graph, Objective, Problem, Strategy, evaluate
from ftrv_pipeline.descent.rounding import best_of, cut
from ftrv_pipeline.descent.spaces.size import estimate_size
from ftrv_pipeline.descent.spaces.space import Space
from ftrv_pipeline.descent.spaces.warm_start import first_decision, imitate
from ftrv_pipeline.descent.steps import Iterate
from ftrv_pipeline.graphs.builtin import cycle, path
from ftrv_pipeline.strategies.walks import walk_team
from tests.synthesis.small_spaces import KITE, parts_of, spaces_of

RING = Graph({("A", "B"): 2, ("B", "C"): 1, ("C", "A"): 2}, {"A": 1.0})


@pytest.mark.parametrize(
    ("graph", "agents", "phases"),
    [(path(5), 2, 2), (path(5), 3, 2), (cycle(5), 2, 1), (RING, 2, 3), (path(5), 1, 1)],
)
def test_there_is_one_space_for_each_phase_between_agents(graph, agents, phases):
    assert len(spaces_of(Problem(graph, Agents(agents, memory=1)))) == phases


def test_the_size_of_a_path_is_as_counted_by_hand():
    # Equal parity: 3*3 + 2*2 positions, each with 3 memory states; half of the 8*8 pairs of edges, 3*3 times.
    chain = spaces_of(Problem(path(5), Agents(2, memory=3)))[0].full.chain
    assert (chain.size, len(chain.successors)) == (39, 288)


@pytest.mark.parametrize("agents", [Agents(2, memory=3), Agents(3, coordinated=False, memory=2), Agents(2)])
@pytest.mark.parametrize("graph", [path(6), KITE])
def test_the_size_is_foreseen_within_a_factor_of_two(graph, agents):
    problem = Problem(graph, agents)
    size, chain = estimate_size(*parts_of(problem)), spaces_of(problem)[0].full.chain
    assert 0.5 < size.states / chain.size < 2
    assert 0.5 < size.transitions / len(chain.successors) < 2


def test_longer_edges_add_no_state_for_one_agent():
    slow = Graph({edge: 1000 * ticks for edge, ticks in KITE.edges.items()}, KITE.targets)
    assert spaces_of(Problem(slow, Agents(1, memory=1)))[0].full.chain.size == 4 + 7


@pytest.mark.parametrize("agents", [Agents(2, memory=2), Agents(2, coordinated=False, memory=2), Agents(2)])
@pytest.mark.parametrize("offsets", [(0, 4), (2, 7), (2, 5)])
def test_an_imitated_route_has_the_value_of_the_route(agents, offsets):
    problem = Problem(KITE, agents, Objective(alpha=0.5))
    teams = [walk_team(KITE, "ABCDC", offset) for offset in offsets]
    places, program, shapes = parts_of(problem)
    space = Space(places, program, shapes, first_decision(places, teams))
    # Independent teams have a component for each phase between their laps; the given phase is one of them.
    found = [best_of([one]) for one in cut(Iterate(space.full, np.log(imitate(space, teams) + 1e-9)))]
    values = [evaluate(Strategy(KITE, space.teams(one.point)), problem.objective).value for one in found]
    assert values == pytest.approx([one.value for one in found])
    assert pytest.approx(evaluate(Strategy(KITE, tuple(teams)), problem.objective).value) in values
