"""How often and where agents meet, in words, for the page and the terminal."""

from collections import Counter
from typing import NamedTuple

from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.reports import wording
from ftrv_pipeline.simulation.meetings import Meetings

MOST_PLACES = 5


class Encounters(NamedTuple):
    """One kind of meeting."""

    kind: str
    total: int
    how_often: str
    places: list[tuple[str, str]]
    """The commonest places, each with its share of the meetings."""
    other_places: int


def encounters(graph: Graph, meetings: Meetings, watched: float) -> list[Encounters]:
    """Return the head-on meetings, and then those at vertices. They were counted in the time `watched`."""

    def told(kind: str, counts: Counter[str]) -> Encounters:
        total = counts.total()
        how_often = f"once every {wording.time_span(graph, watched / total, 3)}" if total else "none seen"
        places = [(place, f"{100 * count / total:.3g}%") for place, count in counts.most_common(MOST_PLACES)]
        return Encounters(kind, total, how_often, places, len(counts) - len(places))

    lanes = {" ↔ ".join(map(wording.printable, lane)): count for lane, count in meetings.head_on.items()}
    vertices = {wording.printable(vertex): count for vertex, count in meetings.shared.items()}
    return [told("Head-on meetings", Counter(lanes)), told("Shared vertices", Counter(vertices))]
