"""The pool of drafts, and the annealing runs that improve it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Ints
from ftrv_pipeline.base.budget import Budget
from ftrv_pipeline.base.comparison import beats
from ftrv_pipeline.routing.costs import FINITE
from ftrv_pipeline.routing.passes import HEADWAY
from ftrv_pipeline.routing.stop_graph import StopGraph
from ftrv_pipeline.routing.walks.annealing import Landscape, anneal_walks
from ftrv_pipeline.routing.walks.edits import make_buffers
from ftrv_pipeline.routing.walks.encoding import Draft, to_draft, to_layout
from ftrv_pipeline.routing.walks.gaps import Scratch, make_scratch
from ftrv_pipeline.routing.walks.memory import make_table

_WORK_SECONDS = 7e-9
"""Reference seconds for one unit of the work that `anneal_walks` counts."""
_DRAFT_SECONDS, _STOP_SECONDS = 1.5e-4, 1.5e-6
"""Reference seconds in Python to make and price a draft: for each route, and for each stop on one."""
_CHUNK_SECONDS = 0.05
"""Between two looks at `should_stop`."""
_RUNS, _EVEN_RUNS = 21, 14
"""The runs that a budget is cut into. So many go to the lines in turn, which start afresh once stuck."""
_FAVOURED = 3
"""The other runs go on from so many of the best lines, and two in three from the very best."""
_HOT = (0.12, 0.8)
"""The range of first temperatures, times the number of stops: one stop's share of the cost sets the scale."""
_COOLING = 20
"""A run ends so many times colder than it began."""
_GROWTH, _SPARE_STOPS = 2, 50
"""In one run a walk can grow to twice all walks together, plus a round trip to each of up to 50 stops."""


class Patience(NamedTuple):
    """After so many runs in a row with no gain, a line is given up: the best line, and any other."""

    best: int
    other: int


HASTY, PATIENT = Patience(3, 1), Patience(7, 3)
"""Among equal targets the splits are seldom beaten. Elsewhere gains come far apart."""


class Priced(NamedTuple):
    """A draft with its value by the gaps, and the smoother cost that breaks ties."""

    value: float
    smooth: float
    draft: Draft
    served: int
    """How many of the objective's vertices it visits."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The sizes of its groups."""
        return tuple(sorted(len(route.agents) for route in self.draft))


def best_first(drafts: Iterable[Priced]) -> list[Priced]:
    """By value, and then by the smooth cost."""
    return sorted(drafts, key=lambda priced: priced[:2])


def python_seconds(draft: Draft) -> float:
    """The reference seconds that it takes to make and price a draft."""
    return sum(_DRAFT_SECONDS + _STOP_SECONDS * len(route.walk) for route in draft)


@dataclass
class _Line:
    """A start, and the best that its runs have made of it. Its cost is infinite while it is past the caps."""

    start: Draft
    draft: Draft
    cost: tuple[float, float] = (math.inf, math.inf)
    runs: int = 0
    idle: int = 0


class WalkSearch:
    """Keeps the best draft of each shape that is within the landscape's caps."""

    def __init__(
        self, stop_graph: StopGraph, landscape: Landscape, rng: np.random.Generator, budget: Budget
    ) -> None:
        self._stop_graph, self._landscape, self._rng, self._budget = stop_graph, landscape, rng, budget
        self._best: dict[tuple[int, ...], Priced] = {}

    def ranked(self) -> list[Priced]:
        """The best draft of each shape, the best of all first."""
        return best_first(self._best.values())

    def keep(self, draft: Draft) -> Priced:
        """Price a draft that is within the caps, and keep it if it is the best of its shape."""
        found = self.price(draft)
        if found.shape not in self._best or found[:2] < self._best[found.shape][:2]:
            self._best[found.shape] = found
        self._budget.spend(python_seconds(draft))
        return found

    def price(self, draft: Draft) -> Priced:
        """The draft's cost, whatever memory it needs."""
        free = self._landscape._replace(caps=np.zeros(0, dtype=np.int64))
        layout = to_layout(self._stop_graph, draft)
        room = self._room(layout, free)
        value, smooth = anneal_walks(free, layout, layout, layout, np.zeros(2), *room, 1.0, 1.0, 1, 0)
        served = np.count_nonzero(room[0].last_pass[: len(self._landscape.needed)] >= 0)
        return Priced(float(f"{value:.12g}"), smooth, draft, int(served))

    def run(self, starts: Sequence[Draft], seconds: float, patience: Patience) -> None:
        """Anneal each start again and again, until `seconds` are spent or all have stopped gaining."""
        lines = [_Line(start, start) for start in starts]
        for line in lines:
            self._advance(line, line.start, 0.0)
            line.runs = line.idle = 0
        for run in range(_RUNS):
            lines.sort(key=lambda line: line.cost)
            live = [one for one in lines if one.idle < (patience.best if one is lines[0] else patience.other)]
            if not live:
                return
            if run < _EVEN_RUNS:
                line = min(live, key=lambda line: line.runs)
                self._advance(line, line.start if line.idle else line.draft, seconds / _RUNS)
            else:
                line = live[int(self._rng.random() ** 3 * min(len(live), _FAVOURED))]
                self._advance(line, line.draft, seconds / _RUNS)

    def _advance(self, line: _Line, draft: Draft, seconds: float) -> None:
        if self._budget.should_stop():
            return
        found = self._anneal(draft, seconds)
        line.runs += 1
        # While nothing is within the caps, there is nothing to settle for.
        line.idle += bool(self._best)
        if found and found[:2] < line.cost:
            if beats(found.value, line.cost[0], HEADWAY) or beats(found.smooth, line.cost[1], HEADWAY):
                line.idle = 0
            line.draft, line.cost = found.draft, found[:2]

    def _room(self, layout: Ints, landscape: Landscape) -> tuple[Scratch, Ints, Ints]:
        stops = len(self._stop_graph.stops)
        scratch = make_scratch(layout, stops, landscape.costs)
        return scratch, make_buffers(layout, stops), make_table(layout, landscape.caps)

    def _anneal(self, draft: Draft, seconds: float) -> Priced | None:
        """The best draft within the caps that one run meets."""
        stop_graph, stops = self._stop_graph, len(self._stop_graph.stops)
        steps = sum(len(route.walk) for route in draft)
        layout = to_layout(stop_graph, draft, room=_GROWTH * (steps + min(stops, _SPARE_STOPS) + 4))
        trial, best, lowest = layout.copy(), layout.copy(), np.array([FINITE, np.inf])
        room, chunks = self._room(layout, self._landscape), 1 + int(seconds / _CHUNK_SECONDS)
        work = max(int(seconds / chunks / _WORK_SECONDS), 1)
        hot = math.exp(self._rng.uniform(*np.log(_HOT))) / stops
        for _ in range(chunks):
            cold, seed = hot / _COOLING ** (1 / chunks), int(self._rng.integers(2**31))
            anneal_walks(self._landscape, layout, trial, best, lowest, *room, hot, cold, work, seed)
            hot = cold
            self._budget.spend(seconds / chunks)
            if self._budget.should_stop():
                break
        return self.keep(to_draft(stop_graph, best)) if np.isfinite(lowest[1]) else None
