"""Simulated annealing of the closed walks, of the agents' offsets, and of which agent takes which walk.

Its cost is the log of a smoothed objective, plus penalties for long walks and for memory past the cap.
"""

import math
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Floats, Ints, Records
from ftrv_pipeline.jit.compiled import in_place, subroutine
from ftrv_pipeline.routing.costs import ENDLESS, GapCosts
from ftrv_pipeline.routing.stop_graph import Legs
from ftrv_pipeline.routing.walks.edits import Buffers, edit, repair
from ftrv_pipeline.routing.walks.encoding import Walks
from ftrv_pipeline.routing.walks.gaps import Scratch, walks_cost
from ftrv_pipeline.routing.walks.memory import excess_memory

_STEP_WORK = 60
"""An edit costs this much work besides copying the walks. The unit is one pass of a stop in `walks_cost`."""
_LENGTH_PENALTY = 0.002
"""This is added for each step, over the number of stops. It keeps the walks from growing for nothing."""
_EXCESS_PENALTY = 0.5
"""This multiplies the root of the share of states past the cap. The root makes the last few worth removing.
"""
_ANOTHER_EDIT = 0.3
"""The chance that a step goes on with one more edit, as some gains take two that each lose."""
_TIE = 1e-12
"""Values closer than this share are equal. It also keeps a cost of 0 out of the logarithm."""


class WalkProblem(NamedTuple):
    """What stays the same during a search."""

    legs: Legs
    costs: GapCosts
    needed: Ints
    """How many agents must visit each target."""
    favourites: Ints
    """The stops that are worth a detour, with the urgent ones listed more often."""
    caps: Ints
    """The memory cap of the one team, or that of each agent. It is empty if there is no cap."""


@in_place
def anneal_walks(
    problem: WalkProblem,
    walks: Walks,
    trial: Walks,
    best: Walks,
    lowest: Floats,
    scratch: Scratch,
    buffers: Buffers,
    table: Records,
    hot: float,
    cold: float,
    budget: int,
    seed: int,
) -> tuple[float, float]:
    """Anneal `walks` from the temperature `hot` down to `cold`, until the work of `budget` is done.

    The best walks within the caps are kept in `best`, and their value and cost in `lowest`. The cost is a
    logarithm, so a temperature is the share by which a typical accepted step is worse.

    Returns:
        The value and the smoothed value of the last trial. With a `budget` of 1 that is `walks` itself, so
            Python can estimate routes without compiling `walks_cost` a second time.
    """
    np.random.seed(seed)
    legs, costs, needed, favourites, caps = problem
    cost, work = np.inf, 0
    _copy(walks, trial)
    while True:
        value, smooth, spent = walks_cost(trial, legs.ticks, costs, scratch)
        work += spent
        steps = 0
        for route in range(len(trial.route)):
            steps += trial.steps[route]
        proposed = math.log(smooth + _TIE) + _LENGTH_PENALTY * steps / len(legs.ticks)
        limit = cost - hot * (cold / hot) ** (work / budget) * np.log(np.random.random())
        improves = value < lowest[0] + _TIE * abs(value) and (
            value < lowest[0] - _TIE * abs(value) or proposed < lowest[1]
        )
        if len(caps) and value < ENDLESS and (proposed <= limit or improves):
            excess, spent = excess_memory(trial, legs.ticks, scratch.timing, caps, table)
            work += spent
            improves = improves and excess == 0
            proposed += _EXCESS_PENALTY * math.sqrt(excess)
        if improves:
            lowest[0], lowest[1] = value, proposed
            _copy(trial, best)
        if proposed <= limit:
            cost = proposed
            _copy(trial, walks)
        while True:
            work += _STEP_WORK + steps
            if work >= budget:
                return value, smooth
            _copy(walks, trial)
            changed = edit(trial, legs, favourites, buffers)
            while changed and np.random.random() < _ANOTHER_EDIT:
                changed = edit(trial, legs, favourites, buffers)
            if changed:
                repaired, repairs = repair(trial, legs, needed, buffers)
                work += repairs * steps
                if repaired:
                    break


@subroutine
def _copy(source: Walks, copy: Walks) -> None:
    for row in range(len(source.route)):
        copy.steps[row], copy.route[row] = source.steps[row], source.route[row]
        copy.nudges[row] = source.nudges[row]
        for index in range(source.steps[row] + 1):
            copy.stops[row, index] = source.stops[row, index]
