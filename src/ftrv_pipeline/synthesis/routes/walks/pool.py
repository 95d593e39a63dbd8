"""The pool of drafts, and the annealing runs that improve it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.arrays import Ints
from ftrv_pipeline.synthesis.routes.costs import FINITE
from ftrv_pipeline.synthesis.routes.stop_graph import StopGraph
from ftrv_pipeline.synthesis.routes.walks.annealing import Landscape, anneal_walks
from ftrv_pipeline.synthesis.routes.walks.edits import make_buffers
from ftrv_pipeline.synthesis.routes.walks.encoding import Draft, to_draft, to_layout
from ftrv_pipeline.synthesis.routes.walks.gaps import Scratch, make_scratch
from ftrv_pipeline.synthesis.routes.walks.memory import make_table

_CHUNK = 15_000_000
"""Work between two looks at `should_stop`."""
_RUNS = 21
_HOT = (0.12, 0.8)
"""The range of first temperatures, times the number of stops."""
_COOLING = 20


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


class WalkSearch:
    """Keeps the best draft of each shape that is within the landscape's caps."""

    def __init__(
        self,
        stop_graph: StopGraph,
        landscape: Landscape,
        rng: np.random.Generator,
        should_stop: Callable[[], bool],
    ) -> None:
        self._stop_graph, self._landscape, self._rng, self._should_stop = (
            stop_graph,
            landscape,
            rng,
            should_stop,
        )
        self._best: dict[tuple[int, ...], Priced] = {}

    def ranked(self) -> list[Priced]:
        """The best draft of each shape, the best of all first."""
        return sorted(self._best.values(), key=lambda priced: priced[:2])

    def price(self, draft: Draft) -> Priced:
        """The draft's cost, whatever memory it needs."""
        free = self._landscape._replace(caps=np.zeros(0, dtype=np.int64))
        layout = to_layout(self._stop_graph, draft)
        room = self._room(layout, free)
        value, smooth = anneal_walks(free, layout, layout, layout, np.zeros(2), *room, 1.0, 1.0, 1, 0)
        served = np.count_nonzero(room[0].last_pass[: len(self._landscape.needed)] >= 0)
        return Priced(float(f"{value:.12g}"), smooth, draft, int(served))

    def run(self, starts: Sequence[Draft], work: int) -> None:
        """Anneal the starts, which come best first, in turn, and then the best that came of them."""
        for start in starts:
            self._anneal(start, 0)
        for run in range(_RUNS):
            ranked = self.ranked()
            if self._should_stop():
                return
            if run < 2 * _RUNS // 3 or not ranked:
                self._anneal(starts[run % len(starts)], work // _RUNS)
            else:
                self._anneal(ranked[int(self._rng.random() ** 3 * min(len(ranked), 3))].draft, work // _RUNS)

    def _room(self, layout: Ints, landscape: Landscape) -> tuple[Scratch, Ints, Ints]:
        stops = len(self._stop_graph.stops)
        scratch = make_scratch(layout, stops, landscape.costs)
        return scratch, make_buffers(layout, stops), make_table(layout, landscape.caps)

    def _anneal(self, draft: Draft, work: int) -> None:
        stop_graph, stops = self._stop_graph, len(self._stop_graph.stops)
        steps = sum(len(route.walk) for route in draft)
        layout = to_layout(stop_graph, draft, room=2 * steps + 2 * min(stops, 50) + 8)
        best: Ints = layout.copy()
        lowest = np.array([FINITE, np.inf])
        trial, room = layout.copy(), self._room(layout, self._landscape)
        chunks = 1 + work // _CHUNK
        hot = np.exp(self._rng.uniform(*np.log(_HOT))) / stops
        heat = hot / _COOLING ** (np.arange(chunks + 1) / chunks)
        for chunk in range(chunks):
            seed, share = int(self._rng.integers(2**31)), max(work // chunks, 1)
            anneal_walks(
                self._landscape, layout, trial, best, lowest, *room, heat[chunk], heat[chunk + 1], share, seed
            )
            if self._should_stop():
                break
        if np.isfinite(lowest[1]):
            found = self.price(to_draft(stop_graph, best))
            if found.shape not in self._best or found[:2] < self._best[found.shape][:2]:
                self._best[found.shape] = found
