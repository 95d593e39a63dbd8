import pytest

from ftrv_pipeline import Agents, Graph, Objective, Problem, Strategy, evaluate
from ftrv_pipeline.graphs.builtin import cycle, path
from ftrv_pipeline.search.simplify import tidy
from ftrv_pipeline.strategies.strategy import Move, State, Team
from ftrv_pipeline.strategies.walks import walk_team


def team(start, rules):
    return Team(
        State((start,), 0),
        {
            State((at,), memory): tuple(Move((to,), then, p) for to, then, p in moves)
            for (at, memory), moves in rules.items()
        },
    )


def tidied(graph, *teams, objective=None):
    agents = Agents(len(teams), coordinated=False)
    return tidy(graph, teams, Problem(graph, agents, objective or Objective()).ground, lambda: False)


def test_needless_memory_and_coins_go():
    twice = {(at, k): [(to, 0, 0.3), (to, 1, 0.7)] for at, to in ("AB", "BC", "CA") for k in (0, 1)}
    (result,) = tidied(cycle(3), team("A", twice))
    assert result.deterministic and result.memory == 1 and len(result.rules) == 3


def test_a_coin_near_a_half_becomes_a_half_and_stays():
    rules = {("A", 0): [("B", 0, 1)], ("B", 0): [("A", 0, 0.4993), ("C", 0, 0.5007)], ("C", 0): [("B", 0, 1)]}
    (result,) = tidied(path(3), team("A", rules))
    assert [move.p for move in result.rules[State(("B",), 0)]] == [0.5, 0.5]


def test_odd_probabilities_stay_where_they_gain():
    # With weights 3 and 3.1 on the ends, the best coin is a little off one half.
    graph = Graph(path(3).edges, {"A": 3.0, "C": 3.1})
    rules = {("A", 0): [("B", 0, 1)], ("B", 0): [("A", 0, 0.492), ("C", 0, 0.508)], ("C", 0): [("B", 0, 1)]}
    (result,) = tidied(graph, team("A", rules))
    assert [move.p for move in result.rules[State(("B",), 0)]] == [0.492, 0.508]


def test_memory_that_gains_stays():
    shuttle = walk_team(path(4), "ABCDCB")
    assert tidied(path(4), shuttle) == (shuttle,)


def test_the_phase_between_teams_survives_a_start_that_is_dropped():
    graph = Graph(dict.fromkeys(zip("ABCD", "BCDA", strict=True), 3), dict.fromkeys("ABCD", 1.0))
    laps = {(at, k): [(to, k ^ (to == "A"), 1)] for at, to in ("AB", "BC", "CD", "DA") for k in (0, 1)}
    teams = tidied(graph, team("A", laps), team("C", laps))
    assert [one.memory for one in teams] == [1, 1]
    assert evaluate(Strategy(graph, teams)).value == pytest.approx(5)
