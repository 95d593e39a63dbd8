"""Reads the grids of the Moving AI benchmarks: `type`, `height`, `width`, `map`, then a letter per cell.

`.`, `G` and `S` (swamp) are free, and so are the stations `E` and `S` of the League of Robot Runners.
`@`, `O`, `T` (trees) and `W` (water, which cannot be entered from land) are blocked.
An agent steps to one of four neighbours. `x3y0` is column 3 of the top row.
"""

from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.graphs.graph import Origin, Position
from ftrv_pipeline.graphs.raw_map import Lane, RawMap

_FREE, _BLOCKED = ".GSE", "@OTW"


def recognises(source: Source) -> bool:
    """Return whether the file has the line `type octile`."""
    return source.opens_with(r"^ *type[ \t]+octile\b")


def read(source: Source) -> RawMap:
    """Return the map with a vertex for each free cell, and lanes of length 1 between neighbours."""
    rows = _rows(source)
    source.check_size(vertices=sum(row.count(letter) for row in rows for letter in _FREE))
    names = {(x, y): f"x{x}y{y}" for y, row in enumerate(rows) for x, cell in enumerate(row) if cell in _FREE}
    lanes = [
        Lane(name, names[beside], 1.0)
        for (x, y), name in names.items()
        for beside in ((x + 1, y), (x, y + 1), (x - 1, y), (x, y - 1))
        if beside in names
    ]
    positions = {name: Position(x, len(rows) - 1 - y) for (x, y), name in names.items()}
    source.notes.assumed.append("A step to one of the four neighbouring cells has length 1.")
    return RawMap(
        list(positions), lanes, positions, origin=Origin(coordinates="cell", unnamed=frozenset(positions))
    )


def _rows(source: Source) -> list[str]:
    lines, error = source.text.lines(), source.text.error
    start = next((at for at, (_, line) in enumerate(lines[:20]) if line.lower() == "map"), None)
    header = {line.split()[0].lower(): (number, line.split()[-1]) for number, line in lines[: start or 0]}
    if start is None or not {"height", "width"} <= header.keys():
        raise error(lines[0][0], "a grid opens with the lines `type`, `height`, `width` and `map`. Add them.")
    height, width = (source.count(*header[key], f"the {key}", least=1) for key in ("height", "width"))
    rows = [(number, line.upper()) for number, line in lines[start + 1 :]]
    for number, row in rows:
        if unknown := row.strip(_FREE + _BLOCKED):
            raise error(number, f"{unknown[0]!r} is no terrain. Use one of {_FREE + _BLOCKED}")
        if len(row) != width:
            raise error(number, f"the row has {len(row)} cells, but the width is {width}. Make them agree.")
    if len(rows) != height:
        raise error(
            lines[-1][0], f"the grid has {len(rows)} rows, but the height is {height}. Make them agree."
        )
    return [row for _, row in rows]
