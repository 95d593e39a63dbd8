import importlib
import json
import subprocess
import sys
from dataclasses import replace

import pytest

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.strategy_file import save_strategy
from ftrv_pipeline.graphs.graph import Graph, Position
from ftrv_pipeline.strategies.conflicts import Conflicts, find_conflicts
from ftrv_pipeline.strategies.strategy import Move, State, Strategy, Team
from ftrv_pipeline.strategies.walks import merge_teams, walk_team
from tests.strategies.collisions import brute_force
from tests.support.graphs import two_way
from tests.support.strategies import random_strategy


def varied(seed):
    strategy = random_strategy(
        seed, agents=2 + (seed % 20 in (2, 3, 12)), size=5 + seed % 2, period=1 + seed % 7
    )
    return strategy, seed % 3 * strategy.graph.tick


def on_walks(graph, *walks):
    return Strategy(graph, tuple(walk_team(graph, walk, offset) for walk, offset in walks))


@pytest.mark.parametrize("seed", range(40))
def test_the_places_are_those_that_a_brute_force_finds(seed):
    strategy, clearance = varied(seed)
    found = find_conflicts(strategy, clearance)
    assert {(vertex,) for vertex in found.vertices} | set(found.lanes) == brute_force(strategy, seed % 3)


def test_the_places_are_those_of_the_shared_checker(shared, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(shared / "tools")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    checker = importlib.import_module("check_conflicts")
    for strategy, clearance in map(varied, range(40, 64)):
        save_strategy(strategy, tmp_path / "strategy.json")
        found = find_conflicts(strategy, clearance)
        expected = checker.conflicts(json.loads((tmp_path / "strategy.json").read_text()), clearance)
        assert sorted([*((vertex,) for vertex in found.vertices), *found.lanes]) == expected


@pytest.mark.parametrize("merged", [False, True])
def test_agents_on_a_ring_are_clear_up_to_just_under_their_gap(merged):
    graph = replace(two_way({"ab": 4, "bc": 4, "ca": 4}), tick=0.1)
    strategy = on_walks(graph, ("abc", 0), ("abc", 4))
    if merged:
        strategy = Strategy(graph, (merge_teams(graph, strategy.teams),))
    assert not find_conflicts(strategy, 0.1 + 0.2)
    assert find_conflicts(strategy, 0.31) == Conflicts(("a", "b", "c"), ())


def test_a_swap_is_a_conflict_on_the_lane_alone():
    assert find_conflicts(on_walks(two_way({"ab": 1}), ("ab", 0), ("ab", 1))) == Conflicts((), (("a", "b"),))


def test_routes_that_realign_after_a_million_million_ticks_meet_in_the_end():
    graph = Graph({("a", "x"): 1_000_002, ("x", "a"): 1, ("b", "x"): 999_982, ("x", "b"): 1}, {"x": 1})
    assert find_conflicts(on_walks(graph, ("ax", 0), ("bx", 0))).vertices == ("x",)


def test_an_inspection_holds_its_site_throughout():
    edges = {("a", "door"): 1, ("door", "b"): 5, ("b", "a"): 9, ("door", "a"): 1}
    graph = Graph(edges, {"b": 1}, entrances={"door": "b"})
    walk = ("a", "door", "b")
    assert find_conflicts(on_walks(graph, (walk, 0), (walk, 5))) == Conflicts(("b",), (("a", "b"),))
    assert find_conflicts(on_walks(graph, (walk, 0), (walk, 6))) == Conflicts((), (("a", "b"),))


def test_two_agents_in_one_lift_are_found_on_different_levels():
    levels = {"a": "1", "b": "1", "c": "2", "d": "3", "e": "3"}
    positions = {name: Position(0, float(name in "ae"), level) for name, level in levels.items()}
    graph = replace(two_way({"ab": 2, "bc": 1, "cd": 1, "de": 2}), positions=positions)
    together, in_turn = on_walks(graph, ("ab", 0), ("ed", 0)), on_walks(graph, ("ab", 0), ("ed", 2))
    assert not find_conflicts(together).vertices
    assert list(find_conflicts(together).others) == [("lift", ("b", "c", "d"))]
    assert not find_conflicts(in_turn, 1) and find_conflicts(in_turn, 2).others


@pytest.mark.parametrize(
    ("c", "d", "crosses"),
    [
        ((1, -1), (1, 1), True),
        ((1, 0), (1, 1), True),
        ((1, 0), (3, 0), True),
        ((1, 0.1), (1, 1), False),
        ((3, 0), (4, 0), False),
        ((3, -1), (1.5, 1), False),
        ((1, -1, "upstairs"), (1, 1, "upstairs"), False),
    ],
)
def test_lanes_cross_where_their_lines_do(c, d, crosses):
    positions = {"a": Position(0, 0), "b": Position(2, 0), "c": Position(*c), "d": Position(*d)}
    graph = replace(two_way({"ab": 2, "cd": 2}), positions=positions)
    found = find_conflicts(on_walks(graph, ("ab", 0), ("cd", 0)))
    assert list(found.others) == [("crossing", ("a", "b", "c", "d"))] * crosses


def test_what_cannot_be_judged_is_refused():
    graph = Graph({("a", "b"): 1, ("b", "b"): 1}, {"b": 1})
    onwards = (Move(("b",), 0, 1.0),)
    with pytest.raises(InputError, match="never returns to its start"):
        find_conflicts(
            Strategy(graph, (Team(State(("a",)), {State(("a",)): onwards, State(("b",)): onwards}),))
        )
    for clearance in (-1, float("nan"), "3", True):
        with pytest.raises(InputError, match="a time of 0 or more"):
            find_conflicts(on_walks(graph, ("b", 0)), clearance)


def test_it_loads_no_compiler():
    code = "import sys, ftrv_pipeline.strategies.conflicts; print({'numba', 'torch'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
