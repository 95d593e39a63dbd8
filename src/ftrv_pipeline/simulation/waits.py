"""Sampling the time until a working agent next visits a target, from one configuration."""

import math
import random
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.errors import TooLargeError
from ftrv_pipeline.simulation.estimates import ENDLESS, Estimate, deviation_of, mean_of
from ftrv_pipeline.simulation.simulator import Simulator
from ftrv_pipeline.strategies.strategy import State

MAX_STEPS = 5_000_000
"""No new sample starts after this many moves, and no one sample may take more."""


class SampledWait(NamedTuple):
    """The wait's mean and standard deviation, in the map's unit."""

    mean: Estimate
    sd: Estimate
    samples: int


def sample_wait(
    fleet: Simulator,
    target: str,
    configuration: Sequence[State | None],
    rng: random.Random,
    *,
    faulty: Collection[int] = (),
    samples: int,
) -> SampledWait:
    """Restart the teams from `configuration` again and again. None stands for a team's own start."""
    working = [fleet.seats[agent] for agent in fleet.visitors[target] if agent not in faulty]
    if not working:
        return SampledWait(ENDLESS, ENDLESS, 0)
    visits: dict[int, set[int]] = {team: set() for team, _ in working}
    for team, member in working:
        stops = fleet.walkers[team].stops
        visits[team].update(number for number, stop in enumerate(stops) if stop.at[member] == target)
    certain = all(fleet.walkers[team].team.deterministic for team in visits)

    def draw(_: int) -> float:
        return rng.random()

    waits: list[int] = []
    steps = 0
    while len(waits) < (1 if certain else samples) and steps < MAX_STEPS:
        # The teams take turns, so that one that rarely comes is followed only until another has.
        walks = [(fleet.walkers[team].walk(draw, configuration[team]), visits[team]) for team in visits]
        wait, limit = math.inf, steps + MAX_STEPS
        while walks:
            for entry in walks[:]:
                stop, tick = next(entry[0])
                if tick >= wait or stop in entry[1]:
                    wait = min(wait, tick)
                    walks.remove(entry)
                steps += 1
            if steps > limit:
                raise TooLargeError(
                    f"No agent came to {target!r} in {MAX_STEPS:,} moves, so its wait cannot be sampled."
                    " Use `ftrv evaluate` for the exact values."
                )
        waits.append(int(wait))

    tick_length = fleet.graph.tick
    if certain:
        only = waits[0] * tick_length
        return SampledWait(Estimate(only, only, only), Estimate(0.0, 0.0, 0.0), 1)
    ticks, unseen = np.array(waits, dtype=np.float64), max(*waits, fleet.lap)
    mean, sd = mean_of(ticks, unseen=unseen), deviation_of(ticks, unseen=unseen)
    return SampledWait(mean.scaled(tick_length), sd.scaled(tick_length), len(waits))
