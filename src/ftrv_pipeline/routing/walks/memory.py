"""How far a layout is from the memory cap, and padding that makes walks realign soon.

An agent on its own needs a memory state for each pass of a vertex. A coordinated team needs one for each time
that its joint cycle, which lasts the least common multiple of the walks' lengths, holds a configuration.
"""

import math

import numpy as np

from ftrv_pipeline.base.arrays import Ints
from ftrv_pipeline.jit.compiled import subroutine
from ftrv_pipeline.routing.stop_graph import StopGraph
from ftrv_pipeline.routing.walks.encoding import GROUP, STEPS, WALK, Draft, evenly_spaced
from ftrv_pipeline.routing.walks.gaps import OFFSET, PERIOD
from ftrv_pipeline.strategies.walks import MERGE_LIMIT

_MAX_LAPS = 30
"""The search gives up on a joint cycle that is longer than this many laps of the longest walk."""
_MAX_PADDING = 100_000
"""Ticks. Padding is found in a table with an entry for each."""
_DETOURS = 24
"""So many of the shortest lengths of detours can make up almost any amount."""
_MIX = 6364136223846793005
"""Knuth's multiplier, which spreads a configuration over the high bits of its hash. Overflow is intended."""
_HASH, _COUNT, _COLUMN, _DONE = range(4)
"""The rows of the table: two per configuration, and two per agent for its leg and its ticks along it."""


def make_table(layout: Ints, caps: Ints) -> Ints:
    """Room for counting the configurations of the largest team that a layout of this shape can become."""
    slots = 1 << (2 * max(MERGE_LIMIT, layout.shape[1])).bit_length()
    return np.empty((4, slots if len(caps) else 0), dtype=np.int64)


@subroutine
def excess_memory(layout: Ints, ticks: Ints, timing: Ints, caps: Ints, table: Ints) -> tuple[float, int]:
    """The share of states past the cap, and the work done. One cap is a team's; several are the agents'."""
    agents = len(layout)
    size = agents if len(caps) == 1 else 1
    excess = states = 0
    for first in range(0, agents, size):
        cycle, longest, events = 1, 0, 0
        for agent in range(first, first + size):
            period = timing[PERIOD, layout[agent, GROUP]]
            longest = max(longest, period)
        for agent in range(first, first + size):
            period = timing[PERIOD, layout[agent, GROUP]]
            laps = cycle // math.gcd(cycle, period)
            if laps > _MAX_LAPS * longest // period:
                return 1.0, agents
            cycle = laps * period
        for agent in range(first, first + size):
            events += cycle // timing[PERIOD, layout[agent, GROUP]] * layout[layout[agent, GROUP], STEPS]
        # A hash table with linear probing, at most half full. Numba's own dictionary is slow to compile.
        slots, free = 16, table.shape[1] // 2
        while slots < 2 * events and slots < table.shape[1]:
            slots *= 2
        for slot in range(slots):
            table[_COUNT, slot] = 0
        for agent in range(first, first + size):
            table[_COLUMN, agent], table[_DONE, agent] = WALK, timing[OFFSET, agent]
        time = 0
        while time < cycle:
            key, ahead, decides = 0, cycle, False
            for agent in range(first, first + size):
                group, column, done = layout[agent, GROUP], table[_COLUMN, agent], table[_DONE, agent]
                while done >= ticks[layout[group, column], layout[group, column + 1]]:
                    done -= ticks[layout[group, column], layout[group, column + 1]]
                    column = column + 1 if column + 1 < WALK + layout[group, STEPS] else WALK
                table[_COLUMN, agent], table[_DONE, agent] = column, done
                tail, head = layout[group, column], layout[group, column + 1]
                key = (key ^ key >> 29 ^ tail ^ (head + 1 << 16 if done else 0) ^ done << 32) * _MIX + 1
                ahead, decides = min(ahead, ticks[tail, head] - done), decides or done == 0
            if decides:
                free -= 1
                if free < 0:
                    return 1.0, 2 * states * size
                slot = key >> 33 & slots - 1
                while table[_COUNT, slot] and table[_HASH, slot] != key:
                    slot = slot + 1 & slots - 1
                table[_HASH, slot] = key
                table[_COUNT, slot] += 1
                states += 1
                excess += table[_COUNT, slot] > caps[first]
            for agent in range(first, first + size):
                table[_DONE, agent] += ahead
            time += ahead
    return excess / states, 2 * states * size


def padded(stop_graph: StopGraph, draft: Draft) -> Draft | None:
    """Lengthen the walks by small detours until all have the same length per agent, if that is possible."""
    lengths = [stop_graph.length(route.walk) for route in draft]
    counts = [len(route.agents) for route in draft]
    detours = [_detours(stop_graph, route.walk) for route in draft]
    least = max(-(-length // count) for length, count in zip(lengths, counts, strict=True))
    slack = min(2 * max(min(options) for options in detours), least)
    most = max(count * (least + slack) - length for length, count in zip(lengths, counts, strict=True))
    if most > _MAX_PADDING:
        return None
    change = [_change(list(options), most) for options in detours]
    for spacing in range(least, least + slack + 1):
        missing = [count * spacing - length for length, count in zip(lengths, counts, strict=True)]
        if all(coins[amount] >= 0 for coins, amount in zip(change, missing, strict=True)):
            walks = [
                _pad(stop_graph, route.walk, options, coins, amount)
                for route, options, coins, amount in zip(draft, detours, change, missing, strict=True)
            ]
            return evenly_spaced(stop_graph, walks, counts)
    return None


def _detours(stop_graph: StopGraph, walk: Ints) -> dict[int, Ints]:
    """The shortest round trips from the walk: for each length, rows of an index into it and a goal."""
    ticks, goals = stop_graph.legs.ticks, np.column_stack([walk, stop_graph.legs.near[walk]])
    trips = ticks[walk[:, None], goals] + np.where(goals == walk[:, None], 0, ticks[goals, walk[:, None]])
    return {
        int(length): np.column_stack([np.nonzero(trips == length)[0], goals[trips == length]])
        for length in np.unique(trips)[:_DETOURS]
    }


def _change(coins: list[int], most: int) -> Ints:
    """For each amount up to `most`, a coin of a sum that makes it, or -1."""
    last = np.full(most + 1, -1)
    last[0] = 0
    for coin in reversed(coins):
        reached = np.zeros(-(-len(last) // coin) * coin if coin <= most else 0, dtype=bool)
        if len(reached):
            reached[: len(last)] = last >= 0
            reached = np.logical_or.accumulate(reached.reshape(-1, coin)).ravel()[: len(last)]
            last[reached & (last < 0)] = coin
    return last


def _pad(stop_graph: StopGraph, walk: Ints, detours: dict[int, Ints], change: Ints, amount: int) -> Ints:
    """Add detours of `amount` ticks in all, at changing stops."""
    visits = [[stop] for stop in walk.tolist()]
    turn = 0
    while amount:
        options = detours[int(change[amount])]
        index, goal = options[turn % len(options)].tolist()
        home = visits[index][0]
        visits[index] += [home] if goal == home else [goal, home]
        amount, turn = amount - int(change[amount]), turn + 1
    return stop_graph.with_passed_stops(np.concatenate(visits))
