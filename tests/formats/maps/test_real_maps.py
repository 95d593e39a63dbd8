"""Other people's maps, where the shared folder has them. Counts and shortest tours are published ones."""

import math
from itertools import pairwise

import networkx as nx
import pytest

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.maps.read import read_map, survey_map
from ftrv_pipeline.graphs.options import MapOptions

COUNTS = {
    "patrolling_sim/1r5.graph": (12, 22),
    "patrolling_sim/ctcv.graph": (18, 34),
    "patrolling_sim/move_base_arena.graph": (14, 44),
    "patrolling_sim/grid.graph": (25, 80),
    "patrolling_sim/example.graph": (29, 68),
    "patrolling_sim/cumberland.graph": (40, 88),
    "patrolling_sim/broughton.graph": (163, 372),
    "open_rmf/office.building.yaml": (29, 60),
    "open_rmf/office_nav.yaml": (24, 54),
    "open_rmf/hotel.building.yaml": (55, 104 + 8),
    "nav2/depot_graph.geojson": (34, 78),
    "nav2/turtlebot3_graph.geojson": (20, 64),
    "osmnx/walksheds.graphml": (27, 60),
    "movingai/empty-8-8.map": (64, 224),
    "movingai/room-32-32-4.map": (682, 1928),
    "tsplib/burma14.tsp": (14, 182),
    "tsplib/berlin52.tsp": (52, 2652),
    "tables/san_francisco.csv": (12, 144),
    "lif/station_with_two_nodes.json": (5, 6),
}
BERLIN = (
    "1 49 32 45 19 41 8 9 10 43 33 51 11 52 14 13 47 26 27 28 12 25 4 6 15 5 24 48 38 37 40 39 36 35 34 44 46"
    " 16 29 50 20 23 30 2 7 42 21 17 3 18 31 22 1"
)


@pytest.fixture
def real(shared):
    return lambda name, **options: survey_map(shared / "maps" / name, MapOptions(**options))[1]


@pytest.mark.parametrize("name", COUNTS)
def test_counts_and_the_automatic_tick(real, name):
    found = real(name)
    graph = found.graph()
    assert (len(graph.vertices), len(graph.edges), found.warnings) == (*COUNTS[name], [])
    assert all(ticks * graph.tick >= found.times[edge] - 1e-6 for edge, ticks in graph.edges.items())
    assert sum(graph.edges.values()) * graph.tick <= 1.05 * sum(found.times.values())


@pytest.mark.parametrize(
    ("name", "tour", "length"),
    [("burma14", "1 2 14 3 4 5 6 12 7 13 8 11 9 10 1", 3323), ("berlin52", BERLIN, 7542)],
)
def test_shortest_tours(real, name, tour, length):
    found = real(f"tsplib/{name}.tsp")
    assert sum(found.times[step] for step in pairwise(tour.split())) == length
    assert sum(found.kept_ticks[step] for step in pairwise(tour.split())) * found.tick <= 1.05 * length


def test_an_edge_that_is_longer_one_way(real):
    times = real("patrolling_sim/move_base_arena.graph").times
    uneven = sorted(time for (tail, head), time in times.items() if time != times[head, tail])
    assert uneven == pytest.approx([49 * 0.05, 83 * 0.05])


def test_the_hotels_lifts_are_upright(real):
    found = real("open_rmf/hotel.building.yaml")
    at = found.raw.positions
    rides = [(at[tail], at[head]) for tail, head in found.times if at[tail].level != at[head].level]
    assert len(rides) == 8
    assert max(math.dist(start[:2], end[:2]) for start, end in rides) < 0.1


def test_one_way_streets(real, shared):
    path = shared / "maps" / "osmnx" / "route_finder.graphml"
    found = real("osmnx/route_finder.graphml")
    assert set(found.times) == set(nx.read_graphml(path).edges())
    assert (len(found.raw.vertices), len(found.components)) == (99, 6)
    with pytest.raises(InputError, match="largest_component"):
        read_map(path)
    assert len(read_map(path, largest_component=True).vertices) == 54


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("patrolling_sim/ctcv.graph", "ctcv_targets.csv"),
        ("tables/san_francisco.csv", "san_francisco_targets.csv"),
    ],
)
def test_tables_of_weights(real, shared, name, table):
    path = shared / "maps" / "tables" / table
    rows = [line.split(",") for line in path.read_text().split()[1:]]
    assert real(name, targets=path).targets == {vertex: float(weight) for vertex, weight in rows}


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("geojson/network.json", (890, 1776, 0)),
        ("tmap/network_autogen.tmap2.yaml", (190, 437, 5)),
        ("opentcs/Demo-01.xml", (59, 75, 75)),
    ],
)
def test_vertices_edges_and_one_way_edges(real, name, counts):
    found = real(name)
    assert (
        len(found.raw.vertices),
        len(found.times),
        sum(edge[::-1] not in found.times for edge in found.times),
    ) == counts


def test_lines_in_degrees(real):
    found = real("geojson/network.json")
    assert (len(found.targets), len(found.components), round(sum(found.times.values()) / 2)) == (
        46,
        5,
        22_561,
    )
    assert len(found.kept) < 100
