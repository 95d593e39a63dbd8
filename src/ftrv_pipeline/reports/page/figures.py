"""This module finds the figures that the page gives for each target, as a stopwatch would show them.

The model looks at the agents only at whole ticks, so its longest wait begins one tick after an agent has left
a target. A stopwatch starts as the agent leaves. So each wait here is one tick longer than the atom ET.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.evaluation.evaluator import Evaluator
from ftrv_pipeline.evaluation.faults import FaultCase, Visitors, Wait
from ftrv_pipeline.evaluation.percentiles import wait_percentiles
from ftrv_pipeline.evaluation.periodic.longest_wait import LongestWait
from ftrv_pipeline.evaluation.scores import Score, atom_family
from ftrv_pipeline.evaluation.values import Evaluation
from ftrv_pipeline.objectives.ground import Measure, Slot
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.problem import ground_objective
from ftrv_pipeline.strategies.strategy import Strategy

ByTarget = dict[str, float]

FEW_AGENTS = 4
"""With at most this many agents, every set of them may be the faulty one. With more, only single agents."""
MOST_VISITORS = 20_000
"""The waits under faults are left out if they have more visitors than this, which takes about a second."""
_ROUNDING = 1e-9


class Worst(NamedTuple):
    """This is the largest of some figures, with all the targets that have it."""

    value: float
    targets: list[str]


def worst(figures: Mapping[str, float]) -> Worst:
    """Return the largest figure. There must be at least one."""
    most = max(figures.values())
    return Worst(most, [name for name, own in figures.items() if math.isclose(own, most, rel_tol=_ROUNDING)])


def finite(figures: Mapping[str, float]) -> ByTarget:
    """Leave out the targets whose figure is endless or unknown."""
    return {name: figure for name, figure in figures.items() if math.isfinite(figure)}


class PageFigures:
    """Each figure is computed when it is first asked for. Times are in the map's unit."""

    def __init__(self, strategy: Strategy, objective: Objective, evaluation: Evaluation) -> None:
        self.strategy, self.objective, self.evaluation = strategy, objective, evaluation
        self.graph = graph = strategy.graph
        self.fixed = all(team.deterministic for team in strategy.teams)
        """On fixed routes a wait is certain. Otherwise the waits here are means, from the worst moment."""
        self._ground = ground_objective(objective, graph, strategy.agents)
        self._evaluator = Evaluator(Visitors(strategy, self._ground.failure_odds))
        self._vertices = np.array([graph.index[name] for name in graph.targets])
        places = (set(own) for team in self._evaluator.visitors.teams for own in team.at.T.tolist())
        never_left = {vertex for own in places if len(own) == 1 for vertex in own}
        self._lead = {name: graph.tick * (graph.index[name] not in never_left) for name in graph.targets}
        """A stopwatch starts so much earlier than the model. It never starts where an agent always stands."""
        self.waits = {name: wait.mean + self._lead[name] for name, wait in evaluation.targets.items()}
        self.waits_with_fault = {
            name: wait.mean_with_fault + graph.tick
            for name, wait in evaluation.targets.items()
            if wait.mean_with_fault is not None
        }
        """These are the waits with the worst single agent faulty. There are none if there is one agent."""
        self.unvisited = [name for name, wait in self.waits.items() if math.isinf(wait)]
        self.exact = evaluation.exact
        """This becomes False once any figure is only an upper bound."""

    @cached_property
    def percentiles(self) -> dict[int, ByTarget]:
        """Return the times within which a visit comes with a chance of 95 and of 99 in 100, or NaN."""
        found = wait_percentiles(self.strategy, (0.95, 0.99))
        return {
            level: {name: times[at] + self._lead[name] for name, times in found.items()}
            for at, level in enumerate((95, 99))
        }

    @cached_property
    def average_waits(self) -> ByTarget:
        """Return the mean wait from a random moment, which is on average half a tick before a whole one.

        It is slightly too high where agents stay for a while, since there is no wait during a stay.
        """
        means = self._by_target(self._evaluator.averages(atom_family(Slot(Measure.ET, 0), self._vertices)))
        return {name: mean + self._lead[name] / 2 for name, mean in means.items()}

    @cached_property
    def deadline(self) -> int | None:
        """Return the ticks that an intruder needs, if all MISS atoms of the formula agree on that."""
        deadlines = {
            ticks
            for summand in self._ground.summands
            for family in summand.families
            for slot, column in zip(family.slots, family.deadlines.T.tolist(), strict=True)
            if slot.measure == Measure.MISS
            for ticks in column
        }
        return deadlines.pop() if len(deadlines) == 1 else None

    @cached_property
    def escapes(self) -> ByTarget:
        """Return the chance that an intruder who starts on the best tick finishes unseen."""
        return self._chances_of_waiting(self.deadline or 0)

    @cached_property
    def escapes_between_ticks(self) -> ByTarget:
        """Return the chance of an intruder who starts just after a tick, and so gains nearly a whole one."""
        if not self.deadline:
            return {name: float(wait > 0) for name, wait in self.waits.items()}
        return self._chances_of_waiting(self.deadline - 1)

    @cached_property
    def scores(self) -> ByTarget:
        """Return for each vertex in the formula what its value would be with only the terms that name it."""
        totals: ByTarget = defaultdict(float)
        for summand in self._ground.summands:
            is_average, terms = summand.operator == "avg", defaultdict(list)
            for family in summand.families:
                scores = (self._evaluator.averages if is_average else self._evaluator.maxima)(family)
                for vertices, score in zip(family.vertices.tolist(), scores, strict=True):
                    self.exact &= score.exact
                    for vertex in set(vertices):
                        terms[self.graph.vertices[vertex]].append(score.value)
            for name, values in terms.items():
                totals[name] += summand.weight * (sum(values) / len(values) if is_average else max(values))
        return dict(totals)

    def waits_by_faults(self) -> dict[tuple[int, ...], ByTarget]:
        """Return the waits under no fault and under some sets of faults, without the targets then lost."""
        agents, visitors = range(self.strategy.agents), self._evaluator.visitors
        sizes = range(1, len(agents) if len(agents) <= FEW_AGENTS else 2)
        wanted: dict[tuple[int, ...], dict[str, Wait]] = {}
        for faulty in (chosen for size in sizes for chosen in combinations(agents, size)):
            working = ~sum(1 << agent for agent in faulty)
            waits = (Wait(vertex, visitors.of[vertex] & working) for vertex in self._vertices.tolist())
            wanted[faulty] = {self.graph.vertices[wait.vertex]: wait for wait in waits if wait.agents}
        known = {
            Wait(vertex, visitors.of[vertex]): self.waits[self.graph.vertices[vertex]]
            for vertex in self._vertices.tolist()
        }
        others = sorted({wait for waits in wanted.values() for wait in waits.values()} - known.keys())
        if sum(wait.agents.bit_count() for wait in others) > MOST_VISITORS:
            return {(): finite(self.waits)}
        known |= {wait: mean + self.graph.tick for wait, mean in self._worst_means(others).items()}
        return {(): finite(self.waits)} | {
            faulty: {name: known[wait] for name, wait in waits.items()} for faulty, waits in wanted.items()
        }

    def _worst_means(self, waits: list[Wait]) -> dict[Wait, float]:
        """Return the largest ET of each wait, in which only the agents that it names count."""
        visit_times, randomised = self._evaluator.visit_times, self._evaluator.visitors.randomised
        means = {
            wait: LongestWait(visit_times, wait, 0).ticks * self.graph.tick
            for wait in waits
            if not wait.agents & randomised
        }
        if rest := [wait for wait in waits if wait not in means]:
            # This loads the compiler, which fixed routes do not need.
            from ftrv_pipeline.evaluation.dispatch import CaseScorer

            family = atom_family(Slot(Measure.ET, 0), np.array([wait.vertex for wait in rest]))
            cases = [FaultCase(term, (wait,), (0,), 1.0) for term, wait in enumerate(rest)]
            scores = CaseScorer(visit_times).maxima(family, cases, None)
            means |= {wait: score.value for wait, score in zip(rest, scores, strict=True)}
        return means

    def _chances_of_waiting(self, ticks: int) -> ByTarget:
        family = atom_family(Slot(Measure.MISS, 0), self._vertices, np.full_like(self._vertices, ticks))
        return self._by_target(self._evaluator.maxima(family))

    def _by_target(self, scores: list[Score]) -> ByTarget:
        self.exact &= all(score.exact for score in scores)
        return {name: score.value for name, score in zip(self.graph.targets, scores, strict=True)}
