"""Simplification of a strategy by greedy local search.

Each edit removes a random choice or a memory state, or replaces probabilities by simple fractions. It is kept
only if the exact value does not rise. The result is easier to read and to put on a robot.
"""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.markov.components import bottom_components
from ftrv_pipeline.motion.rule import Place, advance, next_decision
from ftrv_pipeline.objectives.ground import GroundObjective
from ftrv_pipeline.strategies.conflicts import keeps_clear
from ftrv_pipeline.strategies.strategy import Move, State, Strategy, Team
from ftrv_pipeline.strategies.team_chain import team_chain
from ftrv_pipeline.synthesis.incumbent import teams_value

Rules = Mapping[State, tuple[Move, ...]]

MAX_WORK = 200_000
"""The limit on the work of all edits, which is some seconds. An edit costs one unit for each transition."""

# A sweep ends once this share of the work has been spent since the last edit that it could keep.
_IN_VAIN = 0.1
# An edit may raise the value by this share, which is rounding.
_TOLERANCE = 1e-9
# These denominators give fractions that a person would recognise. One may be this far from a probability.
_DENOMINATORS, _NEAR = (2, 3, 4, 5, 6, 8, 10, 12), 0.06


def tidy(
    graph: Graph,
    teams: Sequence[Team],
    objective: GroundObjective,
    should_stop: Callable[[], bool],
    ceiling: float = -np.inf,
    clearance: float | None = None,
    work: int = MAX_WORK,
) -> tuple[Team, ...]:
    """Return simpler teams that keep the clearance. Their value may rise only as far as `ceiling`."""
    return _Tidier(graph, teams, objective, should_stop, ceiling, clearance, work).run()


class _Tidier:
    """The state of one simplification: the teams so far, their value, and the work that is left."""

    def __init__(
        self,
        graph: Graph,
        teams: Sequence[Team],
        objective: GroundObjective,
        should_stop: Callable[[], bool],
        ceiling: float,
        clearance: float | None,
        work: int,
    ) -> None:
        self._graph, self._teams, self._objective = graph, list(teams), objective
        self._should_stop, self._work, self._ceiling = should_stop, work, ceiling
        self._patience, self._idle = _IN_VAIN * work, 0
        self._clearance = clearance
        self._value = teams_value(graph, teams, objective)
        transitions = sum(len(team_chain(graph, team).chain.successors) for team in teams)
        self._work_per_rule = transitions / self._rules

    @property
    def _rules(self) -> int:
        return sum(len(team.rules) for team in self._teams)

    def run(self) -> tuple[Team, ...]:
        """Round all probabilities at once, and then try to drop choices and memory one rule at a time."""
        for number, team in enumerate(self._teams):
            self._apply_first(number, _rounded_throughout(team.rules))
        # A strategy whose rules cannot each be tried once would stay too large to read anyway.
        if self._rules**2 * self._work_per_rule <= self._work:
            self._sweep([_fewer_moves, self._less_memory])
            self._sweep([_simpler_fractions], again=False)
        return tuple(self._renumbered(team) for team in self._teams)

    def _sweep(self, kinds: Sequence[Callable[[Rules, State], Iterator[Rules]]], again: bool = True) -> None:
        """Try each kind of edit on each rule. With `again`, repeat until a whole round changes nothing."""
        rules = [(number, state) for number, team in enumerate(self._teams) for state in team.rules]
        trials, failures, self._idle = list(itertools.product(kinds, rules)), 0, 0
        for edits, (number, state) in itertools.cycle(trials) if again else trials:
            now = self._teams[number].rules
            failures = 0 if state in now and self._apply_first(number, edits(now, state)) else failures + 1
            if failures == len(trials) or self._work <= 0 or self._idle > self._patience:
                return

    def _apply_first(self, number: int, edits: Iterator[Rules]) -> bool:
        """Apply the first harmless edit to team `number`, and return whether there was one."""
        limit = max(self._value + _TOLERANCE * abs(self._value), self._ceiling)
        while self._work > 0 and not self._should_stop() and (rules := next(edits, None)):
            teams, work = list(self._teams), round(self._rules * self._work_per_rule)
            self._work, self._idle = self._work - work, self._idle + work
            teams[number] = self._recurrent_part(teams[number].start, rules)
            value = teams_value(self._graph, teams, self._objective)
            if value <= limit and keeps_clear(Strategy(self._graph, tuple(teams)), self._clearance):
                self._teams, self._value, self._idle = teams, min(self._value, value), 0
                return True
        return False

    def _recurrent_part(self, start: State, rules: Rules) -> Team:
        """Return the team without the states that it leaves for good.

        It starts in a bottom component of its chain, at a moment that keeps its phase to the other teams.
        """
        reach = team_chain(self._graph, Team(start, rules))
        bottom = bottom_components(reach.chain)[0]
        if bottom[0] != 0:
            inner = team_chain(self._graph, Team(reach.states[bottom[0]], rules))
            late = -(inner.clock + reach.clock[bottom[0]]) % inner.period
            state = int(np.argmax(late < inner.chain.duration))
            start = inner.configuration(state, int(late[state]))
        kept = (reach.states[state] for state in bottom.tolist())
        return Team(start, {state: rules[state] for state in kept if state in rules})

    def _less_memory(self, rules: Rules, state: State) -> Iterator[Rules]:
        """Yield the rules in which `state` is replaced by another memory state at the same places."""
        for other in rules:
            if other.at == state.at and other != state:
                yield self._with_memory(rules, {state: other.memory})

    def _with_memory(self, rules: Rules, memory: Mapping[State, int]) -> dict[State, tuple[Move, ...]]:
        """Return the rules with each move redirected to the memory that `memory` gives its next state."""
        edited = {}
        for state, moves in rules.items():
            chances: dict[tuple[tuple[str, ...], int], float] = {}
            for to, old, p in moves:
                at = tuple(advance(self._graph, *schedule) for schedule in zip(state.at, to, strict=True))
                key = to, memory.get(State(next_decision(self._graph, at), old), old)
                chances[key] = chances.get(key, 0.0) + p
            edited[state] = _normalised([Move(*key, p) for key, p in chances.items()])
        return edited

    def _renumbered(self, team: Team) -> Team:
        """Return the team with its memory states numbered from 0 at each place, with no gap."""
        counts: dict[tuple[Place, ...], int] = {}
        memory = {}
        for state in sorted(team.rules, key=lambda state: state.memory):
            memory[state] = counts[state.at] = counts.get(state.at, -1) + 1
        rules = {State(s.at, memory[s]): moves for s, moves in self._with_memory(team.rules, memory).items()}
        start = State(
            team.start.at, memory[State(next_decision(self._graph, team.start.at), team.start.memory)]
        )
        return Team(start, rules)


