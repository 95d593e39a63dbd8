from dataclasses import replace

import pytest

from ftrv_pipeline.graphs.graph import Graph, Position
from ftrv_pipeline.reports.collisions import check_collisions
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
