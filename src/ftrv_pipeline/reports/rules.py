"""A team's rules in reading order, as words."""

from typing import NamedTuple

from ftrv_pipeline.reports import wording
from ftrv_pipeline.simulation.stepper import Stepper


class Choice(NamedTuple):
    """One move of a rule."""

    chance: str
    """Empty if the move is certain."""
    to: str
    next_rule: int


class Rule(NamedTuple):
    """A state and its moves. The memory is part of `at` if the team has any."""

    at: str
    choices: list[Choice]


def readable_rules(walker: Stepper, name_limit: int | None = None) -> list[Rule]:
    """The rules from the start on, each followed where possible by that of its likeliest successor."""
    order: dict[int, int] = {}
    waiting = [walker.first[0]]
    while waiting:
        stop = waiting.pop()
        if stop not in order:
            order[stop] = len(order)
            by_chance = sorted(
                zip(walker.moves[stop], walker.outcomes[stop], strict=True), key=lambda m: m[0].p
            )
            waiting += [following for _, (following, _) in by_chance]
    remembers = walker.team.memory > 1

    def remembered(text: str, memory: int) -> str:
        return f"{text} [{memory}]" if remembers else text

    return [
        Rule(
            remembered(wording.places(walker.stops[stop].at, name_limit), walker.stops[stop].memory),
            [
                Choice(
                    wording.chance(move.p) if len(walker.moves[stop]) > 1 else "",
                    remembered(wording.places(move.to, name_limit), move.memory),
                    order[following],
                )
                for move, (following, _) in zip(walker.moves[stop], walker.outcomes[stop], strict=True)
            ],
        )
        for stop in order
    ]
