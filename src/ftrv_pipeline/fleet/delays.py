"""Robots that lose time in random stops: what that costs in idleness, and whether they collide.

The runner of patrols measures their visits. In each tick a robot that is neither stopped nor held does one
tick of its plan. Collisions are counted from where the robots then are, with no help from the dispatcher, and
robots that collide pass through each other.
"""

import math
import random
from collections.abc import Collection
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base import checks
from ftrv_pipeline.base.arrays import Bools, Ints
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.fleet.dispatcher import Dispatcher
from ftrv_pipeline.fleet.itinerary import ticks_of, time_of
from ftrv_pipeline.simulation.figures import PatrolFigures
from ftrv_pipeline.simulation.runner import Patrol, Stretch, ticks_to_watch, watch
from ftrv_pipeline.simulation.simulator import Simulator, require_agents
from ftrv_pipeline.simulation.tracks import Track, dwell_by_number, visits_on
from ftrv_pipeline.strategies.strategy import Strategy

STOP_LANES = 2
"""A stop lasts as long as this many of the plan's lanes on average, so it does not depend on the tick."""
LAPS, LEAST_TICKS, USUAL_STEPS = 50, 20_000, 400_000
"""By default, so many laps or ticks are watched, whichever is more, but only so many ticks of all agents."""
WARM_UP_LAPS = 2
"""After so many laps, every target has had a visit and the robots have drifted from their plan."""
MAX_STEPS = 10_000_000
"""With the dispatcher, so many ticks of all agents take minutes, and about a gigabyte."""


@dataclass(frozen=True)
class DelayedRun:
    """One patrol of late robots. Times are in the map's unit."""

    dispatcher: bool
    figures: PatrolFigures
    mean_stop: float
    collisions: int
    """This counts the pairs that came to one vertex, caught up with each other on a lane, or met head-on."""
    deadlocks: int
    """This counts the head-on meetings, and the ticks in which the dispatcher held everyone."""
    held: float
    """The share of their time that robots waited for the dispatcher."""


def run_delayed(
    strategy: Strategy,
    share: float,
    *,
    dispatcher: bool = True,
    seed: int = 0,
    duration: float | None = None,
    faulty: Collection[int] = (),
) -> DelayedRun:
    """Let each robot lose `share` of its time. The seed fixes the plan's coins and the stops."""
    if not (checks.is_number(share) and 0 <= share < 1):
        checks.refuse("The delay", share, "a share of the time from 0 to below 1, such as 0.1")
    require_agents(strategy, faulty)
    graph, simulator = strategy.graph, Simulator(strategy)
    start, end = _window(simulator, share, duration)
    lanes = [graph.edges[edge] for edges in simulator.edges for edge in edges if edge[0] != edge[1]] or [1]
    stop = max(STOP_LANES * sum(lanes) / len(lanes), share / (1 - share))
    running = np.array(
        [_running(random.Random(f"{seed}:{agent}"), share, stop, end) for agent in range(strategy.agents)]
    )
    moved, standstills = _dispatched(strategy, seed, running) if dispatcher else (running, 0)
    clocks = np.pad(moved.cumsum(axis=1), ((0, 0), (1, 0)))
    tracks = simulator.replay(seed, int(clocks.max()))
    paths = [_path(simulator, track, clock) for track, clock in zip(tracks, clocks, strict=True)]
    met = np.array([(0, 0), *(_collisions(*pair, start) for pair in combinations(paths, 2))]).sum(axis=0)
    patrol = Patrol([Stretch(end, [path.visits for path in paths])], start, end)
    return DelayedRun(
        dispatcher=dispatcher,
        figures=watch(graph, [patrol], faulty=faulty, served=simulator.served(faulty)),
        mean_stop=stop * graph.tick,
        collisions=int(met.sum()),
        deadlocks=int(met[1]) + standstills,
        held=float((running & ~moved).mean()),
    )


