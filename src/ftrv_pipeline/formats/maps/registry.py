"""Lists the map readers, and chooses one for a file: by its content if possible, and else by its name.

A new format is a module with `read(source) -> RawMap`, and a row in `READERS`.
"""

from collections.abc import Callable
from typing import NamedTuple

from ftrv_pipeline.base import checks
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.maps.floor_plan import metadata, ros_map
from ftrv_pipeline.formats.maps.readers import points
from ftrv_pipeline.formats.maps.readers.benchmarks import movingai, patrolling_sim, tsplib
from ftrv_pipeline.formats.maps.readers.drawings import geojson, graphml, node_link
from ftrv_pipeline.formats.maps.readers.fleets import lif, nav2, open_rmf, opentcs, rmf_site, tmap
from ftrv_pipeline.formats.maps.readers.geojson_parts import is_geojson
from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.formats.maps.readers.tables import edge_list, matrix
from ftrv_pipeline.graphs.raw_map import RawMap


class MapReader(NamedTuple):
    """A format, whose name is the value of `graph.format`."""

    name: str
    suffixes: tuple[str, ...]
    """Endings of a file's name, which decide where no reader recognises the content."""
    recognises: Callable[[Source], bool]
    options: tuple[str, ...]
    """The map options that this reader uses. One that only other readers use is warned of."""
    read: Callable[[Source], RawMap]


_FLOOR_OPTIONS = ("radius", "sight", "keepout", "unknown", "inside")
_RMF_OPTIONS = ("lane_graph", "levels", "lift_time")
# The first that recognises a file reads it.
_DOCUMENTS = (
    MapReader("floor_plan", (), metadata.recognises, _FLOOR_OPTIONS, ros_map.read),
    MapReader("nav2", (), nav2.recognises, (), nav2.read),
    MapReader("geojson", (".geojson",), is_geojson, ("coordinates", "directed", "length_key"), geojson.read),
    MapReader("opentcs", (), opentcs.recognises, (), opentcs.read),
    MapReader("graphml", (".graphml",), graphml.recognises, ("length_key",), graphml.read),
    MapReader("lif", (".lif", ".lif.json"), lif.recognises, ("vehicle_type", "lift_time"), lif.read),
    MapReader("rmf_site", (".site.json",), rmf_site.recognises, _RMF_OPTIONS, rmf_site.read),
    MapReader("tmap", (".tmap", ".tmap2", ".tmap2.yaml"), tmap.recognises, (), tmap.read),
    MapReader("open_rmf", (".yaml", ".yml"), open_rmf.recognises, _RMF_OPTIONS, open_rmf.read),
    MapReader("movingai", (".map",), movingai.recognises, (), movingai.read),
    MapReader("tsplib", (".tsp", ".atsp"), tsplib.recognises, (), tsplib.read),
    MapReader("patrolling_sim", (".graph",), patrolling_sim.recognises, (), patrolling_sim.read),
    MapReader("node_link", (".json",), node_link.recognises, ("directed", "length_key"), node_link.read),
    MapReader("points", (), points.recognises, ("coordinates", "decimal"), points.read),
)
# Any text is some table, so these come after the suffixes.
_TABLES = (
    MapReader("matrix", (), matrix.recognises, ("directed", "decimal"), matrix.read),
    MapReader("edges", (), lambda _: True, ("directed", "length_key", "decimal"), edge_list.read),
)
READERS = (*_DOCUMENTS, *_TABLES)
FORMATS = tuple(sorted(reader.name for reader in READERS))

_CONVERT = "Convert it to GraphML or an edge list, with networkx for instance"
_NOT_READ = {
    r'\A\s*\{[\s\S]*"format"\s*:\s*"ftrv-strategy"': "a strategy, not a map. Use `ftrv evaluate` on it",
    r"^\s{0,9}<osm[\s>]": "raw OpenStreetMap data. Save its streets as GraphML with OSMnx",
    r"^\s{0,9}<gexf[\s>]": f"GEXF. {_CONVERT}",
    r"\A\s*\(\s*format_version:": "an Open-RMF site in RON. Save it from the site editor as .site.json",
    r"^\s{0,9}<(kml|gpx)[\s>]": "KML or GPX. Save its lines as GeoJSON, with QGIS or ogr2ogr",
    r"^graph\s{0,9}\[": f"GML. {_CONVERT}",
    r"^(strict )?(di)?graph( [^\s{]{1,80})?\s{0,9}\{": f"Graphviz DOT. {_CONVERT}",
}
"""Files that match these patterns are refused, with what they are and what to do."""


def find_reader(source: Source) -> MapReader:
    """Return the reader that `graph.format` names, else the one that suits the file."""
    if (name := source.options.format) is not None:
        checks.one_of(FORMATS)("graph.format", name)
        return next(reader for reader in READERS if reader.name == name)
    for sign, what in _NOT_READ.items():
        if source.opens_with(sign):
            raise InputError(f"{source.text.path} is {what}.")
    file = source.text.path.name.lower()
    return (
        next((reader for reader in _DOCUMENTS if reader.recognises(source)), None)
        or next((reader for reader in _DOCUMENTS if file.endswith(reader.suffixes)), None)
        or next(reader for reader in _TABLES if reader.recognises(source))
    )
