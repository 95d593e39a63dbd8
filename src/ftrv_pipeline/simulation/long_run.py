"""Long patrols from the strategy's start: idleness, and meetings between agents.

A target's idleness at a tick is the time since the last earlier visit by a working agent. Between two
visits g ticks apart it runs 1, 2, ..., g, so its mean is the long-run average of ET plus one tick.
"""

import math
import random
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ftrv_pipeline.base.arrays import Floats, Ints
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.simulation.estimates import ENDLESS, Estimate, mean_of
from ftrv_pipeline.simulation.meetings import Meetings, count_meetings
from ftrv_pipeline.simulation.simulator import Simulator, Track

RUNS = 20
MAX_ARRIVALS = 1_000_000
"""In the observed part of one run."""


@dataclass(frozen=True)
class LongRun:
    """What was seen in `runs` independent patrols, each watched for `duration`, in the map's unit."""

    runs: int
    duration: float
    mean_idleness: Estimate
    """The mean over time and over the targets, without their weights."""
    worst_idleness: float
    """The largest that was seen. Under a randomised plan it grows with the time watched."""
    worst_target: str
    meetings: Meetings
    """Summed over the runs."""

    @property
    def watched(self) -> float:
        """The time watched in all."""
        return self.runs * self.duration


def watch(
    simulator: Simulator,
    rng: random.Random,
    *,
    faulty: Collection[int] = (),
    runs: int = RUNS,
    duration: float | None = None,
) -> LongRun:
    """Watch each run after a warm-up of random length, which spreads the runs over a plan's period."""
    graph = simulator.graph
    ticks = _ticks_to_watch(simulator, duration)
    targets = np.array([graph.index[target] for target in graph.targets])
    means, worst = [], np.zeros(len(targets))
    meetings = Meetings(Counter(), Counter())
    for _ in range(runs):
        start = max(ticks, 2 * simulator.lap) + rng.randrange(max(ticks, simulator.lap))
        tracks = simulator.tracks([lambda _: rng.random()] * len(simulator.steppers), start + ticks)
        working = [simulator.visits(track) for agent, track in enumerate(tracks) if agent not in faulty]
        mean, longest = idleness(working, targets, start, start + ticks)
        means.append(mean.mean())
        worst = np.maximum(worst, longest)
        met = count_meetings(graph, tracks, start, start + ticks)
        meetings.head_on.update(met.head_on)
        meetings.shared.update(met.shared)
    worst[[set(agents) <= set(faulty) for agents in simulator.visitors.values()]] = math.inf
    return LongRun(
        runs=runs,
        duration=ticks * graph.tick,
        mean_idleness=ENDLESS if math.isinf(worst.max()) else mean_of(np.array(means)).scaled(graph.tick),
        worst_idleness=float(worst.max()) * graph.tick,
        worst_target=list(graph.targets)[worst.argmax()],
        meetings=meetings,
    )


def idleness(tracks: Sequence[Track], targets: Ints, start: int, end: int) -> tuple[Floats, Floats]:
    """Each target's mean and largest idleness over the ticks after `start`, up to and including `end`.

    The tracks hold the visits. Tick 0 counts as a visit to every target.
    """
    span = end + 1
    visits = [targets * span, targets * span + end]
    visits += [track.vertices * span + np.clip(track.ticks, 0, end) for track in tracks]
    vertex, tick = np.divmod(np.sort(np.concatenate(visits)), span)
    gaps = (vertex[1:] == vertex[:-1]) & (tick[1:] > start)
    vertex, before, after = vertex[1:][gaps], tick[:-1][gaps], tick[1:][gaps]
    length, unwatched = (after - before).astype(np.float64), np.maximum(start - before, 0.0)
    total = np.bincount(vertex, (length * (length + 1) - unwatched * (unwatched + 1)) / 2)
    longest = np.zeros(len(total))
    np.maximum.at(longest, vertex, length)
    return total[targets] / (end - start), longest[targets]


def _ticks_to_watch(simulator: Simulator, duration: float | None) -> int:
    if duration is None:
        wanted = min(max(30 * simulator.lap, 5_000 / simulator.pace), 30_000 / simulator.pace)
        return math.ceil(wanted / simulator.lap) * simulator.lap
    longest = MAX_ARRIVALS / simulator.pace * simulator.graph.tick
    if not 0 < duration <= longest:
        raise InputError(f"The duration is {duration:g}. Give a positive time of at most {longest:.3g}.")
    return math.ceil(duration / simulator.graph.tick)
