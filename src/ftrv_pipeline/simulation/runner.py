"""The one runner of patrols. It measures idleness, gaps and meetings, whoever makes the visits.

A strategy, late robots, a policy and a recorded log all reach it as a `Patrol`. That comes in stretches of
time, each of which is added to running sums and then dropped, so memory does not grow with the duration.

A target's idleness at a tick is the time since the last earlier visit by a working agent. Between two visits
g ticks apart it runs 1, 2, ..., g, so its mean is the long-run average of ET plus one tick. Idleness is 0
everywhere at tick 0, and the gap that is still open at the end counts like any other.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base import checks
from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.simulation.figures import PatrolFigures, summarise
from ftrv_pipeline.simulation.meetings import Meetings, count_meetings
from ftrv_pipeline.simulation.tracks import Advance, Track, dwell_by_number, visits_on

STRETCH_ARRIVALS = 4000
"""A stretch has about so many arrivals. That takes little memory, and yet makes numpy's overhead small."""
_MOST_GROWTH = 8
"""A stretch lasts at most so many times as long as the one before, whose arrivals may have been untypical."""


class Stretch(NamedTuple):
    """What each agent did up to the tick `end`. It may repeat what an earlier stretch held."""

    end: float
    visits: Sequence[Track]
    tracks: Sequence[Track] = ()
    """Meetings are counted on these, if they are known."""


class Patrol(NamedTuple):
    """One run, which is watched after the tick `start`, up to and including `end`."""

    stretches: Iterable[Stretch]
    start: float
    end: float


def watch(
    graph: Graph, patrols: Iterable[Patrol], *, faulty: Collection[int] = (), served: Collection[str] = ()
) -> PatrolFigures:
    """Measure some independent runs that last equally long. Visits by the `faulty` agents do not count.

    A target that has no visit while a run is watched gets endless figures, unless it is among those that are
    known to be `served` sooner or later.
    """
    tables, starts, meetings = [], [], Meetings(Counter(), Counter())
    for patrol in patrols:
        sums, done = _GapSums(graph, patrol.start), 0.0
        for stretch in patrol.stretches:
            for_targets = [visits for agent, visits in enumerate(stretch.visits) if agent not in faulty]
            sums.add(for_targets, stretch.end)
            if len(stretch.tracks) > 1 and stretch.end > patrol.start:
                met = count_meetings(graph, stretch.tracks, max(done, patrol.start), stretch.end)
                meetings.head_on.update(met.head_on)
                meetings.shared.update(met.shared)
            done = stretch.end
        tables.append(sums.table(patrol.end, np.array([target in served for target in graph.targets])))
        starts.append(patrol.start)
    return summarise(graph, np.array(tables), meetings, min(starts), patrol.end - patrol.start)


def moving_agents(graph: Graph, advance: Advance, end: int, lost: Mapping[int, int]) -> Iterator[Stretch]:
    """Yield the stretches of agents that `advance` moves. `lost` has the tick at which an agent leaves."""
    dwell, kept = dwell_by_number(graph), list[Track]()
    until, length = 0, 1
    while until < end:
        until = min(until + length, end)
        tracks = advance(until)
        arrivals = sum(len(track.ticks) for track in tracks)
        length = max(1, min(_MOST_GROWTH * length, STRETCH_ARRIVALS * length // max(arrivals, 1)))
        if kept:
            tracks = [Track(*np.hstack(pair)) for pair in zip(kept, tracks, strict=True)]
        tracks = [track.part(track.ticks < lost.get(agent, math.inf)) for agent, track in enumerate(tracks)]
        yield Stretch(until, [visits_on(track, dwell) for track in tracks], tracks)
        # The next stretch needs the edge that an agent is on, and enough stays to tell if it has inspected.
        firsts = (np.searchsorted(track.ticks, until - dwell.max(), side="right") - 1 for track in tracks)
        kept = [track.part(slice(max(first, 0), None)) for track, first in zip(tracks, firsts, strict=True)]


def ticks_to_watch(graph: Graph, duration: float, most_ticks: float) -> int:
    """Return a duration in whole ticks, or refuse it."""
    longest = most_ticks * graph.tick
    if not (checks.is_number(duration) and 0 < duration <= longest):
        raise InputError(f"The duration is {duration!r}. Give a positive time of at most {longest:.3g}.")
    return max(whole_ticks(graph, duration), 1)


def whole_ticks(graph: Graph, time: float) -> int:
    """Return the first tick that is not before a time, allowing for the rounding of a division."""
    return math.ceil(time / graph.tick * (1 - 1e-12))


class _GapSums:
    """These are running sums over each target's gaps, in ticks."""

    def __init__(self, graph: Graph, start: float) -> None:
        self._start, count = start, len(graph.targets)
        self._target_at = np.full(len(graph.vertices), -1)
        self._target_at[[graph.index[target] for target in graph.targets]] = np.arange(count)
        self._last_visit, self._idleness, self._longest = np.zeros((3, count))
        self._first_gap, self._gap_ticks, self._gap_count = np.zeros((3, count))

    def add(self, visits: Sequence[Track], until: float) -> None:
        """Add the gaps that these visits close, up to the tick `until`."""
        count = len(self._last_visit)
        target = np.concatenate([np.arange(count), *(self._target_at[track.vertices] for track in visits)])
        tick = np.concatenate([self._last_visit, *(track.ticks for track in visits)])
        is_new = (target >= 0) & (self._last_visit[target] <= tick) & (tick <= until)
        target, tick = target[is_new], tick[is_new]
        order = np.lexsort((tick, target))
        target, tick = target[order], tick[order]
        np.maximum.at(self._last_visit, target, tick)

        is_gap = (target[1:] == target[:-1]) & (tick[1:] > np.maximum(tick[:-1], self._start))
        target, before, after = target[1:][is_gap], tick[:-1][is_gap], tick[1:][is_gap]
        self._add_idleness(target, before, after)
        is_first = before == 0
        self._first_gap[target[is_first]] = after[is_first]
        self._gap_ticks += np.bincount(target, (after - before) * ~is_first, count)
        self._gap_count += np.bincount(target, ~is_first, count)

    def table(self, end: float, served: Bools) -> Floats:
        """Close the open gaps, and return each target's mean idleness, worst idleness and mean gap."""
        last = self._last_visit
        self._add_idleness(np.arange(len(last)), last, np.full(len(last), end))
        # Only a part of the first and of the open gap is known, so they count only if they raise the mean.
        longer, shorter = np.maximum(self._first_gap, end - last), np.minimum(self._first_gap, end - last)
        totals = self._gap_ticks + np.array([0 * last, longer, longer + shorter])
        mean_gap = (totals / np.maximum(self._gap_count + np.arange(3)[:, None], 1)).max(axis=0)
        table = np.column_stack([self._idleness / (end - self._start), self._longest, mean_gap])
        table[(last <= self._start) & ~served] = math.inf
        return table

    def _add_idleness(self, target: Ints, before: Floats, after: Floats) -> None:
        length, unwatched = after - before, np.maximum(self._start - before, 0)
        np.add.at(self._idleness, target, (length * (length + 1) - unwatched * (unwatched + 1)) / 2)
        np.maximum.at(self._longest, target, length)
