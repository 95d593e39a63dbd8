"""How much work a round of the route search gets, in the reference seconds of `base/budget.py`.

A round has two stages: it splits the targets into tours, and then anneals the walks. The targets are *alike*
if they are equally urgent and only the worst of them counts.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

LEAST_SECONDS = 0.1
"""This is enough for a map of a dozen vertices, where the stages find all there is and then end early."""
_MOST_SECONDS = 22.0
"""A user will wait this long without having asked for more effort."""
_PAIRS_A_SECOND = 2500
"""A small map gets one second for so many pairs of stops, since any two may be neighbours on a tour."""
_STOPS_A_SECOND = 35
"""On a larger map only neighbours matter, and the budget is a second for so many stops."""
_LONG_LEG = 4
"""Longer legs need more work, since fewer tours tie for the best. Past this many ticks, hardly any tie."""
_UNEQUAL_SECONDS = 2.5
"""Unequal targets need long walks, which take this much to find even among a few dozen stops."""
_ON_WALKS = {True: (0.1, 16), False: (0.3, 100)}
"""The share of the work that goes to the walks is the second number over the number of stops, but at least
the first number and at most `_MOST_ON_WALKS`. The key says whether the targets are alike."""
_MOST_ON_WALKS = 0.85
HEADWAY = 0.005
"""A smaller relative gain is kept, but is no reason to go on."""


class RoundWork(NamedTuple):
    """The most that one round spends on the splits and on the walks, in reference seconds."""

    splits: float
    walks: float


def usual_budget(stops: int, agents: int, mean_leg: float, alike: bool) -> RoundWork:
    """Return a budget that grows with the square of a small map, in line with a larger one, and then no more.

    Where all targets are `alike` and only the worst counts, a good split is most of the answer. Elsewhere the
    walks need more, but each of their steps reads the whole map, so their share falls as it grows.
    """
    size = stops * math.sqrt(agents)
    square = size * stops * min(mean_leg, _LONG_LEG) ** (1 if alike else 1.5) / _PAIRS_A_SECOND
    line = max(size / _STOPS_A_SECOND, 0 if alike else _UNEQUAL_SECONDS)
    seconds = max(LEAST_SECONDS, min(square, line, _MOST_SECONDS))
    least, few = _ON_WALKS[alike]
    on_walks = min(_MOST_ON_WALKS, max(least, few / stops))
    return RoundWork((1 - on_walks) * seconds, on_walks * seconds)


def rounds(usual: RoundWork, effort: float) -> Iterator[RoundWork]:
    """Yield the usual budget, then twice that, and so on until `effort` times as much has been given out.

    Annealing gains most at its cool end, so one long round would leave nothing if a time limit cut it short.
    """
    size = 1.0
    while effort > 0:
        yield RoundWork(*(min(size, effort) * seconds for seconds in usual))
        effort, size = effort - size, 2 * size
