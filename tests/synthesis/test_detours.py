"""`optimiser.start` after a lane has been closed."""

from dataclasses import replace

import ftrv_pipeline as ftrv
from ftrv_pipeline.fleet.timetable import timetable
from tests.fleet.shift.sites import both_ways, ring, routes, star

SQUARE = ftrv.Graph(
    both_ways([("A", "B", 2), ("B", "C", 2), ("C", "A", 2), ("C", "X", 2), ("X", "A", 1)]), list("ABC")
)


def start_without(plan, *lane):
    edges = {edge: ticks for edge, ticks in plan.graph.edges.items() if edge not in (lane, lane[::-1])}
    graph = replace(plan.graph, edges=edges)
    return ftrv.Search(start=plan).start_for(
        ftrv.Problem(graph, ftrv.Agents(plan.agents, clearance=plan.clearance))
    )


def test_a_route_takes_the_shortest_way_round_a_closed_lane():
    start = start_without(routes(SQUARE, ("A B C", 0)), "C", "A")
    (route,) = timetable(start, duration=7).routes
    assert [(stop.name, stop.time) for stop in route] == [("A", 0), ("B", 2), ("C", 4), ("X", 6), ("A", 7)]


def test_there_is_no_start_if_the_agents_would_meet_on_the_detour():
    # Without one lane the ring is a path, on which two agents with one route must meet head-on.
    assert start_without(ring(), "E", "F") is None


def test_a_randomised_plan_gets_no_detour():
    plan = replace(
        star(), graph=replace(star().graph, edges={**star().graph.edges, **both_ways([("x", "y", 1)])})
    )
    assert start_without(plan, "x", "y").teams == plan.teams
    assert start_without(plan, "hub", "x") is None
