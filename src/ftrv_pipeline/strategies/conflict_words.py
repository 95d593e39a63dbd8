"""Puts the result of the proof against conflicts into words, for errors, logs, commands and the report."""

from collections.abc import Sequence

from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.strategies.conflicts import Conflicts, find_conflicts
from ftrv_pipeline.strategies.strategy import Strategy

MOST_PLACES = 3
"""A sentence names at most so many places of each kind, to stay readable."""


def collision_notice(strategy: Strategy) -> str | None:
    """Return where the plan of a job without `agent.clearance` can collide, and the key to set, or None."""
    if strategy.agents < 2 or not (found := find_conflicts(strategy)):
        return None
    return (
        f"Two agents of this plan can collide {where(found)}. To keep them apart, set agent.clearance to the"
        " time that must lie between them, 0 or more."
    )


def breach(strategy: Strategy, clearance: float | None) -> str | None:
    """Return how a strategy breaks `agent.clearance`, as the end of a sentence, or None if it does not."""
    if clearance is None or strategy.agents < 2 or not (found := find_conflicts(strategy, clearance)):
        return None
    return f"two agents can be {where(found)} {within(strategy.graph, clearance)}"


def what_is_proved(graph: Graph, clearance: float) -> str:
    """Return what a strategy without conflicts is proved to do, as the end of a sentence."""
    places = "one vertex, lift, zone or crossing" if graph.positions or graph.zones else "one vertex"
    places = places.replace(", zone", "") if graph.origin.lacks_zones else places
    proved = f"no two agents are at {places}, or head-on on a lane, {within(graph, clearance)}"
    if graph.radius:
        proved += f", and their centres are always at least {2 * graph.radius:g} m apart"
    elif graph.positions:
        proved += ". They count as points, with no radius"
    if graph.origin.lacks_zones:
        proved += ". Mutex groups and blocks were not checked, as this older file does not record them"
    return proved


def within(graph: Graph, clearance: float) -> str:
    """Return words such as "within 3 s of each other"."""
    unit = f" {graph.unit}" if graph.unit and graph.unit.isprintable() else ""
    return f"within {clearance:g}{unit} of each other" if clearance else "at the same time"


def where(found: Conflicts, most: int = MOST_PLACES) -> str:
    """Return words such as "at 'A', and head-on between 'B' and 'C'", for `most` places of each kind."""
    parts = [f"at {listing(found.vertices, most)}"] if found.vertices else []
    if found.lanes:
        parts.append("head-on " + _few([_edge(lane) for lane in found.lanes], most, "lane"))
    if found.others:
        parts.append(_few(list(dict.fromkeys(_other(*place) for place in found.others)), most, "place"))
    return ", and ".join(parts)


def _other(kind: str, names: Sequence[str]) -> str:
    if kind == "lift":
        return f"in the lift that stops at {listing(names)}"
    if kind == "zone":
        return f"in the zone {listing(names)}"
    one, other = _edge(sorted(names[:2])), _edge(sorted(names[2:]))
    if kind == "crossing":
        return f"where the lane {one} crosses that {other}"
    return f"so near that they touch {one}" + (f" (the other {other})" if other != one else "")


def _edge(ends: Sequence[str]) -> str:
    tail, head = listing(ends[:1]), listing(ends[1:])
    return f"at {tail}" if ends[0] == ends[1] else f"between {tail} and {head}"


def _few(places: Sequence[str], most: int, noun: str) -> str:
    more = len(places) - most
    return "; ".join(places[:most]) + (f" ({more:,} more {noun}{'s' * (more > 1)})" if more > 0 else "")
