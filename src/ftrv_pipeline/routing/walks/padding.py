"""Small detours that give walks the same length per agent, so that a coordinated team needs little memory.

The joint cycle of a team lasts the least common multiple of its walks' lengths, and each time that the cycle
repeats a configuration takes a memory state.
"""

import numpy as np

from ftrv_pipeline.base.arrays import Ints
from ftrv_pipeline.routing.stop_graph import StopGraph
from ftrv_pipeline.routing.walks.encoding import StopRoutes, evenly_spaced

_MAX_PADDING = 100_000
"""Padding is at most this many ticks, since it is found in a table with an entry for each tick."""
_DETOURS = 24
"""So many of the shortest lengths of detours can make up almost any amount."""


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
    """Return the shortest round trips from the walk, by their length.

    Each is a row with the index at which it leaves the walk, and the stop at which it turns back.
    """
    ticks, goals = stop_graph.legs.ticks, np.column_stack([walk, stop_graph.legs.near[walk]])
    trips = ticks[walk[:, None], goals] + np.where(goals == walk[:, None], 0, ticks[goals, walk[:, None]])
    return {
        int(length): np.column_stack([np.nonzero(trips == length)[0], goals[trips == length]])
        for length in np.unique(trips)[:_DETOURS]
    }


def _change(coins: list[int], most: int) -> Ints:
    """Solve the change-making problem, in which the lengths of detours are the coins.

    Return for each amount up to `most` one coin of a sum that makes it, or -1 if no sum does.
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
    """Add detours of `amount` ticks in all, each at another stop where possible."""
    visits = [[stop] for stop in walk.tolist()]
    turn = 0
    while amount:
        options = detours[int(change[amount])]
        index, goal = options[turn % len(options)].tolist()
        home = visits[index][0]
        visits[index] += [home] if goal == home else [goal, home]
        amount, turn = amount - int(change[amount]), turn + 1
    return stop_graph.with_passed_stops(np.concatenate(visits))
