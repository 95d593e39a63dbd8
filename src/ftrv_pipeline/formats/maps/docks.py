"""The docks of a map, from the list or the file in `graph.docks`, or from the map's own chargers."""

import os

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.maps.readers.source import Source, may_be_file
from ftrv_pipeline.formats.maps.targets import read_targets
from ftrv_pipeline.graphs.options import MapOptions
from ftrv_pipeline.graphs.raw_map import Notes, RawMap


def read_docks(raw: RawMap, options: MapOptions, notes: Notes) -> list[str]:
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
