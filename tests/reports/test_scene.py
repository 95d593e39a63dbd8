import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from ftrv_pipeline.graphs import builtin
from ftrv_pipeline.graphs.graph import Graph, Position
from ftrv_pipeline.reports import wording
from ftrv_pipeline.reports.page.team_cards import team_cards
from ftrv_pipeline.reports.picture.sheet import arrange
from ftrv_pipeline.reports.positions import lay_out
from ftrv_pipeline.reports.scene import Scene
from ftrv_pipeline.simulation.simulator import Simulator
from ftrv_pipeline.strategies.strategy import Strategy
from ftrv_pipeline.strategies.walks import merge_teams, walk_team
from tests.reports.plans import INSPECTING
from tests.support.figure_one import FIGURE_ONE

RING = builtin.cycle(20)
TRIANGLE = {edge: 1 for pair in pairwise("ABCA") for edge in (pair, pair[::-1])}


def test_own_coordinates_keep_their_shape():
    positions = {"A": Position(10, 5), "B": Position(50, 5), "C": Position(10, 25)}
    points = lay_out(Graph(TRIANGLE, {"A": 1}, positions=positions)).points
    assert points.tolist() == [[-0.5, -0.25], [0.5, -0.25], [-0.5, 0.25]]


def test_longitude_shrinks_towards_the_pole():
    positions = {"A": Position(0, 60), "B": Position(0.002, 60), "C": Position(0, 60.001)}
    layout = lay_out(Graph(TRIANGLE, {"A": 1}, positions=positions, geographic=True))
    assert layout.size == pytest.approx((1, 1), abs=1e-3)


def test_levels_stand_side_by_side_in_order():
    levels = {"A": "L10", "B": "L2", "C": "L1"}
    positions = {name: Position(at, at, level) for at, (name, level) in enumerate(levels.items())}
    layout = lay_out(Graph(TRIANGLE, {"A": 1}, positions=positions))
    assert layout.levels == ("L1", "L2", "L10")
    assert arrange(replace(layout, size=(1, 1), spacing=0.1), 750, 720)[:2] == (3, 1)


def test_a_vertex_without_coordinates_hides_no_other():
    points = lay_out(Graph(TRIANGLE, {"A": 1}, positions={"A": Position(0, 0), "B": Position(1, 0)})).points
    assert min(math.dist(points[2], other) for other in points[:2]) > 0.3


def test_without_coordinates_a_ring_is_round():
    points = lay_out(replace(RING, positions={})).points
    assert np.linalg.norm(points, axis=1) == pytest.approx(0.5, abs=0.02)


def test_edges_are_weighed_by_use():
    # The first agent goes from B to A twice as often as to C.
    scene = Scene(FIGURE_ONE["c"])
    use = {(stroke.tail, stroke.head): stroke.use for stroke in scene.lines[0].strokes}
    assert use == pytest.approx({(0, 1): 1, (1, 0): 1, (1, 2): 0.5, (2, 1): 0.5}, abs=0.02)


def test_lines_on_one_lane_lie_side_by_side():
    strokes = [stroke for lines in Scene(FIGURE_ONE["d"]).lines for stroke in lines.strokes]
    places = [one.aside * (one.head - one.tail) for one in strokes if {one.tail, one.head} == {0, 1}]
    assert sorted(places) == [-1.5, -0.5, 0.5, 1.5]


@pytest.mark.parametrize("coordinated", [False, True])
def test_agents_on_one_tour_share_their_lines_and_a_card_but_no_colour(coordinated):
    tour = RING.vertices
    teams = (walk_team(RING, tour), walk_team(RING, tour[::-1]), walk_team(RING, tour, 7))
    strategy = Strategy(RING, (merge_teams(RING, teams),) if coordinated else teams)
    scene = Scene(strategy)
    assert [lines.agents for lines in scene.lines] == [[0, 2], [1]] and len(set(scene.colours)) == 3
    cards = team_cards(Simulator(strategy))
    assert [card.agents for card in cards] == [[0, 2], [1]]
    assert cards[0].summary == "Fixed route: a lap of 20 ticks, 20 targets"
    assert cards[0].route == [*tour, tour[0]]


def test_wording():
    assert wording.agents([7, 0, 1, 4, 5, 6]) == "agents 0, 1, 4 to 7"
    assert [wording.chance(p) for p in (1 / 3, 0.7071, 1e-12, 0.99999)] == [
        "1/3",
        "0.707",
        "1e-12",
        "0.99999",
    ]
    assert [wording.number(x) for x in (2 / 3, 123456.7, math.nan)] == ["0.6667", "123,457", "unknown"]
    assert wording.printable("a\x1b[2Jb") == r"a\x1b[2Jb"
    assert wording.printable("north_wing_room_12", 9) == "nort…m_12"


def test_stays_are_inspections_and_waits_and_thicken_no_line():
    (lines,) = Scene(INSPECTING).lines
    assert (lines.inspects, lines.waits) == ([1], {1: (1, 1)})
    assert [stroke.use for stroke in lines.strokes] == pytest.approx([1] * 4, abs=0.01)


def test_a_route_names_its_halts_whole_wherever_it_starts():
    graph = replace(RING.with_stays(RING.vertices), dwell={"A": 2})
    (card,) = team_cards(Simulator(Strategy(graph, (walk_team(graph, [*"AAAABB", *RING.vertices[2:]], 2),))))
    assert card.route[:3] == ["A (inspect 2 ticks, wait 1 tick)", "B (wait 1 tick)", "C"]
    assert card.route[-1] == "A" and "24 ticks" in card.summary


def test_a_promised_time_is_never_rounded_down():
    figures = [wording.rounded_up(x) for x in (253 * 0.51, 129.0301, 0.1 * 3, 2 / 3, 35255.2, 999.999)]
    assert figures == ["129.03", "129.1", "0.3", "0.6667", "35,256", "1,000"]
    assert [wording.percent(p) for p in (0, 1e-5, 0.677, 0.9999, 1)] == [
        "0%",
        "under 0.1%",
        "67.7%",
        "over 99.9%",
        "100%",
    ]
