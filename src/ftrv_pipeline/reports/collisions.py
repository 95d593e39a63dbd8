"""This module says in words whether the agents of a strategy can collide, and how often they meet.

Whether they can collide is proved by `strategies/conflicts.py`. The meetings are counted in a sample patrol.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from ftrv_pipeline.base.errors import FtrvError
from ftrv_pipeline.graphs.graph import Edge, Graph
from ftrv_pipeline.reports import wording
from ftrv_pipeline.simulation.meetings import Meetings
from ftrv_pipeline.strategies.conflict_words import what_is_proved, where
from ftrv_pipeline.strategies.conflicts import Conflicts, find_conflicts
from ftrv_pipeline.strategies.strategy import Strategy

NOWHERE = Conflicts((), ())
MOST_PLACES = 5
"""Only so many places are named for each kind of meeting."""


class Collisions(NamedTuple):
    """This is what is known of a strategy at the clearance that it was made for, or else at 0."""

    proved: bool
    line: str
    """The verdict is one sentence."""
    caveat: str
    """This says what a proof covers, or what to do about a plan that fails it."""
    detail: str = ""
    """This states exactly what was proved."""
    conflicts: Conflicts = NOWHERE


class Encounters(NamedTuple):
    """This says how often and where one kind of meeting was seen."""

    kind: str
    total: int
    how_often: str
    places: list[tuple[str, str]]
    """These are the commonest places, each with its share of the meetings."""
    other_places: int


def check_collisions(strategy: Strategy) -> Collisions | None:
    """Return the verdict, or None for one agent.

    A file's own clearance is only a claim, so it is proved again.
    """
    if strategy.agents < 2:
        return None
    graph, clearance = strategy.graph, strategy.clearance or 0.0
    span = wording.time_span(graph, clearance, 6)
    try:
        conflicts = find_conflicts(strategy, clearance)
    except FtrvError as error:
        return Collisions(False, "Not checked for collisions.", str(error))
    if conflicts:
        verb = f"collide, or pass within {span} of each other," if clearance else "collide"
        if not (conflicts.vertices or conflicts.lanes) and conflicts.others[0][0] == "bodies":
            verb = "collide: they come"
        remedy = (
            "To keep them apart, plan again with agent.clearance."
            if strategy.clearance is None
            else "The plan was meant to keep them apart and does not, so it should be planned again."
        )
        # Places of the other kinds take many words, so the verdict then names only one of each.
        places = where(conflicts, 1) if conflicts.others else where(conflicts)
        return Collisions(False, f"Agents can {verb} {places}.", remedy, "", conflicts)
    if graph.origin.lacks_zones:
        return Collisions(
            False,
            "Not fully checked for collisions: this older file does not record the map's zones.",
            "Two robots may be in one mutex group or block at once. Plan again, with agent.clearance.",
        )
    gap = f": agents pass each place more than {span} apart" if clearance else ""
    bodies = (
        f"This holds for robots up to {2 * graph.radius:g} m across that run on time."
        if graph.radius
        else "This holds for robots that run on time. It takes them as points, so their size is not checked."
    )
    detail = f"Whatever the agents choose, {what_is_proved(graph, clearance)}."
    return Collisions(True, f"Proved free of collisions{gap}.", bodies, detail)


def listed(conflicts: Conflicts) -> dict[str, str]:
    """Return all places with a conflict, under a heading for each kind that there is."""
    others = Conflicts((), (), conflicts.others)
    places = {
        "At one place": ", ".join(conflicts.vertices),
        "Head-on": ", ".join(" ↔ ".join(lane) for lane in conflicts.lanes),
        "In a lift or a zone, at a crossing, or by their bodies": where(others, len(conflicts.others)),
    }
    return {heading: text for heading, text in places.items() if text}


def ground_of(graph: Graph, conflicts: Conflicts) -> Iterator[Edge]:
    """Yield the edges that the conflicts lie on. A vertex is given as the edge to itself."""
    yield from conflicts.lanes
    yield from ((vertex, vertex) for vertex in conflicts.vertices)
    for kind, names in conflicts.others:
        if kind == "zone":
            yield from (edge for edge in graph.zones[names[0]] if graph.index.keys() >= set(edge))
        elif kind == "lift":
            yield from ((stop, stop) for stop in names)
        else:
            yield from zip(names[::2], names[1::2], strict=True)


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
