"""Sampling the time until a working agent next visits a target, from one configuration."""

import math
import random
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.errors import TooLargeError
from ftrv_pipeline.simulation.estimates import ENDLESS, Estimate, deviation_of, mean_of
from ftrv_pipeline.simulation.simulator import Simulator
from ftrv_pipeline.simulation.stepper import Stepper
from ftrv_pipeline.strategies.strategy import State

MAX_STEPS = 5_000_000
"""No new sample starts after this many moves, and no one sample may take more."""


class SampledWait(NamedTuple):
    """The wait's mean and standard deviation, in the map's unit."""

    mean: Estimate
    sd: Estimate
    samples: int


def sample_wait(
    simulator: Simulator,
    target: str,
    configuration: Sequence[State | None],
    rng: random.Random,
    *,
    faulty: Collection[int] = (),
    stayed: Sequence[int] = (),
    samples: int,
) -> SampledWait:
    """Restart the teams from `configuration` again and again. None stands for a team's own start.

    Under dwell, `stayed` has the ticks that each agent has been at its vertex by then.
    """
    working = [simulator.team_positions[agent] for agent in simulator.visitors[target] if agent not in faulty]
    if not working:
        return SampledWait(ENDLESS, ENDLESS, 0)
    visits: dict[int, set[int]] = {team: set() for team, _ in working}
    for team, member in working:
        states = simulator.steppers[team].states
        visits[team].update(number for number, state in enumerate(states) if state.at[member] == target)
    certain = all(simulator.steppers[team].team.deterministic for team in visits)

    def draw(_: int) -> float:
        return rng.random()

    def walk(team: int) -> Iterator[tuple[int, int]]:
        """The team's states and their ticks. A state in which no inspection is complete reads -1."""
        stepper = simulator.steppers[team]
        steps = stepper.walk(draw, configuration[team])
        if target not in simulator.graph.dwell:
            return steps
        agents = enumerate(simulator.members[team])
        start = configuration[team] or stepper.team.start
        arrived = {m: -stayed[agent] for m, agent in agents if stayed and start.at[m] == target}
        return _once_inspected(stepper, steps, target, [m for t, m in working if t == team], arrived)

    waits: list[int] = []
    steps = 0
    while len(waits) < (1 if certain else samples) and steps < MAX_STEPS:
        # The teams take turns, so that one that rarely comes is followed only until another has.
        walks = [(walk(team), visits[team]) for team in visits]
        wait, limit = math.inf, steps + MAX_STEPS
        while walks:
            for entry in walks[:]:
                state, tick = next(entry[0])
                if tick >= wait or state in entry[1]:
                    wait = min(wait, tick)
                    walks.remove(entry)
                steps += 1
            if steps > limit:
                raise TooLargeError(
                    f"No agent came to {target!r} in {MAX_STEPS:,} moves, so its wait cannot be sampled."
                    " Use `ftrv evaluate` for the exact values."
                )
        waits.append(int(wait))

    tick_length = simulator.graph.tick
    if certain:
        only = waits[0] * tick_length
        return SampledWait(Estimate(only, only, only), Estimate(0.0, 0.0, 0.0), 1)
    ticks, unseen = np.array(waits, dtype=np.float64), max(*waits, simulator.lap)
    mean, sd = mean_of(ticks, unseen=unseen), deviation_of(ticks, unseen=unseen)
    return SampledWait(mean.scaled(tick_length), sd.scaled(tick_length), len(waits))


def _once_inspected(
    stepper: Stepper,
    steps: Iterator[tuple[int, int]],
    target: str,
    working: list[int],
    arrived: dict[int, int],
) -> Iterator[tuple[int, int]]:
    """`arrived` has the members that start at the target, with the tick at which each came."""
    dwell = stepper.graph.dwell[target]
    for state, tick in steps:
        at = stepper.states[state].at
        arrived = {member: arrived.get(member, tick) for member in working if at[member] == target}
        yield state if any(tick - since >= dwell for since in arrived.values()) else -1, tick
