import math
from dataclasses import replace
from itertools import combinations, product

import networkx as nx
import pytest

import ftrv_pipeline as ftrv
from ftrv_pipeline.evaluation.intervals import IntervalCheck, check_intervals, longest_gaps
from ftrv_pipeline.motion.rule import advance
from ftrv_pipeline.strategies.strategy import Move, State, Strategy, Team
from ftrv_pipeline.strategies.walks import walk_team
from tests.support.graphs import two_way
from tests.support.strategies import random_strategy


def joint_chain(strategy):
    """Every tick of all teams together, by brute force."""

    def after(team, state):
        heads = tuple(place[1] for place in state.at) if state not in team.rules else None
        for to, memory, _ in team.rules.get(state) or [(heads, state.memory, 1)]:
            yield State(
                tuple(advance(strategy.graph, *pair) for pair in zip(state.at, to, strict=True)), memory
            )

    chain, queue = nx.DiGraph(), [tuple(team.start for team in strategy.teams)]
    for states in queue:
        for following in product(*map(after, strategy.teams, states)):
            queue += [following] * (following not in chain and following != queue[0])
            chain.add_edge(states, following)
    return chain


def gap_by_brute_force(strategy, chain, target, faults):
    gaps = []
    for working in combinations(range(strategy.agents), strategy.agents - faults):
        places = {states: sum((state.at for state in states), ()) for states in chain}
        away = chain.subgraph(states for states in chain if all(places[states][n] != target for n in working))
        if not nx.is_directed_acyclic_graph(away):
            return math.inf
        gaps.append(nx.dag_longest_path_length(away) + 2 if away else 1)
    return max(gaps) * strategy.graph.tick


def test_the_longest_gaps_agree_with_brute_force():
    finite_by_chance = 0
    for seed in range(60):
        strategy = random_strategy(seed, agents=2 + seed % 3 // 2, size=3 + seed % 2)
        chain, targets = joint_chain(strategy), list(strategy.graph.targets)
        for faults in (0, 1):
            expected = {target: gap_by_brute_force(strategy, chain, target, faults) for target in targets}
            assert longest_gaps(strategy, targets, faults) == expected, (seed, faults)
            is_random = not any(team.deterministic for team in strategy.teams)
            finite_by_chance += is_random * sum(map(math.isfinite, expected.values()))
    assert finite_by_chance > 20


def test_a_coin_keeps_the_middle_of_a_path_but_not_its_ends():
    graph = replace(two_way({"AB": 1, "BC": 1}), intervals={"A": 100, "B": 2}, unit="s")
    back, toss = (Move(("B",), 0, 1.0),), (Move(("A",), 0, 0.5), Move(("C",), 0, 0.5))
    team = Team(State(("B",)), {State(("A",)): back, State(("B",)): toss, State(("C",)): back})
    evaluation = ftrv.evaluate(Strategy(graph, (team,)))
    assert evaluation.kept is False and evaluation.intervals.longest_gaps == {"A": math.inf, "B": 2}
    assert evaluation.intervals.sentence == "The intervals are missed at 1 of 2 targets: 'A' without limit."


def test_a_route_misses_by_what_its_lap_passes_the_interval():
    graph = replace(two_way({"AB": 2, "BC": 3}), tick=0.1, intervals={"A": 1.0, "B": 0.5, "C": 0.7}, unit="s")
    check = check_intervals(Strategy(graph, (walk_team(graph, "ABCB"),)))
    assert check.missed == pytest.approx({"C": 0.3, "B": 0.1}) and list(check.missed) == ["C", "B"]
    assert "'C' by 0.3 s (1 against 0.7)" in check.sentence


def test_an_inspection_counts_when_it_is_complete():
    graph = replace(two_way({"AB": 2}), dwell={"A": 3}, intervals={"A": 7})
    assert check_intervals(Strategy(graph, (walk_team(graph, "AAAAB"),))).longest_gaps == {"A": 7}
    assert check_intervals(Strategy(replace(graph, intervals={}), (walk_team(graph, "AB"),))) is None


@pytest.mark.parametrize(("gap", "share"), [(72.1, 73), (7, 7), (100, 100)])
def test_the_share_that_is_promised_is_rounded_up(gap, share):
    assert f"more than {share}% of" in IntervalCheck({"A": 100}, {"A": gap}).sentence