def _window(simulator: Simulator, share: float, duration: float | None) -> tuple[int, int]:
    """Return the ticks between which idleness is watched. By default they are whole laps of a late robot."""
    lap, agents = math.ceil(simulator.lap / (1 - share)), simulator.strategy.agents
    start = WARM_UP_LAPS * lap
    longest = MAX_STEPS // agents - start
    if longest < lap:
        raise InputError(
            f"With this delay a lap takes {lap:,} ticks, too many to simulate. Give a smaller delay, or plan"
            " with a larger graph.tick."
        )
    if duration is None:
        wanted = min(max(LAPS * lap, LEAST_TICKS), USUAL_STEPS // agents)
        return start, start + max(wanted // lap, 1) * lap
    return start, start + ticks_to_watch(simulator.graph, duration, longest)


def _running(rng: random.Random, share: float, stop: float, ticks: int) -> Bools:
    """Return the ticks in which a robot is not stopped. Runs and stops both last a geometric time."""

    def spell(mean: float) -> int:
        drawn = 1 + math.log1p(-rng.random()) / math.log1p(-1 / mean) if mean > 1 else 1
        return int(min(drawn, ticks))

    running, now = np.ones(ticks, dtype=np.bool_), 0
    while share * ticks > 1e-9 and now < ticks:
        begin = now + spell(stop * (1 - share) / share)
        now = begin + spell(stop)
        running[begin:now] = False
    return running


def _dispatched(strategy: Strategy, seed: int, running: Bools) -> tuple[Bools, int]:
    """Return the ticks in which each robot gets on, and the number of those in which none was allowed to."""
    try:
        dispatcher = Dispatcher(strategy, seed)
    except InputError as error:
        raise InputError(f"{error} Or add --no-dispatcher, to see what happens without one.") from None
    graph, agents = strategy.graph, range(strategy.agents)
    clocks, limits, reported = ([0 for _ in agents] for _ in range(3))
    moved, standstills = running.copy(), 0
    for now, free in enumerate(running.T):
        # Reports matter only once a robot has used up what it was cleared for.
        if spent := [agent for agent in agents if clocks[agent] == limits[agent]]:
            for agent in agents:
                if reported[agent] != clocks[agent]:
                    dispatcher.report(agent, time_of(graph, clocks[agent]))
            reported = clocks.copy()
            for agent in spent:
                limits[agent] = ticks_of(graph, dispatcher.cleared(agent))
            standstills += clocks == limits
        for agent, goes in enumerate(free.tolist()):
            if clocks[agent] == limits[agent]:
                moved[agent, now] = False
            else:
                clocks[agent] += goes
    return moved, standstills


class _Path(NamedTuple):
    """This says where a robot is at each tick. A lane is numbered by its two ends."""

    vertex: Ints
    """This is -1 while the robot is on a lane."""
    lane: Ints
    """This is the lane that the robot is on or enters during the tick, or else -1."""
    oncoming: Ints
    """This is that lane's other direction, or else -2."""
    done: Ints
    """The robot has done so many ticks of that lane."""
    visits: Track


def _path(simulator: Simulator, track: Track, clock: Ints) -> _Path:
    """A visit is timed by the robot's clock, so a robot that is stopped or held is not inspecting."""
    leg = np.searchsorted(track.ticks, clock, side="right") - 1
    tail, head, done = track.vertices[leg], track.vertices[leg + 1], clock - track.ticks[leg]
    driving = (tail != head) & ((done > 0) | (np.diff(clock, append=clock[-1]) > 0))
    visiting = np.flatnonzero(np.isin(clock, visits_on(track, dwell_by_number(simulator.graph)).ticks))
    size = len(simulator.graph.vertices)
    return _Path(
        np.where((done == 0) | (tail == head), tail, -1),
        np.where(driving, tail * size + head, -1),
        np.where(driving, head * size + tail, -2),
        done,
        Track(visiting, tail[visiting]),
    )


def _collisions(one: _Path, other: _Path, start: int) -> tuple[int, int]:
    """Return how often after `start` two robots came to one spot, and how often to be on one lane head-on."""
    on_lane = (one.vertex < 0) & (other.vertex < 0) & (one.lane == other.lane) & (one.done == other.done)
    together = on_lane | ((one.vertex >= 0) & (one.vertex == other.vertex))
    head_on = np.where(one.lane == other.oncoming, one.lane, -1)
    return (
        int((together[1:] & ~together[:-1])[start:].sum() + together[start:].all()),
        int(((head_on >= 0) & (np.diff(head_on, prepend=-1) != 0))[start:-1].sum()),
    )
