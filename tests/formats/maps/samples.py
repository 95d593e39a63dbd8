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
{"properties":{"startid": 9, "endid": 4, "cost": 7, "overridable": false}, "geometry": {"type": "LineString"}}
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

LINES = """{"type": "FeatureCollection", "crs": {"properties": {"name": "EPSG:32632"}}, "features": [
{"properties": {"oneway": "no"}, "geometry": {"type": "LineString",
 "coordinates": [[500000, 100], [500006, 100], [500006, 108], [500006, 113]]}},
{"properties": {"oneway": "-1"}, "geometry": {"type": "MultiLineString",
 "coordinates": [[[500000, 100], [500006, 108]]]}}
]}
"""
SITE = """{"format_version": "0.1",
"anchors": {"8": {"Translate2D": [10, -1]}, "9": {"Translate2D": [10, 1]}},
"levels": {
 "1": {"properties": {"name": "top", "elevation": 8}, "anchors": {"11": {"Translate2D": [7.135, 3]}}},
 "2": {"properties": {"name": "low", "elevation": 0}, "anchors": {"21": {"Translate2D": [5.135, 0]},
  "22": {"CategorizedTranslate2D": {"General": [5.135, 2], "Floor": [0, 0]}}}},
 "3": {"properties": {"name": "mid", "elevation": 4}}},
"lifts": {"7": {"cabin_doors": {"6": {"visits": [1, 2]}}, "cabin_anchors": {"71": {"Translate2D": [0, 0]}},
 "properties": {"reference_anchors": [8, 9], "cabin": {"Rect": {"width": 2, "depth": 2}}}}},
"navigation": {"guided": {"graphs": {"40": {"name": "guards"}, "41": {"name": "carts"}},
"lanes": {
 "50": {"anchors": [11, 71], "graphs": {"AllExcept": [41]}},
 "51": {"anchors": [21, 71], "forward": {"speed_limit": 0.5}, "reverse": {"Different": {}}, "graphs": "All"},
 "52": {"anchors": [21, 22], "reverse": "Disable", "graphs": {"Only": [41]}}},
"locations": {"60": {"anchor": 11, "name": "roof", "graphs": {"Only": [40]}},
 "61": {"anchor": 21, "name": "hall", "graphs": "All"}}}}}
"""
TMAP = """pointset: field
nodes:
- node:
    name: shed
    pose: {position: {x: 1, y: 1, z: 0}, orientation: &level {w: 1}}
    edges:
    - &drive {node: row, action: move, restrictions_planning: 'True'}
- node:
    name: row
    pose: {position: {x: 6, y: 13, z: 0}, orientation: *level}
    edges:
    - {<<: *drive, node: shed}
"""
PLANT = """<?xml version="1.0" encoding="UTF-8"?>
<model version="7.0.0" name="shop">
<point name="A" positionX="0" positionY="0"/>
<point name="B" positionX="1500" positionY="2000"/>
<point name="C" xPosition="0" yPosition="2000"/>
<path sourcePoint="A" destinationPoint="B" length="3000" maxVelocity="250" maxReverseVelocity="2000"/>
<path sourcePoint="B" destinationPoint="C" length="1500" maxVelocity="0" maxReverseVelocity="500"/>
<path sourcePoint="A" destinationPoint="C" length="2000" maxVelocity="1000" maxReverseVelocity="0"/>
<path sourcePoint="C" destinationPoint="A" length="2000" maxVelocity="1000" locked="true"/>
<location name="Goods in"><link point="B"/></location>
</model>
"""
LIF = """{"metaInformation": {"lifVersion": "1.0.0"}, "layouts": [{"layoutLevelId": "0", "nodes": [
{"nodeId": "N1", "mapId": "hall", "nodePosition": {"x": 2, "y": 0}},
{"nodeId": "N2", "mapId": "hall", "nodePosition": {"x": 0, "y": 2}, "nodeName": "press"}],
"edges": [
{"startNodeId": "N1", "endNodeId": "N2", "vehicleTypeEdgeProperties": [
 {"vehicleTypeId": "cart", "maxSpeed": 0.5}, {"vehicleTypeId": "fork"}]},
{"startNodeId": "N2", "endNodeId": "N1", "vehicleTypeEdgeProperties": [
 {"vehicleTypeId": "cart", "trajectory": {"degree": 2, "knotVector": [0, 0, 0, 1, 1, 1], "controlPoints": [
  {"x": 0, "y": 2}, {"x": 2, "y": 2, "weight": 0.70710678}, {"x": 2, "y": 0}]}}]}],
"stations": [{"stationId": "S1", "interactionNodeIds": ["N1"]}]}]}
"""

MAPS = {
    "lines": ("geojson", LINES),
    "site": ("rmf_site", SITE),
    "tmap": ("tmap", TMAP),
    "plant": ("opentcs", PLANT),
    "lif": ("lif", LIF),
    "costs": ("edges", "source,target,cost,reverse_cost,direction\n1,2,3 m,-1,\n2,1,4 m,5,both\n"),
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
