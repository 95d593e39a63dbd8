"""This module puts a team's rules into words, in an order that is easy to follow."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ftrv_pipeline.motion.rule import Place
from ftrv_pipeline.reports import wording
from ftrv_pipeline.simulation.stepper import Stepper


class Choice(NamedTuple):
    """A choice is one move of a rule, and leads to the rule with the number `next_rule`."""

    chance: str
    """The chance is empty if the move is certain."""
    to: str
    next_rule: int
    stay: str = ""
    """This has words such as "stay 5 s", if the move stands for a run of stays."""


class Rule(NamedTuple):
    """A rule has a state and its moves. The memory is part of `at` if the team has any."""

    at: str
    choices: list[Choice]


def readable_rules(stepper: Stepper, name_limit: int | None = None, *, most: int | None = None) -> list[Rule]:
    """Return the rules from the start on, each followed where possible by that of its likeliest successor.

    A run of stays with no choice in it is one move. There are no rules if they would be more than `most`.
    """
    states, entries = stepper.states, Counter(state for row in stepper.outcomes for state, _ in row)

    def stays(state: int, move: int) -> bool:
        return stepper.moves[state][move].to == states[state].at

    def outcome(state: int, move: int) -> tuple[int, int]:
        """Return the next state that is shown, and the ticks of the stays on the way there."""
        following, ticks = stepper.outcomes[state][move]
        if not stays(state, move):
            return following, 0
        while following != stepper.first[0] and entries[following] == len(stepper.moves[following]) == 1:
            if not stays(following, 0):
                break
            following, more = stepper.outcomes[following][0]
            ticks += more
        return following, ticks

    shown: dict[int, list[tuple[int, int]]] = {}
    waiting = [stepper.first[0]]
    while waiting:
        if (state := waiting.pop()) not in shown:
            moves = range(len(stepper.moves[state]))
            shown[state] = [outcome(state, move) for move in moves]
            by_chance = sorted(zip(stepper.moves[state], shown[state], strict=True), key=lambda m: m[0].p)
            waiting += [following for _, (following, _) in by_chance]
            if most is not None and len(shown) > most:
                return []
    order, remembers = {state: number for number, state in enumerate(shown)}, stepper.team.memory > 1

    def words(at: Sequence[Place], memory: int) -> str:
        return wording.places(at, name_limit) + (f" [{memory}]" if remembers else "")

    return [
        Rule(
            words(*states[state]),
            [
                Choice(
                    wording.chance(move.p) if len(outcomes) > 1 else "",
                    words(move.to, states[following].memory if ticks else move.memory),
                    order[following],
                    f"stay {wording.time_range(stepper.graph, ticks, ticks)}" if ticks else "",
                )
                for move, (following, ticks) in zip(stepper.moves[state], outcomes, strict=True)
            ],
        )
        for state, outcomes in shown.items()
    ]
