"""The best strategy so far, the curve that led to it, and when to stop."""

import math
import threading
from collections.abc import Callable, Sequence

import numpy as np

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.base.comparison import beats
from ftrv_pipeline.base.errors import TooLargeError
from ftrv_pipeline.base.json_values import json_value
from ftrv_pipeline.evaluation.exact import strategy_value
from ftrv_pipeline.evaluation.intervals import check_intervals
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.jit.compiling import clock
from ftrv_pipeline.objectives.ground import GroundObjective
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.strategies.conflicts import keeps_clear
from ftrv_pipeline.strategies.strategy import Strategy, Team
from ftrv_pipeline.synthesis.result import Progress, Status, meets

# The curve has every step at first, and every k-th step once it has k times this many points.
_DENSE_POINTS = 300


def teams_value(graph: Graph, teams: Sequence[Team], objective: GroundObjective) -> float:
    """Return the exact value; infinite for teams too large to evaluate, which can then never win."""
    try:
        return strategy_value(Strategy(graph, tuple(teams)), objective)
    except TooLargeError:
        return math.inf


class Incumbent:
    """This holds the best strategy so far, by exact value, on the graph of `Problem.planning`."""

    def __init__(
        self,
        problem: Problem,
        time_limit: float | None,
        stop: threading.Event,
        progress: Callable[[Progress], None] | None,
    ) -> None:
        self.problem, self._stop, self._progress = problem, stop, progress
        self._began, self.time_limit = clock(), time_limit or math.inf
        self.strategy: Strategy | None = None
        self.value, self.kind, self.steps = math.inf, "", 0
        self.on_map: tuple[float, Strategy] | None = None
        """Under dwell, the best strategy that was handed in on the map itself, after its value."""
        self.kept = False
        """Whether the best strategy keeps the intervals, where the objective asks for that."""
        self.bound: float | None = None
        self.status: Status = "finished"
        self.curve: list[Progress] = []
        self.paces: list[float] = []

    @property
    def best(self) -> float:
        """The lowest value, on either graph."""
        return min(self.value, self.on_map[0]) if self.on_map else self.value

    @property
    def seconds(self) -> float:
        """The time since the start, less that spent on compiling."""
        return clock() - self._began

    @property
    def time_spent(self) -> float:
        """The share of the time limit that has passed; 0 if there is none."""
        return self.seconds / self.time_limit

    def interrupted(self, ahead: float = 0.0) -> bool:
        """Return whether the user has asked to stop, or at most `ahead` seconds are left."""
        if self._stop.is_set():
            self.status = "stopped"
        elif self.seconds + ahead > self.time_limit:
            self.status = "time_limit"
        return self.status != "finished"

    def over(self) -> bool:
        """Return whether the search should end, because it has met the bound or is interrupted."""
        may_yet_keep = self.problem.objective.uses_intervals and not self.kept and self.best <= 1
        return (meets(self.best, self.bound) and not may_yet_keep) or self.interrupted()

    def offer(self, teams: Sequence[Team], *, ties: bool = False) -> None:
        """Keep the teams if they are better, or with `ties` if they are no worse. Never with a conflict."""
        value = teams_value(self.problem.graph, teams, self.problem.ground)
        strategy = Strategy(self.problem.graph, tuple(teams))
        is_lower = beats(value, self.value) or (
            ties and math.isfinite(value) and not beats(self.value, value)
        )
        if self.prefers(strategy, value, is_lower) and keeps_clear(strategy, self.problem.agents.clearance):
            self.keep(strategy, value, describe(teams))

    def prefers(self, strategy: Strategy, value: float, is_lower: bool) -> bool:
        """Return whether a strategy is better than the best so far, given whether its value `is_lower`.

        Under an objective with intervals, one that keeps them beats any that does not.
        """
        if not (self.problem.objective.uses_intervals and math.isfinite(value)) or (
            self.kept and not is_lower
        ):
            return is_lower
        kept = self.keeps_intervals(strategy)
        return is_lower if kept == self.kept else kept

    def keeps_intervals(self, strategy: Strategy) -> bool:
        """Return whether the objective asks for intervals, and the strategy keeps them."""
        objective = self.problem.objective
        check = check_intervals(strategy, objective.faults) if objective.uses_intervals else None
        return check is not None and check.kept

    def keep(self, strategy: Strategy, value: float, kind: str) -> None:
        """Take a strategy whose exact value is known."""
        if not self.kept and self.keeps_intervals(strategy):
            self.kept, self.strategy, self.value, self.on_map = True, None, math.inf, None
        if strategy.graph.dwell:
            self.on_map = value, strategy
        else:
            self.strategy, self.value, self.kind = strategy, value, kind

    def advance(self, steps: int, losses: Floats, done: float, *, are_values: bool = False) -> None:
        """Count steps, and spread the `losses` seen during them over the curve.

        If the losses `are_values` of strategies, the best of which has been offered, each point shows the
        least of them so far as its best value.
        """
        least = np.minimum.accumulate(losses) if are_values else np.full(len(losses), math.inf)
        last = self.curve[-1] if self.curve else Progress(0, 0.0, math.inf, None, 0.0)
        for at in range(0, len(losses) - 1, 1 + len(self.curve) // _DENSE_POINTS):
            share = (at + 1) / len(losses)
            seconds = last.seconds + share * (self.seconds - last.seconds)
            step = self.steps + steps * (at + 1) // len(losses)
            best = min(last.best, max(float(least[at]), self.best))
            self._add(Progress(step, seconds, best, json_value(losses[at]), last.done))
        self.steps += steps
        loss = json_value(losses[-1]) if len(losses) else None
        self._add(Progress(self.steps, self.seconds, self.best, loss, min(max(done, last.done), 1.0)))

    def note(self, steps: int, loss: float | None, done: float | None) -> None:
        """Count an optimiser's steps one by one. A long curve keeps only some of those with no gain."""
        last = self.curve[-1] if self.curve else None
        self.steps += steps
        if last is None or self.best < last.best or self.steps - last.step > len(self.curve) // _DENSE_POINTS:
            done = min(max(self.time_spent, float(done or 0), last.done if last else 0), 1.0)
            self._add(Progress(self.steps, self.seconds, self.best, json_value(loss), done))

    def _add(self, point: Progress) -> None:
        if self.curve and self.curve[-1].step == point.step:
            earlier = self.curve.pop().loss
            point = point._replace(loss=point.loss if earlier is None else earlier)
        self.curve.append(point)
        if self._progress is not None:
            self._progress(point)


def describe(teams: Sequence[Team]) -> str:
    """Return the kind of a plan that a descent found, in a few words."""
    manner = "deterministic" if all(team.deterministic for team in teams) else "randomised"
    sizes = sorted((team.size for team in teams), reverse=True)
    if len(sizes) == 1:
        return f"{manner} plan for " + ("one agent" if sizes == [1] else "one coordinated team")
    if sizes[0] == 1:
        return f"{manner} plan for {len(sizes)} independent agents"
    return f"{manner} plan for teams of {', '.join(map(str, sizes[:-1]))} and {sizes[-1]}"
