"""Finding a map's format: from its content where that is telling, else from its name."""

import re

from ftrv_pipeline.errors import InputError
from ftrv_pipeline.formats.maps.readers import edge_list, matrix
from ftrv_pipeline.formats.maps.readers.source import Source

_SIGNS = {
    "graphml": r"\A\s*<(\?xml|!|graphml)",
    "open_rmf": r"""^["']?levels["']?:""",
    "movingai": r"^ *type[ \t]+octile\b",
    "tsplib": r"^ *(EDGE_WEIGHT_TYPE *:|NODE_COORD_SECTION)",
}
_OPENING = 200_000
_CONVERT = "Convert it to GraphML or an edge list, with networkx for instance"
_NOT_READ = {
    r"(?s)\A(?=.*^image:)(?=.*^resolution:)": (
        "an occupancy grid, which has no lanes. Draw a route graph on it, for Nav2 or Open-RMF, and give that"
    ),
    r"^\s{0,9}<osm[\s>]": "raw OpenStreetMap data. Save its streets as GraphML with OSMnx",
    r"^\s{0,9}<gexf[\s>]": f"GEXF. {_CONVERT}",
    r"^graph\s{0,9}\[": f"GML. {_CONVERT}",
    r"^(strict )?(di)?graph( [^\s{]{1,80})?\s{0,9}\{": f"Graphviz DOT. {_CONVERT}",
}
_SUFFIXES = {
    ".graph": "patrolling_sim",
    ".graphml": "graphml",
    ".geojson": "nav2",
    ".json": "node_link",
    ".yaml": "open_rmf",
    ".yml": "open_rmf",
    ".map": "movingai",
    ".tsp": "tsplib",
    ".atsp": "tsplib",
}
_PATROLLING_SIM = re.compile(r"\s*([-\d.]+\s+){9,11}[NSEW]{1,2}\s+\d")


def detect_format(source: Source) -> str:
    """One of `FORMATS`."""
    content, suffix = source.text.content, source.text.path.suffix.lower()
    if re.match(r'\s*\{\s*["}]', content):
        if re.search(r'"format"\s*:\s*"ftrv-strategy"', content):
            raise InputError(f"{source.text.path} is a strategy, not a map. Use `ftrv evaluate` on it.")
        if re.search(r'"levels"\s*:', content) and '"nodes"' not in content:
            return "open_rmf"
        return "nav2" if '"FeatureCollection"' in content or suffix == ".geojson" else "node_link"
    opening = content[:_OPENING]
    for sign, what in _NOT_READ.items():
        if re.search(sign, opening, re.MULTILINE):
            raise InputError(f"{source.text.path} is {what}.")
    for kind, sign in _SIGNS.items():
        if re.search(sign, opening, re.MULTILINE | re.IGNORECASE):
            return kind
    if _PATROLLING_SIM.match(content):
        return "patrolling_sim"
    if suffix in _SUFFIXES:
        return _SUFFIXES[suffix]
    return "matrix" if not edge_list.find_header(source) and matrix.fits(source) else "edges"
