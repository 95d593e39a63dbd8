"""Annealing of the closed walks themselves, with their phases and groups, on the objective's own cost."""

import math
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.arrays import Floats, Ints
from ftrv_pipeline.compiled import compiled, subroutine
from ftrv_pipeline.synthesis.routes.costs import ENDLESS, GapCosts
from ftrv_pipeline.synthesis.routes.stop_graph import Legs
from ftrv_pipeline.synthesis.routes.walks.edits import edit, repair
from ftrv_pipeline.synthesis.routes.walks.encoding import STEPS, WALK
from ftrv_pipeline.synthesis.routes.walks.gaps import Scratch, layout_cost
from ftrv_pipeline.synthesis.routes.walks.memory import excess_memory

_STEP_WORK = 60
_LENGTH_PRICE = 0.002
"""Per step and stop. It keeps the walks, and so the memory, from growing for nothing."""
_EXCESS_PRICE = 0.5


class Landscape(NamedTuple):
    """What stays the same during a search."""

    legs: Legs
    costs: GapCosts
    needed: Ints
    favourites: Ints
    caps: Ints
    """Empty if memory is free."""


@compiled
def anneal_walks(
    landscape: Landscape,
    layout: Ints,
    best: Ints,
    record: Floats,
    scratch: Scratch,
    buffers: Ints,
    hot: float,
    cold: float,
    budget: int,
    seed: int,
) -> None:
    """Change `layout`. `best` keeps the best seen within the caps, and `record` its value and energy.

    The energy is a logarithm, so a temperature is the share by which a typical accepted step is worse.
    """
    np.random.seed(seed)
    legs, costs, needed, favourites, caps = landscape
    trial, energy, work = layout.copy(), np.inf, 0
    while True:
        value, smooth, spent = layout_cost(trial, legs.ticks, costs, scratch)
        work += spent
        steps = 0
        for group in range(len(trial)):
            steps += trial[group, STEPS]
        proposed = math.log(smooth + 1e-12) + _LENGTH_PRICE * steps / len(legs.ticks)
        limit = energy - hot * (cold / hot) ** (work / budget) * np.log(np.random.random())
        improves = value < record[0] + 1e-12 * abs(value) and (
            value < record[0] - 1e-12 * abs(value) or proposed < record[1]
        )
        if len(caps) and value < ENDLESS and (proposed <= limit or improves):
            excess, spent = excess_memory(trial, legs.ticks, scratch.timing, caps)
            work += spent
            improves = improves and excess == 0
            proposed += _EXCESS_PRICE * math.sqrt(excess)
        if improves:
            record[0], record[1] = value, proposed
            _copy(trial, best)
        if proposed <= limit:
            energy = proposed
            _copy(trial, layout)
        while True:
            work += _STEP_WORK + steps
            if work >= budget:
                return
            _copy(layout, trial)
            changed = edit(trial, legs, favourites, buffers)
            while changed and np.random.random() < 0.3:
                changed = edit(trial, legs, favourites, buffers)
            if changed and repair(trial, legs, needed, buffers):
                break


@subroutine
def _copy(source: Ints, copy: Ints) -> None:
    for row in range(len(source)):
        for column in range(WALK + source[row, STEPS] + 1):
            copy[row, column] = source[row, column]
