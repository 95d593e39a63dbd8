"""The memory that routes need beyond the cap.

An agent on its own needs a memory state for each pass of a vertex. A coordinated team needs one for each time
that its joint cycle, which lasts the least common multiple of the walks' lengths, holds a configuration.
"""

import math
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Ints, Records, record_type
from ftrv_pipeline.jit.compiled import subroutine
from ftrv_pipeline.routing.stop_graph import UNREACHABLE
from ftrv_pipeline.routing.walks.encoding import Walks
from ftrv_pipeline.strategies.walks import MERGE_LIMIT

_MAX_LAPS = 30
"""The search gives up on a joint cycle that is longer than this many laps of the longest walk."""
_MIX = 6364136223846793005
"""Knuth's multiplier, which spreads a configuration over the high bits of its hash. Overflow is intended."""
_ENTRY = record_type(key=int, count=int)
"""An entry of the hash table counts how often the configuration with this hash occurs."""
_CURSOR = record_type(index=int, done=int)


class MemoryScratch(NamedTuple):
    """The working arrays for counting states."""

    table: Records
    """A hash table with linear probing, at most half full. Numba's own dictionary is slow to compile."""
    cursors: Records
    """Each agent is at an `index` of its walk, and has `done` some ticks of that step's wait and leg."""


def make_memory_scratch(walks: Walks, caps: Ints) -> MemoryScratch:
    """Return the working arrays for the largest team that these walks can become."""
    entries = 1 << (2 * max(MERGE_LIMIT, walks.steps.shape[1])).bit_length()
    return MemoryScratch(np.empty(entries if len(caps) else 0, _ENTRY), np.zeros(len(walks.agents), _CURSOR))


@subroutine
def excess_memory(walks: Walks, ticks: Ints, caps: Ints, scratch: MemoryScratch) -> tuple[float, int]:
    """Return the share of the states that are past the cap, and the work done.

    A single cap is that of one team of all agents. Otherwise each agent is a team with its own cap.
    """
    table, cursors = scratch
    size = len(walks.agents) if len(caps) == 1 else 1
    excess = states = 0
    for first in range(0, len(walks.agents), size):
        cycle, most_states = _joint_cycle(walks, first, size)
        if cycle == 0:
            return 1.0, size
        entries, free = 16, len(table) // 2
        while entries < 2 * most_states and entries < len(table):
            entries *= 2
        for entry in range(entries):
            table[entry].count = 0
        for agent in range(first, first + size):
            route = walks.routes[walks.agents[agent].route]
            cursors[agent].index, cursors[agent].done = (
                0,
                (walks.agents[agent].offset - route.phase) % route.lap,
            )
        time = ahead = 0
        while time < cycle:
            key, ahead, decides = _advance(walks, ticks, cursors, first, size, ahead)
            time += ahead
            if decides:
                free -= 1
                if free < 0:
                    return 1.0, 2 * states * size
                entry = key >> 33 & entries - 1
                while table[entry].count and table[entry].key != key:
                    entry = entry + 1 & entries - 1
                table[entry].key = key
                table[entry].count += 1
                states += 1
                excess += table[entry].count > caps[first]
    return excess / max(states, 1), 2 * states * size


@subroutine
def _joint_cycle(walks: Walks, first: int, size: int) -> tuple[int, int]:
    """Return the ticks after which a team repeats itself, or 0 if that is too long, and its most states."""
    cycle, longest, states = 1, 0, 0
    for agent in range(first, first + size):
        longest = max(longest, walks.routes[walks.agents[agent].route].lap)
    for agent in range(first, first + size):
        lap = walks.routes[walks.agents[agent].route].lap
        laps = cycle // math.gcd(cycle, lap)
        if laps > _MAX_LAPS * longest // lap:
            return 0, 0
        cycle = laps * lap
    for agent in range(first, first + size):
        route = walks.routes[walks.agents[agent].route]
        states += cycle // route.lap * (route.stops + route.lap - route.driving + route.negative)
    return cycle, states


@subroutine
def _advance(
    walks: Walks, ticks: Ints, cursors: Records, first: int, size: int, elapsed: int
) -> tuple[int, int, bool]:
    """Move the cursors of a team on by `elapsed` ticks.

    Return the hash of its configuration, the ticks until an agent is next at a stop, and whether one is now.
    """
    key, ahead, decides = 0, UNREACHABLE, False
    for agent in range(first, first + size):
        row, index, done = walks.agents[agent].route, cursors[agent].index, cursors[agent].done + elapsed
        while True:
            tail, head = walks.steps[row, index].stop, walks.steps[row, index + 1].stop
            driven = done - max(walks.steps[row, index].wait, 0)
            if driven < ticks[tail, head]:
                break
            index, done = index + 1 if index + 1 < walks.routes[row].stops else 0, driven - ticks[tail, head]
        cursors[agent].index, cursors[agent].done = index, done
        key = (key ^ key >> 29 ^ tail ^ (head + 1 << 16 ^ driven << 32 if driven > 0 else 0)) * _MIX + 1
        ahead, decides = min(ahead, ticks[tail, head] - driven if driven >= 0 else 1), decides or driven <= 0
    return key, ahead, decides
