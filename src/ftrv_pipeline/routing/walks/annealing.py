"""Annealing of the closed walks themselves, with their phases and groups, on the objective's own cost."""

import math
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Floats, Ints
from ftrv_pipeline.jit.compiled import in_place, subroutine
from ftrv_pipeline.routing.costs import ENDLESS, GapCosts
from ftrv_pipeline.routing.stop_graph import Legs
from ftrv_pipeline.routing.walks.edits import edit, repair
from ftrv_pipeline.routing.walks.encoding import STEPS, WALK
from ftrv_pipeline.routing.walks.gaps import Scratch, layout_cost
from ftrv_pipeline.routing.walks.memory import excess_memory

_STEP_WORK = 60
"""What an edit costs besides copying the walks. The unit of work is one pass of a stop in `layout_cost`."""
_LENGTH_PRICE = 0.002
"""Per step and stop. It keeps the walks, and so the memory, from growing for nothing."""
_EXCESS_PRICE = 0.5
"""Times the root of the share of states past the cap. The root makes the last few states worth removing."""
_ANOTHER_EDIT = 0.3
"""The chance that a step goes on with one more edit, as some gains take two that each lose."""
_TIE = 1e-12
"""Values closer than this share are equal. It also keeps a cost of 0 out of the logarithm."""


class Landscape(NamedTuple):
    """What stays the same during a search."""

    legs: Legs
    costs: GapCosts
    needed: Ints
    favourites: Ints
    caps: Ints
    """Empty if memory is free."""


@in_place
def anneal_walks(
    landscape: Landscape,
    layout: Ints,
    trial: Ints,
    best: Ints,
    lowest: Floats,
    scratch: Scratch,
    buffers: Ints,
    table: Ints,
    hot: float,
    cold: float,
    budget: int,
    seed: int,
) -> tuple[float, float]:
    """Change `layout`. `best` keeps the best seen within the caps, and `lowest` its value and energy.

    The energy is a logarithm, so a temperature is the share by which a typical accepted step is worse.
    The costs of the last trial are returned. With a `budget` of 1 that is `layout` itself, which spares
    `layout_cost` from being compiled a second time for Python to call.
    """
    np.random.seed(seed)
    legs, costs, needed, favourites, caps = landscape
    energy, work = np.inf, 0
    _copy(layout, trial)
    while True:
        value, smooth, spent = layout_cost(trial, legs.ticks, costs, scratch)
        work += spent
        steps = 0
        for group in range(len(trial)):
            steps += trial[group, STEPS]
        proposed = math.log(smooth + _TIE) + _LENGTH_PRICE * steps / len(legs.ticks)
        limit = energy - hot * (cold / hot) ** (work / budget) * np.log(np.random.random())
        improves = value < lowest[0] + _TIE * abs(value) and (
            value < lowest[0] - _TIE * abs(value) or proposed < lowest[1]
        )
        if len(caps) and value < ENDLESS and (proposed <= limit or improves):
            excess, spent = excess_memory(trial, legs.ticks, scratch.timing, caps, table)
            work += spent
            improves = improves and excess == 0
            proposed += _EXCESS_PRICE * math.sqrt(excess)
        if improves:
            lowest[0], lowest[1] = value, proposed
            _copy(trial, best)
        if proposed <= limit:
            energy = proposed
            _copy(trial, layout)
        while True:
            work += _STEP_WORK + steps
            if work >= budget:
                return value, smooth
            _copy(layout, trial)
            changed = edit(trial, legs, favourites, buffers)
            while changed and np.random.random() < _ANOTHER_EDIT:
                changed = edit(trial, legs, favourites, buffers)
            if changed:
                repaired, repairs = repair(trial, legs, needed, buffers)
                work += repairs * steps
                if repaired:
                    break


@subroutine
def _copy(source: Ints, copy: Ints) -> None:
    for row in range(len(source)):
        for column in range(WALK + source[row, STEPS] + 1):
            copy[row, column] = source[row, column]