def _normalised(moves: Sequence[Move]) -> tuple[Move, ...]:
    total = sum(move.p for move in moves)
    if abs(total - 1) < 1e-14 and len(moves) > 1:
        return tuple(moves)
    return tuple(move._replace(p=move.p / total) for move in moves)


def _fewer_moves(rules: Rules, state: State) -> Iterator[Rules]:
    """Yield the rules with only one of the likeliest moves in `state`, and then without its least likely."""
    moves = sorted(rules[state], key=lambda move: -move.p)
    for kept in [[move] for move in moves[:3]] if len(moves) > 1 else []:
        yield {**rules, state: _normalised(kept)}
    if len(moves) > 2:
        yield {**rules, state: _normalised(moves[:-1])}


def _fractions(moves: tuple[Move, ...]) -> Iterator[tuple[Move, ...]]:
    """Yield the moves with nearby probabilities that share a small denominator, the simplest first."""
    for denominator in _DENOMINATORS:
        near = tuple(move._replace(p=round(move.p * denominator) / denominator) for move in moves)
        if near == moves:
            return
        close = all(new.p > 0 and abs(new.p - old.p) < _NEAR for new, old in zip(near, moves, strict=True))
        if close and abs(sum(move.p for move in near) - 1) < 1e-9:
            yield near


def _simpler_fractions(rules: Rules, state: State) -> Iterator[Rules]:
    """Yield the rules with the simplest nearby fractions in `state`, and then with the nearest ones."""
    options = list(_fractions(rules[state]))
    nearest = sorted(options, key=lambda moves: abs(moves[0].p - rules[state][0].p))
    for moves in dict.fromkeys(options[:1] + nearest[:1]):
        yield {**rules, state: moves}


def _rounded_throughout(rules: Rules) -> Iterator[Rules]:
    """Yield the rules with the simplest nearby fractions in every state, if that changes any."""
    rounded = {state: next(_fractions(moves), moves) for state, moves in rules.items()}
    if rounded != rules:
        yield rounded
