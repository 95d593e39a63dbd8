"""Whether the agents of a strategy can collide, found exactly and put in words for the picture and the
page.
"""

from typing import NamedTuple

from ftrv_pipeline.base.errors import FtrvError
from ftrv_pipeline.reports import wording
from ftrv_pipeline.strategies.conflict_words import what_is_proved, where
from ftrv_pipeline.strategies.conflicts import Conflicts, find_conflicts
from ftrv_pipeline.strategies.strategy import Strategy

NOWHERE = Conflicts((), ())


class Collisions(NamedTuple):
    """What is known of a strategy at the clearance that it was made for, or else at 0."""

    proved: bool
    line: str
    detail: str
    conflicts: Conflicts = NOWHERE


def check_collisions(strategy: Strategy) -> Collisions | None:
    """Return the verdict, or None for one agent.

    A file's own clearance is only a claim, so it is proved again.
    """
    if strategy.agents < 2:
        return None
    clearance = strategy.clearance or 0.0
    span = wording.time_span(strategy.graph, clearance, 6)
    try:
        conflicts = find_conflicts(strategy, clearance)
    except FtrvError as error:
        return Collisions(False, "Not checked for collisions.", str(error))
    if conflicts:
        verb = f"come within {span} of each other" if clearance else "collide"
        remedy = (
            "To keep them apart, set agent.clearance."
            if strategy.clearance is None
            else "The strategy does not keep the clearance that it states, so it should be planned again."
        )
        return Collisions(False, f"Agents can {verb} {where(conflicts)}.", remedy, conflicts)
    detail = (
        f"Whatever is drawn, {what_is_proved(strategy.graph, clearance)}. That holds while they keep time;"
        " the dispatcher is for robots that run late."
    )
    gap = f": agents pass each place more than {span} apart" if clearance else ""
    return Collisions(True, f"Proved free of collisions{gap}.", detail)
