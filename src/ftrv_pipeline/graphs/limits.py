"""How large a map may be.

The limits lie far beyond any site that can be planned. They turn a wrong unit or a damaged file into a quick
error, before the map fills the memory or its times lose their whole-number precision.
"""

from ftrv_pipeline.base.errors import TooLargeError

MAX_VERTICES = 100_000
MAX_EDGES = 1_000_000
MAX_TIME = 1e15
MAX_EDGE_TICKS = 1_000_000_000


def check_size(what: str, *, vertices: int = 0, edges: int = 0, remedy: str = "Use a smaller map.") -> None:
    """Refuse a map with too many vertices or directed edges. `what` is the subject of the message."""
    for count, limit, noun in ((vertices, MAX_VERTICES, "vertices"), (edges, MAX_EDGES, "edges")):
        if count > limit:
            raise TooLargeError(f"{what} has {count:,} {noun}, and the limit is {limit:,}. {remedy}")
