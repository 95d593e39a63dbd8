"""Reads a map of any format, and applies the map options to graphs that come from elsewhere.

A reader turns the file into a `RawMap`, with lengths as the file gives them. The targets and docks that the
options name are then read, and a `Discretisation` rounds the lengths to ticks, which gives the graph.
"""

import os
from collections.abc import Collection, Iterator, Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ftrv_pipeline.base import checks
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.maps.readers.drawings.attributes import map_from_networkx, node_name
from ftrv_pipeline.formats.maps.readers.source import Source, may_be_file
from ftrv_pipeline.formats.maps.registry import READERS, find_reader
from ftrv_pipeline.formats.maps.targets import read_targets
from ftrv_pipeline.graphs.discretise import Discretisation
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.graphs.options import MapOptions
from ftrv_pipeline.graphs.raw_map import Notes, RawMap

if TYPE_CHECKING:
    import networkx as nx

_FOR_EVERY_MAP = (
    "speed",
    "tick",
    "targets",
    "dwell",
    "interval",
    "docks",
    "wait",
    "closed",
    "largest_component",
)
"""These options apply to any map. Another that is set, but that the reader does not use, is warned of."""
_FOR_EVERY_FILE = ("format", "encoding")
_FOR_TARGET_FILES = ("encoding", "decimal")
_SECOND_SUFFIXES = (".building", ".site", ".tmap2", ".lif")
"""These are dropped from a map's name too, as in `office.building.yaml`."""


def read_map(path: str | os.PathLike[str], options: MapOptions | None = None, **settings: Any) -> Graph:
    """Read a map file. Keywords are fields of `MapOptions`, as in `read_map("site.csv", speed=0.5)`.

    Args:
        path: The map, in any format of docs/maps.md.
        options: The settings as one value, which the keywords override.
        **settings: The config's keys under `graph`, such as `targets`, `dwell` and `tick`.

    Returns:
        The strongly connected part of the map that holds the targets. Warnings go to the log.

    Raises:
        InputError: The file or a setting is wrong, or no round trip passes all the targets.
        TooLargeError: The map is past a limit.
    """
    return survey_map(checks.path("The map", path), _merge(options, settings))[1].graph()


def apply_options(graph: Graph, options: MapOptions | None = None, **settings: Any) -> Graph:
    """Return a built-in graph under other targets, speed, tick, waits or closed lanes."""
    return _survey("built-in", (), RawMap.of(graph), _merge(options, settings), Notes()).graph()


def from_networkx(graph: "nx.Graph", options: MapOptions | None = None, **settings: Any) -> Graph:
    """Convert any networkx graph. Its attributes are read as those of a GraphML file are.

    Args:
        graph: Directed or not, with parallel edges or not.
        options: The settings as one value, which the keywords override.
        **settings: As for `read_map`. Vertices may be named by the graph's own nodes, such as tuples.

    Returns:
        The strongly connected part of the graph that holds the targets. Node names become text.

    Raises:
        InputError: An attribute or a setting is wrong, or no round trip passes all the targets.
        TooLargeError: The graph is past a limit.
    """
    import networkx as nx

    checks.instance_of(nx.Graph)("The networkx graph", graph)
    for key in ("targets", "dwell", "interval", "docks"):
        given: Any = settings.get(key)
        if isinstance(given, Mapping):
            settings[key] = {node_name(node): value for node, value in given.items()}
        elif key in ("targets", "docks") and (isinstance(given, Iterator) or checks.is_list(given)):
            settings[key] = [node_name(node) for node in given]
    options, notes = _merge(options, settings), Notes()
    raw = map_from_networkx(graph, options, notes)
    raw = replace(raw, origin=replace(raw.origin, format="networkx"))
    return _survey("networkx", ["length_key"], raw, options, notes).graph()


def survey_map(path: str | os.PathLike[str], options: MapOptions) -> tuple[str, Discretisation]:
    """Return a file's format, and all that is read from it, even if its targets cannot be patrolled."""
    source = Source.open(path, options, Notes())
    reader = find_reader(source)
    raw = reader.read(source)
    if not raw.lanes:
        raise InputError(f"{path}, read as {reader.name}, has no lanes. Add some, or check graph.format.")
    stem = Path(Path(path).stem)
    raw = replace(
        raw,
        name=stem.stem if stem.suffix in _SECOND_SUFFIXES else stem.name,
        origin=replace(raw.origin, format=raw.origin.format or reader.name),
    )
    return reader.name, _survey(reader.name, [*reader.options, *_FOR_EVERY_FILE], raw, options, source.notes)


def _merge(options: MapOptions | None, settings: dict[str, Any]) -> MapOptions:
    known = [field.name for field in fields(MapOptions)]
    if unknown := [key for key in settings if key not in known]:
        raise InputError(f"A map has no setting {unknown[0]!r}. Use one of {', '.join(known)}.")
    if isinstance(options, Mapping):
        return _merge(None, {**options, **settings})
    return replace(
        checks.optional(checks.instance_of(MapOptions))("options", options) or MapOptions(), **settings
    )


def _survey(
    kind: str, used: Collection[str], raw: RawMap, options: MapOptions, notes: Notes
) -> Discretisation:
    """Read the targets and docks, warn of options without effect, and discretise the map.

    `used` names the options that the map's reader has already applied.
    """
    used, word = [*used, *_FOR_EVERY_MAP], options.targets
    if isinstance(word, str | os.PathLike) and word != "all":
        if isinstance(word, str) and (raw.names.find(word) == word or not may_be_file(word)):
            options = replace(options, targets=[raw.names.require(word, "graph.targets")])
        else:
            weights, dwell, intervals = read_targets(
                Source.of_key("targets", options, notes, raw.vertices), raw
            )
            raw = replace(raw, dwell={**raw.dwell, **dwell}, intervals={**raw.intervals, **intervals})
            options = replace(options, targets=weights)
            used += _FOR_TARGET_FILES
    for field in fields(options):
        value = getattr(options, field.name)
        if field.name not in used and (
            value is not None if field.default is None else value != field.default
        ):
            others = ", ".join(reader.name for reader in READERS if field.name in reader.options)
            notes.warnings.append(
                f"graph.{field.name} has no effect on a {kind} map, only on {others or 'files'}."
            )
    return Discretisation(raw, options, notes, list(dict.fromkeys(_read_docks(raw, options, notes))))


def _read_docks(raw: RawMap, options: MapOptions, notes: Notes) -> list[str]:
    """Return the vertices that are docks. A file names them, or gives points, as a file of targets does."""
    given = options.docks
    if given is None:
        return []
    if not isinstance(given, str | os.PathLike):
        return [raw.names.require(str(name), "graph.docks") for name in given]
    if given == "auto" or raw.has_built_docks:
        if not raw.chargers:
            raise InputError(
                "graph.docks is auto, but the map marks no charger. List the docks, as in graph.docks=[A,B],"
                " or give a table name,x,y."
            )
        return list(raw.chargers)
    if isinstance(given, str) and (raw.names.find(given) == given or not may_be_file(given)):
        return [raw.names.require(given, "graph.docks")]
    return list(read_targets(Source.of_key("docks", options, notes, raw.vertices), raw).weights)
