import numpy as np
import pytest

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.motion.rule import OnEdge
from ftrv_pipeline.strategies.strategy import Move, State, Team
from ftrv_pipeline.strategies.team_chain import team_chain
from ftrv_pipeline.strategies.walks import walk_team
from tests.support.figure_one import FIGURE_ONE, PATH
from tests.support.strategies import random_strategy

LONG = Graph({("A", "B"): 1000, ("B", "A"): 3000}, {"A": 1})


def test_a_stretch_on_edges_is_one_state():
    found = team_chain(LONG, walk_team(LONG, "AB", 1500))
    assert found.chain.duration.tolist() == [2999, 1, 999, 1]
    assert (found.elapsed, found.period, found.configurations) == (499, 4000, 4000)
    assert found.configuration(0, found.elapsed) == State((OnEdge("B", "A", 500),))


@pytest.mark.parametrize("seed", range(12))
def test_every_tick_gives_the_same_configurations(seed):
    strategy = random_strategy(seed)
    for team in strategy.teams:
        short, full = team_chain(strategy.graph, team), team_chain(strategy.graph, team, every_tick=True)
        inside = [
            short.configuration(s, e) for s, ticks in enumerate(short.chain.duration) for e in range(ticks)
        ]
        assert len(inside) == len(full.states) and set(inside) == set(full.states)
        assert short.period == full.period and short.state_of_no_return() is None
        np.testing.assert_allclose(np.bincount(short.chain.sources, short.p), 1)


def test_a_random_walk_on_a_path_has_period_two():
    assert team_chain(PATH, FIGURE_ONE["b"].teams[0]).period == 2


def test_repeated_moves_are_added_up():
    rules = {State(("A",)): (Move(("B",), 0, 0.5),) * 2, State(("B",)): (Move(("A",), 0, 1.0),)}
    assert team_chain(PATH, Team(State(("A",)), rules)).deterministic


@pytest.mark.parametrize(
    ("head", "message"), [("B", "'B' with memory 0, which has no rule"), ("E", "No edges")]
)
def test_a_broken_team_is_named(head, message):
    with pytest.raises(InputError, match=message):
        team_chain(PATH, Team(State(("A",)), {State(("A",)): (Move((head,), 0, 1.0),)}))
