"""The memory that routes need beyond the cap, and the padding of walks that lowers it.

An agent on its own needs a memory state for each pass of a vertex. A coordinated team needs one for each time
that its joint cycle, which lasts the least common multiple of the walks' lengths, holds a configuration.
"""

import math

import numpy as np

from ftrv_pipeline.base.arrays import Ints, Records, record_type
from ftrv_pipeline.jit.compiled import subroutine
from ftrv_pipeline.routing.stop_graph import StopGraph
from ftrv_pipeline.routing.walks.encoding import StopRoutes, Walks, evenly_spaced
from ftrv_pipeline.strategies.walks import MERGE_LIMIT

_MAX_LAPS = 30
"""The search gives up on a joint cycle that is longer than this many laps of the longest walk."""
_MAX_PADDING = 100_000
"""Padding is at most this many ticks, since it is found in a table with an entry for each tick."""
_DETOURS = 24
"""So many of the shortest lengths of detours can make up almost any amount."""
_MIX = 6364136223846793005
"""Knuth's multiplier, which spreads a configuration over the high bits of its hash. Overflow is intended."""
_ENTRY = record_type(key=int, count=int)
"""An entry of the hash table counts how often the configuration with this hash occurs."""


def make_table(walks: Walks, caps: Ints) -> Records:
    """Return a hash table for the configurations of the largest team that these walks can become."""
    entries = 1 << (2 * max(MERGE_LIMIT, walks.stops.shape[1])).bit_length()
    return np.empty(entries if len(caps) else 0, _ENTRY)


@subroutine
def excess_memory(
    walks: Walks, ticks: Ints, timing: Records, caps: Ints, table: Records
) -> tuple[float, int]:
    """Return the share of states past the cap, and the work done. A single cap is that of one team of all
    agents.
    """
    agents = len(walks.route)
    size = agents if len(caps) == 1 else 1
    excess = states = 0
    for first in range(0, agents, size):
        cycle, longest, events = 1, 0, 0
        for agent in range(first, first + size):
            period = timing[walks.route[agent]].period
            longest = max(longest, period)
        for agent in range(first, first + size):
            period = timing[walks.route[agent]].period
            laps = cycle // math.gcd(cycle, period)
            if laps > _MAX_LAPS * longest // period:
                return 1.0, agents
            cycle = laps * period
        for agent in range(first, first + size):
            events += cycle // timing[walks.route[agent]].period * walks.steps[walks.route[agent]]
        # A hash table with linear probing, at most half full. Numba's own dictionary is slow to compile.
        entries, free = 16, len(table) // 2
        while entries < 2 * events and entries < len(table):
            entries *= 2
        for entry in range(entries):
            table[entry].count = 0
        for agent in range(first, first + size):
            timing[agent].leg, timing[agent].done = 0, timing[agent].offset
        time = 0
        while time < cycle:
            key, ahead, decides = 0, cycle, False
            for agent in range(first, first + size):
                route, index, done = walks.route[agent], timing[agent].leg, timing[agent].done
                while done >= ticks[walks.stops[route, index], walks.stops[route, index + 1]]:
                    done -= ticks[walks.stops[route, index], walks.stops[route, index + 1]]
                    index = index + 1 if index + 1 < walks.steps[route] else 0
                timing[agent].leg, timing[agent].done = index, done
                tail, head = walks.stops[route, index], walks.stops[route, index + 1]
                key = (key ^ key >> 29 ^ tail ^ (head + 1 << 16 if done else 0) ^ done << 32) * _MIX + 1
                ahead, decides = min(ahead, ticks[tail, head] - done), decides or done == 0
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
            for agent in range(first, first + size):
                timing[agent].done += ahead
            time += ahead
    return excess / states, 2 * states * size


def padded(stop_graph: StopGraph, routes: StopRoutes) -> StopRoutes | None:
    """Lengthen the walks by small detours until all have the same length per agent, if that is possible."""
    lengths = [stop_graph.length(route.walk) for route in routes]
    counts = [len(route.agents) for route in routes]
    detours = [_detours(stop_graph, route.walk) for route in routes]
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
                for route, options, coins, amount in zip(routes, detours, change, missing, strict=True)
            ]
            return evenly_spaced(stop_graph, walks, counts)
    return None


def _detours(stop_graph: StopGraph, walk: Ints) -> dict[int, Ints]:
    """Return the shortest round trips from the walk by their length, as rows of an index into it and a
    goal.
    """
    ticks, goals = stop_graph.legs.ticks, np.column_stack([walk, stop_graph.legs.near[walk]])
    trips = ticks[walk[:, None], goals] + np.where(goals == walk[:, None], 0, ticks[goals, walk[:, None]])
    return {
        int(length): np.column_stack([np.nonzero(trips == length)[0], goals[trips == length]])
        for length in np.unique(trips)[:_DETOURS]
    }


def _change(coins: list[int], most: int) -> Ints:
    """Solve the change-making problem: return for each amount up to `most` a coin of a sum that makes it, or
    -1.
    """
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
