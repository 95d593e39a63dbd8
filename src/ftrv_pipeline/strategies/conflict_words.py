"""Where agents can collide, in one line, for errors, jobs and commands."""

from collections.abc import Sequence

from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.motion.conflicts import Contest
from ftrv_pipeline.strategies.conflicts import Conflicts, find_conflicts, find_overlaps
from ftrv_pipeline.strategies.strategy import Strategy

MOST_PLACES = 3


def collision_notice(strategy: Strategy) -> str | None:
    """For a job without `agent.clearance`: where its plan can collide, and the key to set. Else None."""
    if strategy.agents < 2 or not (found := find_conflicts(strategy)):
        return None
    return (
        f"Two agents of this plan can collide {where(found)}. To keep them apart, set agent.clearance to the"
        " time that must lie between them, 0 or more."
    )


def breach(strategy: Strategy, clearance: float | None) -> str | None:
    """How a strategy breaks `agent.clearance`, if it does, as the end of a sentence."""
    if clearance is None or strategy.agents < 2 or not (found := find_conflicts(strategy, clearance)):
        return None
    return f"two agents can be {where(found)} {within(strategy.graph, clearance)}"


def overlap_warning(strategy: Strategy, clearance: float) -> str | None:
    """For a job with `agent.clearance`: the lifts and crossings where its agents are not apart. Else None."""
    if strategy.agents < 2 or not (found := find_overlaps(strategy, clearance)):
        return None
    return (
        f"agent.clearance covers vertices and lanes, and two agents can still be {where_else(found)}"
        f" {within(strategy.graph, clearance)}. Let the fleet's own traffic control guard such a place, or"
        " draw a vertex where lanes cross."
    )


def within(graph: Graph, clearance: float) -> str:
    """Such as "within 3 s of each other"."""
    unit = f" {graph.unit}" if graph.unit and graph.unit.isprintable() else ""
    return f"within {clearance:g}{unit} of each other" if clearance else "at the same time"


def where(found: Conflicts, most: int = MOST_PLACES) -> str:
    """Such as "at 'A', 'B' and head-on between 'B' and 'C'", with at most `most` places of each kind."""
    parts = [f"at {listing(found.vertices, most)}"] if found.vertices else []
    if found.lanes:
        parts.append("head-on " + _few([f"between {_lane(lane)}" for lane in found.lanes], most, "lane"))
    return ", and ".join(parts)


def where_else(found: Sequence[Contest], most: int = MOST_PLACES) -> str:
    """The lifts and crossings, at most `most` of them."""
    places = [
        f"in the lift that stops at {listing(ends)}"
        if kind == "lift"
        else f"where the lane between {_lane(ends[:2])} crosses that between {_lane(ends[2:])}"
        for kind, ends, _, _ in found
    ]
    return _few(places, most, "place")


def _lane(ends: Sequence[str]) -> str:
    return f"{listing(ends[:1])} and {listing(ends[1:])}"


def _few(places: Sequence[str], most: int, noun: str) -> str:
    more = len(places) - most
    return "; ".join(places[:most]) + (f" ({more:,} more {noun}{'s' * (more > 1)})" if more > 0 else "")
