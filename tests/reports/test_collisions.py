from dataclasses import replace

import pytest

from ftrv_pipeline.graphs.graph import Graph, Origin, Position
from ftrv_pipeline.reports.collisions import check_collisions, ground_of, listed
from ftrv_pipeline.strategies.strategy import Strategy
from ftrv_pipeline.strategies.walks import walk_team
from tests.reports.plans import INSPECTING, on_a_ring


@pytest.mark.parametrize(
    ("gap", "clearance", "line"),
    [
        (4, 3, "Proved free of collisions: agents pass each place more than 3 ticks apart."),
        (1, None, "Proved free of collisions."),
        (3, 3, "Agents can collide, or pass within 3 ticks of each other, at 'A', 'B', 'C' and 5 more."),
        (0, None, "Agents can collide at 'A', 'B', 'C' and 5 more."),
    ],
)
def test_a_stated_clearance_is_proved_and_not_believed(gap, clearance, line):
    found = check_collisions(on_a_ring(gap, clearance))
    assert (found.line, found.proved) == (line, line.startswith("Proved"))


def test_agents_on_lanes_that_cross_fail_the_proof():
    positions = {"A": Position(0, 0), "B": Position(2, 2), "C": Position(0, 2), "D": Position(2, 0)}
    graph = Graph(dict.fromkeys(map(tuple, ("AB", "BA", "CD", "DC")), 2), {"A": 1}, positions=positions)
    strategy = Strategy(
        replace(graph, unit="s"), (walk_team(graph, "AB"), walk_team(graph, "CD")), clearance=3
    )
    found = check_collisions(strategy)
    assert not found.proved and "crosses" in found.line and "planned again" in found.caveat


def test_one_agent_needs_no_proof():
    assert check_collisions(INSPECTING) is None


def side_by_side(**changes):
    """Return two agents on parallel lanes that are 0.2 m apart."""
    positions = {"A": (0, 0), "B": (4, 0), "C": (0, 0.2), "D": (4, 0.2)}
    graph = Graph(
        dict.fromkeys(map(tuple, ("AB", "BA", "CD", "DC")), 4), ["A"], positions=positions, **changes
    )
    return Strategy(graph, (walk_team(graph, "AB"), walk_team(graph, "DC")), clearance=1)


def test_a_proof_says_which_bodies_it_covers_and_bodies_that_touch_fail_it():
    assert "as points" in check_collisions(side_by_side()).caveat
    assert (
        check_collisions(side_by_side(radius=0.05)).caveat
        == "This holds for robots up to 0.1 m across that run on time."
    )
    strategy = side_by_side(radius=0.25)
    found = check_collisions(strategy)
    assert not found.proved and "planned again" in found.caveat
    assert found.line.startswith("Agents can collide: they come so near that they touch between")
    assert "so near that they touch" in "".join(listed(found.conflicts).values())
    assert {frozenset("AB"), frozenset("CD")} <= set(
        map(frozenset, ground_of(strategy.graph, found.conflicts))
    )


def test_a_file_that_is_too_old_to_record_its_zones_is_not_called_proved():
    found = check_collisions(side_by_side(origin=Origin("open_rmf", lacks_zones=True)))
    assert not found.proved and "Proved" not in found.line and "mutex group" in found.caveat
