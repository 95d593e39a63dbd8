"""Reads the maps of LCAS's topological_navigation: `.tmap2`, and the earlier bare list of the same nodes.

Each node has a `name`, a `pose` in metres, and the `edges` that leave it, each naming the `node` that it
leads to.
"""

from ftrv_pipeline.formats.maps.readers.columns.unused import warn_unused
from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.graphs.geometry import distance
from ftrv_pipeline.graphs.graph import Origin, Position
from ftrv_pipeline.graphs.raw_map import Lane, RawMap


def recognises(source: Source) -> bool:
    """Return whether the file has nodes with a pose and edges of their own."""
    return all(
        source.opens_with(rf"""(^|[{{,-])\s{{0,80}}["']?{key}["']?:""") for key in ("node", "pose", "edges")
    )


def read(source: Source) -> RawMap:
    """Return the map, in which each edge is one-way and as long as the straight line between its nodes."""
    document = source.document
    entries = document if isinstance(document.value, list) else document["nodes"]
    source.check_size(vertices=len(entries))
    nodes = [entry["node"] for entry in entries]
    positions: dict[str, Position] = {}
    for node in nodes:
        name, at = node["name"].text(), node["pose"]["position"]
        if name in positions:
            raise node["name"].error(f"a second node is named {name!r}. Give each its own name.")
        positions[name] = Position(at["x"].number(), at["y"].number())
    source.check_size(edges=sum(len(node["edges"]) for node in nodes))
    lanes, unused = [], []
    for tail, node in zip(positions, nodes, strict=True):
        for edge in node["edges"]:
            head = edge["node"].text()
            if head not in positions:
                raise edge["node"].error(
                    f"an edge leads to {head[:60]!r}, which is no node. Correct the name."
                )
            lanes.append(Lane(tail, head, distance(positions[tail], positions[head])))
        for part in (node, *node["edges"]):
            # A restriction is a condition on the robot, and True lets every robot pass.
            free = [
                key
                for key, value in part.mapping().items()
                if "restrict" in key and value in ("True", "", None)
            ]
            unused += [key for key in part.mapping() if key not in free]
            unused += part["properties"].mapping() if isinstance(part["properties"].value, dict) else ()
    warn_unused(unused, source.notes)
    if len(frames := {node["parent_frame"].text("map") for node in nodes}) > 1:
        source.notes.warnings.append(f"The nodes lie in {len(frames)} frames, which were taken to be one.")
    source.notes.assumed.append("Coordinates are metres, and an edge runs straight between its nodes.")
    source.note_unused_keys()
    return RawMap(list(positions), lanes, positions, unit="s", origin=Origin(coordinates="m"))
