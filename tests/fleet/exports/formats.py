"""The rules of VDA 5050 that its schemas do not state, and plans on maps of each kind."""

from dataclasses import replace
from datetime import datetime
from itertools import pairwise

from tests.fleet.plans import routes, site

TOWER = routes(
    site(
        {"aA": 2, "AB": 3, "bB": 2},
        {"a": (1, 0, "L/1"), "A": (0, 0, "L/1"), "b": (0, 2, "l:1"), "B": (0, 0, "l:1")},
    ),
    ("aABbBA", 0),
)
"""One agent rides a lift between two levels whose names are no file names."""


def on_map(strategy, **changes):
    return replace(strategy, graph=replace(strategy.graph, **changes))


def check_order(order):
    nodes, edges = order["nodes"], order["edges"]
    assert len(nodes) == len(edges) + 1
    items = [nodes[0], *(item for pair in zip(edges, nodes[1:], strict=True) for item in pair)]
    first = nodes[0]["sequenceId"]
    assert [item["sequenceId"] for item in items] == list(range(first, first + len(items)))
    assert first % 2 == 0 and (first == 0 or order["orderUpdateId"] > 0)
    base = sum(item["released"] for item in items)
    assert base % 2 == 1 and all(item["released"] for item in items[:base])
    for edge, (tail, head) in zip(edges, pairwise(node["nodeId"] for node in nodes), strict=True):
        ends = (tail, head) if order["version"] < "3" else (None, None)
        assert tail != head and (edge.get("startNodeId"), edge.get("endNodeId")) == ends
    actions = [action for item in items for action in item["actions"]]
    assert len({action["actionId"] for action in actions}) == len(actions)
    timed = [one for one in actions if one["actionParameters"][0]["key"] == "duration"]
    assert all(action["blockingType"] == "HARD" for action in timed)
    assert datetime.fromisoformat(order["timestamp"]).utcoffset().total_seconds() == 0
