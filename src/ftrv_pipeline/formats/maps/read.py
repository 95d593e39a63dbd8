"""Reading a map of any format, and applying the map options to graphs that come from elsewhere."""

import os
from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ftrv_pipeline.errors import InputError
from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.formats.maps.registry import detect_format
from ftrv_pipeline.formats.maps.targets import read_targets
from ftrv_pipeline.graphs.attributes import network_from_networkx, node_name
from ftrv_pipeline.graphs.discretise import Discretisation
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.graphs.names import Names
from ftrv_pipeline.graphs.options import MapOptions, Targets
from ftrv_pipeline.graphs.raw_map import Notes, RawMap

if TYPE_CHECKING:
    import networkx as nx

_MODULES = {"edges": "edge_list"}
_USED_BY = {
    "directed": ("edges", "matrix"),
    "length_key": ("edges", "graphml", "node_link", "networkx"),
    "lane_graph": ("open_rmf",),
    "lift_time": ("open_rmf",),
}


def read_map(path: str | os.PathLike[str], options: MapOptions | None = None, **settings: Any) -> Graph:
    """Read a map file. Keywords are fields of `MapOptions`, as in `read_map("site.csv", speed=0.5)`.

    The graph is the strongly connected part of the map that holds the targets.
    """
    return survey_map(path, _merge(options, settings))[1].graph()


def apply_options(graph: Graph, options: MapOptions | None = None, **settings: Any) -> Graph:
    """A built-in graph under other targets, speed, tick, waits or closed lanes."""
    return _survey("built-in", RawMap.of(graph), _merge(options, settings), Notes()).graph()


def from_networkx(graph: "nx.Graph", options: MapOptions | None = None, **settings: Any) -> Graph:
    """Convert any networkx graph. Its attributes are read as those of a GraphML file are.

    The `targets` keyword may hold the graph's own nodes, such as tuples.
    """
    targets = settings.get("targets")
    if isinstance(targets, Mapping):
        settings["targets"] = {node_name(node): weight for node, weight in targets.items()}
    elif targets is not None and not isinstance(targets, str | os.PathLike):
        settings["targets"] = [node_name(node) for node in targets]
    options, notes = _merge(options, settings), Notes()
    return _survey("networkx", network_from_networkx(graph, options, notes), options, notes).graph()


def survey_map(path: str | os.PathLike[str], options: MapOptions) -> tuple[str, Discretisation]:
    """A file's format, and all that is read from it, even if its targets cannot be patrolled."""
    source = Source.open(path, options, Notes())
    kind = options.format or detect_format(source)
    network: RawMap = import_module(f"{__package__}.readers.{_MODULES.get(kind, kind)}").read(source)
    if not network.lanes:
        raise InputError(f"{path}, read as {kind}, has no lanes. Add some, or check graph.format.")
    name = Path(path).stem.removesuffix(".building")
    return kind, _survey(kind, replace(network, name=name), options, source.notes)


def _merge(options: MapOptions | None, settings: dict[str, Any]) -> MapOptions:
    return replace(options or MapOptions(), **settings)


def _survey(kind: str, network: RawMap, options: MapOptions, notes: Notes) -> Discretisation:
    for key, kinds in _USED_BY.items():
        if kind not in kinds and getattr(options, key) != getattr(MapOptions, key):
            notes.warnings.append(f"graph.{key} has no effect on a {kind} map, only on {', '.join(kinds)}.")
    targets = options.targets
    if isinstance(targets, str | os.PathLike) and targets != "all":
        options = replace(options, targets=_name_or_table(targets, network, options, notes))
    return Discretisation(network, options, notes)


def _name_or_table(
    word: str | os.PathLike[str], network: RawMap, options: MapOptions, notes: Notes
) -> Targets:
    if isinstance(word, str):
        may_be_file = os.path.lexists(word) or "." in word or "/" in word
        if word in network.vertices or not may_be_file:
            return [Names(network.vertices).require(word, "graph.targets")]
    try:
        source = Source.open(word, options, notes, network.vertices)
    except InputError as error:
        raise InputError(f"graph.targets: {error}") from None
    return read_targets(source)
