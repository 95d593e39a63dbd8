"""One small map in each format."""

from pathlib import Path

EXAMPLES = Path(__file__).resolve().parents[3] / "examples"

EDGES = "from,to,length\nCafé,01,2.5\n01,NA,1250.5\nNA,Room 7,0\n"
MATRIX = ",Café,01,NA\nCafé,0,2.5,\n01,3,0,1250.5\nNA,4,,0\n"
TARGETS = "vertex,weight\nCafé,2.5\n01,1\nNA,1250.5\nRoom 7,3\n"
PATROLLING_SIM = """3 100 100 0.5 -1 2
0 10 10 1 1 E 20
1 30 10 2 0 W 22 2 N 8
2 30 18 1 1 S 8
"""
NAV_GRAPH = """building_name: shop
levels:
  L1:
    lanes:
    - [0, 1, {speed_limit: 0.5}]
    - [1, 0, {}]
    vertices:
    - [0, 0, {name: 01}]
    - [3, 4, {name: '', lift: goods}]
  L2:
    lanes:
    - [0, 1, {is_bidirectional: true}]
    vertices:
    - [3, 4, {name: '', lift: goods}]
    - [3, 6, {name: no}]
"""
BUILDING = (EXAMPLES / "clinic.building.yaml").read_text()
NAV2 = """{"type": "FeatureCollection", "crs": {"properties": {"name": "EPSG::3857"}}, "features": [
{"properties": {"id": 4}, "geometry": {"type": "Point", "coordinates": [0, 0]}},
{"properties": {"id": 9}, "geometry": {"type": "Point", "coordinates": [3, 4]}},
{"properties": {"id": 1, "startid": 4, "endid": 9}, "geometry": {"type": "MultiLineString"}},
{"properties": {"id": 1, "startid": 9, "endid": 4, "cost": 7}, "geometry": {"type": "LineString"}}
]}
"""
GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="d0" for="edge" attr.name="length" attr.type="string"><default>2</default></key>
<key id="x" for="node" attr.name="x"/><key id="y" for="node" attr.name="y"/>
<graph edgedefault="undirected">
<node id="R&amp;D"><data key="x">0</data><data key="y">1</data></node>
<node id="01"><data key="x">2</data><data key="y">1</data></node>
<edge source="R&amp;D" target="01"/>
<edge source="01" target="R&amp;D" directed="true"><data key="d0">1.5</data></edge>
</graph>
</graphml>
"""
NODE_LINK = """{"directed": true, "graph": {}, "nodes": [
{"id": "A", "pos": [0, 0], "weight": 2},
{"id": 1, "pos": [1, 0]}], "links": [
{"source": "A", "target": 1, "weight": 3},
{"source": 1, "target": "A", "weight": 4}]}
"""
MOVINGAI = "type octile\nheight 2\nwidth 4\nmap\n.G@W\nTS.O\n"
TSPLIB = """NAME : three
TYPE : TSP
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 3.0 4.4
3 1e1 0
EOF
"""
EXPLICIT = """TYPE: ATSP
DIMENSION: 2
EDGE_WEIGHT_TYPE: EXPLICIT
EDGE_WEIGHT_FORMAT: FULL_MATRIX
EDGE_WEIGHT_SECTION
9999 3
5 9999
"""

POINTS = "name,x,y\nCafé,0,0\n01,3,0\nNA,3,4.0\n"
WAYPOINTS = """waypoints:
  waypoint0:
    pose: [1, 2, 0]
    orientation: [1, 0, 0, 0]
  waypoint1:
    pose: [4, 6, 0]
    orientation: [1, 0, 0, 0]
"""

MAPS = {
    "points": ("points", POINTS),
    "waypoints": ("points", WAYPOINTS),
    "edges": ("edges", EDGES),
    "words": ("edges", "# lanes\nA B {'weight': 3}\nB C {'weight': 4}\n"),
    "matrix": ("matrix", MATRIX),
    "numbers": ("matrix", "0 1 2 3\n1 0 - 3\n2 2 0 3\n4 4 4 0\n"),
    "patrolling_sim": ("patrolling_sim", PATROLLING_SIM),
    "nav_graph": ("open_rmf", NAV_GRAPH),
    "building": ("open_rmf", BUILDING),
    "nav2": ("nav2", NAV2),
    "graphml": ("graphml", GRAPHML),
    "node_link": ("node_link", NODE_LINK),
    "movingai": ("movingai", MOVINGAI),
    "tsplib": ("tsplib", TSPLIB),
    "explicit": ("tsplib", EXPLICIT),
}


def two_way(times):
    return {edge: time for pair, time in times.items() for edge in (tuple(pair), tuple(pair)[::-1])}
