"""Docks and intervals, from the map's options to the saved plan."""

import json
import math
from dataclasses import replace

import pytest
from shapely import LineString, Point

import ftrv_pipeline as ftrv
from ftrv_pipeline.strategies.walks import walk_team
from tests.graphs.roadmap.floors import Sketch, save

# The dock D is a short cut between A and C. The one-way lanes through E only serve the dock F.
SITE = "from,to,length,oneway\nA,B,5,no\nB,C,5,no\nA,D,1,no\nD,C,1,no\nB,E,1,yes\nE,F,1,yes\nF,B,1,yes\n"


@pytest.fixture
def site(tmp_path):
    (tmp_path / "site.csv").write_text(SITE)
    return tmp_path / "site.csv"


def visited(strategy):
    return {
        place
        for team in strategy.teams
        for state in team.rules
        for place in state.at
        if isinstance(place, str)
    }


@pytest.mark.parametrize(
    "optimiser", [ftrv.Routes(), ftrv.Search(restarts=2, steps=20), ftrv.Paper(steps=20)]
)
@pytest.mark.parametrize("dwell", [0, 1])
def test_a_plan_keeps_off_the_docks_and_its_file_keeps_their_edges(site, optimiser, dwell):
    graph = ftrv.read_map(site, docks=["D", "F"], targets=["A", "C"], dwell=dwell, interval=30)
    result = ftrv.synthesise(ftrv.Problem(graph, 1, "patrol"), optimiser, threads=1)
    assert visited(result.strategy) == set("ABC") and result.routes_value == 20 + 2 * dwell
    assert 4 + 2 * dwell < result.lower_bound <= result.value
    ftrv.save_strategy(result, file := site.with_name("strategy.json"))
    assert ftrv.load_strategy(file) == result.strategy and ftrv.evaluate(file).value == result.value
    saved = json.loads(file.read_text())
    assert ["A", "D", 1] in saved["edges"] and ["E", "F", 1] in saved["edges"]
    assert (saved["docks"], saved["intervals"]) == (["D", "F"], {"A": 30, "C": 30})


def test_a_module_and_the_group_of_vertices_leave_the_docks_out(site):
    graph = ftrv.read_map(site, docks=["D", "F"], targets=["A", "C"])
    plan = ftrv.StrategyModule(ftrv.Problem(graph, 1)).strategy(cut=False)
    assert visited(plan) == set("ABC") and plan.graph.docks == ("D", "F")
    assert (
        ftrv.evaluate(
            ftrv.Strategy(graph, (walk_team(graph, "ABCB"),)), "max(ET(v,0) for v in vertices)"
        ).value
        == 19
    )
    with pytest.raises(ftrv.FtrvError, match="is a dock"):
        ftrv.evaluate(ftrv.Strategy(graph, (walk_team(graph, "ADCB"),)))


def test_a_dock_is_no_target(site, caplog):
    assert set(ftrv.read_map(site, docks="D").targets) == set("ABCEF") and not caplog.text
    assert set(ftrv.read_map(site, docks="D", targets=["A", "D"]).targets) == {"A"}
    assert "a dock is not patrolled" in caplog.text
    assert set(ftrv.read_map(site, docks=["F"], largest_component=True).targets) == set("ABCD")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"docks": ["F"]}, "reach 'E' only through a dock"),
        ({"docks": ["Z"]}, "graph.docks: the map has no vertex 'Z'"),
        ({"docks": "auto"}, "marks no charger"),
        ({"docks": "docks.csv"}, "graph.docks: "),
        ({"docks": 1.5}, "graph.docks is 1.5"),
        ({"docks": ["F"], "closed": ["F->B"], "targets": ["A", "C"]}, "to the dock 'F' and back"),
        ({"docks": ["A"], "targets": ["A"]}, "Every target is a dock"),
        ({"interval": 0}, "graph.interval is 0"),
        ({"interval": {"B": 5}, "targets": ["A"]}, "'B', which is no target"),
    ],
)
def test_what_cannot_be_is_refused(site, options, message):
    with pytest.raises(ftrv.FtrvError, match=message):
        ftrv.read_map(site, **options)


def test_a_plan_keeps_two_radii_from_a_docked_robot():
    """The dock lies 0.3 m from the straight lane between A and B, so the way round by C must be taken."""
    positions = {"A": (0, 0), "B": (4, 0), "C": (2, -3), "D": (2, 0.3)}
    lanes = {("A", "B"): 4, ("A", "C"): 4, ("C", "B"): 4, ("A", "D"): 2}
    edges = {**lanes, **{(b, a): ticks for (a, b), ticks in lanes.items()}}
    graph = ftrv.Graph(edges, ["A", "B"], positions=positions, docks=["D"])
    values = [
        ftrv.synthesise(
            ftrv.Problem(graph, ftrv.Agents(1, clearance=0, radius=radius), "patrol"), "routes"
        ).value
        for radius in (0.1, 0.25)
    ]
    assert values == [8, 16]
    with pytest.raises(ftrv.FtrvError, match="too close past a robot"):
        ftrv.Problem(replace(graph, docks=["D", "C"]), ftrv.Agents(1, clearance=0, radius=0.25))


