"""Sets limits on the size of a map.

The limits lie far beyond any site that can be planned. They turn a wrong unit or a damaged file into a quick
error, before the map fills the memory or its times lose their whole-number precision.
"""

from ftrv_pipeline.base.errors import TooLargeError

MAX_VERTICES = 100_000
"""This is a grid of over 300 by 300 cells, far more than the search can plan on."""
MAX_EDGES = 1_000_000
"""This is a full matrix of 1,000 vertices."""
MAX_TIME = 1e15
"""A float holds whole numbers exactly up to about 9e15."""
MAX_EDGE_TICKS = 1_000_000_000
"""The ticks of all edges together then still fit 64 bits with room to spare."""


def check_size(what: str, *, vertices: int = 0, edges: int = 0, remedy: str = "Use a smaller map.") -> None:
    """Refuse a map with too many vertices or directed edges. `what` is the subject of the message."""
    for count, limit, noun in ((vertices, MAX_VERTICES, "vertices"), (edges, MAX_EDGES, "edges")):
        if count > limit:
            raise TooLargeError(f"{what} has {count:,} {noun}, and the limit is {limit:,}. {remedy}")
