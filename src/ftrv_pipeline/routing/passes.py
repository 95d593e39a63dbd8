"""How much work a pass of the route search gets, in the reference seconds of `base/budget.py`."""

import math
from collections.abc import Iterator
from typing import NamedTuple

LEAST_SECONDS = 0.1
"""This is enough for a map of a dozen vertices, where the stages find all there is and then end early."""
_MOST_SECONDS = 22.0
"""A user will wait this long without having asked for more effort."""
_PAIRS_A_SECOND = 2500
"""A small map gets a second for so many pairs of stops, since each may belong beside any other."""
_STOPS_A_SECOND = 35
"""On a larger map only neighbours matter, and the budget is a second for so many stops."""
_LONG_LEG = 4
"""Legs of one tick make most tours tie, and past this many ticks hardly any do."""
_UNEQUAL_SECONDS = 2.5
"""Unequal targets need long walks, which take this much to find even among a few dozen stops."""
_ON_WALKS = {True: (0.1, 16), False: (0.3, 100)}
"""The walks get at least this share of the work, and the most up to this many stops. The key says whether the
targets are alike.
"""
_MOST_ON_WALKS = 0.85
HEADWAY = 0.005
"""A smaller relative gain is kept, but is no reason to go on."""


class PassWork(NamedTuple):
    """The most that one pass spends on the splits and on the walks, in reference seconds."""

    splits: float
    walks: float


def usual_budget(stops: int, agents: int, mean_leg: float, alike: bool) -> PassWork:
    """Return a budget that grows with the square of a small map, in line with a larger one, and then no more.

    Where all targets are `alike` and only the worst counts, a good split is most of the answer. Elsewhere the
    walks need more, but a step on them costs a pass over the map, so their share falls as it grows.
    """
    size = stops * math.sqrt(agents)
    square = size * stops * min(mean_leg, _LONG_LEG) ** (1 if alike else 1.5) / _PAIRS_A_SECOND
    line = max(size / _STOPS_A_SECOND, 0 if alike else _UNEQUAL_SECONDS)
    seconds = max(LEAST_SECONDS, min(square, line, _MOST_SECONDS))
    least, few = _ON_WALKS[alike]
    on_walks = min(_MOST_ON_WALKS, max(least, few / stops))
    return PassWork((1 - on_walks) * seconds, on_walks * seconds)


def passes(usual: PassWork, effort: float) -> Iterator[PassWork]:
    """Yield the usual budget, then twice that, and so on until `effort` times as much has been given out.

    One long pass would still be hot when a time limit ended it, and would leave nothing.
    """
    size = 1.0
    while effort > 0:
        yield PassWork(*(min(size, effort) * seconds for seconds in usual))
        effort, size = effort - size, 2 * size