@pytest.mark.parametrize(
    "content",
    [
        "name,interval\nA,90\nB,\nC,120",
        "Place;Max interval (min)\nA;1,5\nB;\nC;2",
        "vertex,weight,max_interval\nA,1,0:01:30\nB,1,\nC,1,2 min",
    ],
)
def test_a_table_of_targets_gives_intervals(site, content):
    (table := site.with_name("targets.csv")).write_text(content)
    graph = ftrv.read_map(site, targets=table)
    assert graph.intervals == {"A": 90, "C": 120} and set(graph.targets.values()) == {1}
    assert ftrv.read_map(site, targets=table, interval=7).intervals == {"A": 90, "B": 7, "C": 120}
    assert ftrv.read_map(site, targets=table, interval={"A": 7}).intervals == {"A": 7, "C": 120}


@pytest.mark.parametrize(
    "content",
    [
        '{"nodes": ["a", "b", {"id": "c", "is_charger": true}], "links": [["a", "b"], ["b", "c"]]}',
        "levels:\n L1:\n  vertices: [[0, 0, {name: a}], [2, 0, {name: b}],"
        " [4, 0, {name: c, is_charger: true}]]\n"
        "  lanes: [[0, 1, {}], [1, 0, {}], [1, 2, {}], [2, 1, {}]]",
        "<model>"
        + "".join(f'<point name="{name}" positionX="{x}" positionY="0"/>' for x, name in enumerate("abc"))
        + "".join(
            f'<path sourcePoint="{a}" destinationPoint="{b}" length="9" maxVelocity="9"/>'
            for a, b in ("ab", "ba", "bc", "cb")
        )
        + '<locationType name="T"><allowedOperation name="CHARGE"/></locationType>'
        '<location name="L" type="T"><link point="c"/></location></model>',
        json.dumps(
            {
                "layouts": [
                    {
                        "nodes": [
                            {
                                "nodeId": name,
                                "nodePosition": {"x": x, "y": 0},
                                "vehicleTypeNodeProperty": {
                                    "actions": [{"actionType": "startCharging"}] * (x == 2)
                                },
                            }
                            for x, name in enumerate("abc")
                        ],
                        "edges": [{"startNodeId": a, "endNodeId": b} for a, b in ("ab", "ba", "bc", "cb")],
                    }
                ]
            }
        ),
    ],
    ids=["node_link", "open_rmf", "opentcs", "lif"],
)
def test_auto_takes_the_maps_chargers(survey, content):
    graph = survey(content, docks="auto", targets="all").graph()
    assert (graph.docks, set(graph.targets)) == (("c",), {"a", "b"})
    assert survey(content).graph().docks == ()


@pytest.mark.parametrize(
    ("name", "content", "docks"),
    [
        ("docks.csv", "name,x,y\nwall,0.65,2\nmiddle,3.5,2", {"wall": (0.65, 2), "middle": (3.5, 2)}),
        (
            "docks.yaml",
            "docks:\n  home:\n    type: a\n    frame: map\n    pose: [6.2, 0.8, 1.57]",
            {"home": (6.2, 0.8)},
        ),
        (
            "params.yaml",
            "s:\n ros__parameters:\n  docks: [home]\n  home: {pose: [1.0, 3.0, 0.0]}",
            {"home": (1, 3)},
        ),
    ],
)
def test_a_dock_on_a_floor_plan_has_a_lane_of_its_own(tmp_path, name, content, docks):
    floor = save(tmp_path, Sketch(7, 4).room(0.5, 0.5, 6.5, 3.5).greys)
    (tmp_path / name).write_text(content)
    graph = ftrv.read_map(floor, docks=tmp_path / name, sight=1.5)
    assert {dock: graph.positions[dock][:2] for dock in graph.docks} == docks
    for dock, at in docks.items():
        (approach,) = graph.successors[dock]
        assert math.dist(at, graph.positions[approach][:2]) < 0.8
        lanes = (
            LineString([graph.positions[end][:2] for end in edge]) for edge in graph.edges if dock not in edge
        )
        assert min(lane.distance(Point(at)) for lane in lanes) >= 0.5
    assert (
        ftrv.Problem(graph, ftrv.Agents(2, clearance=1)).patrolled.graph.index.keys()
        == graph.patrolled.index.keys()
    )


def test_a_dock_in_a_wall_is_refused(tmp_path):
    floor = save(tmp_path, Sketch(7, 4).room(0.5, 0.5, 6.5, 3.5).greys)
    (tmp_path / "docks.csv").write_text("name,x,y\nout,0.1,2")
    with pytest.raises(ftrv.FtrvError, match=r"docks\.csv, line 2: no robot can drive"):
        ftrv.read_map(floor, docks=tmp_path / "docks.csv")
