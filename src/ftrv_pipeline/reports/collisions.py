"""Whether a strategy's agents can collide, found exactly, in words for the picture and the page."""

from typing import NamedTuple

from ftrv_pipeline.base.errors import FtrvError
from ftrv_pipeline.reports import wording
from ftrv_pipeline.strategies.conflict_words import where, where_else
from ftrv_pipeline.strategies.conflicts import Conflicts, Traffic
from ftrv_pipeline.strategies.strategy import Strategy

NOWHERE = Conflicts((), ())


class Collisions(NamedTuple):
    """What is known of a strategy at the clearance that it was made for, or else at 0."""

    proved: bool
    """Whether agents are apart everywhere, also in lifts and where lanes cross."""
    line: str
    detail: str
    conflicts: Conflicts = NOWHERE


def check_collisions(strategy: Strategy) -> Collisions | None:
    """None for one agent. A file's own clearance is only a claim, so it is proved again."""
    if strategy.agents < 2:
        return None
    clearance = strategy.clearance or 0.0
    span = wording.time_span(strategy.graph, clearance, 6)
    try:
        traffic = Traffic(strategy)
        conflicts, overlaps = traffic.conflicts(clearance), traffic.overlaps(clearance)
    except FtrvError as error:
        return Collisions(False, "Not checked for collisions.", str(error))
    close = f"within {span} of each other" if clearance else "at the same time"
    elsewhere = f"can be {where_else(overlaps)}" if overlaps else ""
    if conflicts:
        verb = f"come {close}" if clearance else "collide"
        remedy = (
            "To keep them apart, set agent.clearance."
            if strategy.clearance is None
            else "So the strategy does not keep the clearance that it states."
        )
        detail = f"Two agents can be at one vertex, or on one lane in opposite directions, {close}. {remedy}"
        detail += f" They also {elsewhere}." if overlaps else ""
        return Collisions(False, f"Agents can {verb} {where(conflicts)}.", detail, conflicts)
    detail = (
        f"Whatever is drawn, no two agents are ever at one vertex, or on one lane in opposite directions,"
        f" {close}. That holds while they keep time; the dispatcher is for robots that run late."
    )
    if overlaps:
        line = f"Proved free of collisions at {span} on vertices and lanes, but two agents {elsewhere}."
        return Collisions(False, line, detail)
    return Collisions(True, f"Proved free of collisions at {span}.", detail)
