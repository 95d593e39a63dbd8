"""The waits of all vertices at once, for maps on which one vertex at a time would take seconds."""

import numpy as np

from ftrv_pipeline.arrays import Floats, Ints
from ftrv_pipeline.evaluation.periodic.visit_times import VisitTimes

UNKNOWN = -2
_REPEATS = 8
"""A wait that spans more visits by agents that have come already is left unknown, to bound the work."""


def longest_waits(visit_times: VisitTimes, faults: int) -> Ints:
    """Per vertex, the longest wait that ends, as `RouteTerms.longest` gives it, or UNKNOWN.

    It is known where all agents on fixed routes that visit the vertex have one period.
    """
    visitors = visit_times.visitors
    found = np.full(len(visitors.of), UNKNOWN)
    vertex, time, agents, period = _visits(visit_times)
    vertices, first, group, count = np.unique(
        vertex, return_index=True, return_inverse=True, return_counts=True
    )
    # A wait begins after a visit, and ends when so many different agents have come, one bit for each.
    needed = np.minimum([visitors.of[one].bit_count() for one in vertices.tolist()], faults + 1)[group]
    bits, come = np.left_shift(1, agents), np.zeros(len(vertex), np.int64)
    waits, waiting = np.full(len(vertex), UNKNOWN), np.arange(len(vertex))
    for ahead in range(1, faults + 2 + _REPEATS):
        laps, rank = np.divmod(waiting - first[group[waiting]] + ahead, count[group[waiting]])
        visit = first[group[waiting]] + rank
        needed[waiting] -= come[waiting] & bits[visit] == 0
        come[waiting] |= bits[visit]
        waits[waiting] = time[visit] + laps * period[visit] - time[waiting] - 1
        waiting = waiting[needed[waiting] > 0]
    np.maximum.at(found, vertex, waits)
    found[vertex[waiting]] = found[vertex[period != period[first[group]]]] = UNKNOWN
    return found


def mean_waits(visit_times: VisitTimes) -> Floats:
    """Per vertex, the long-run mean of the wait with no fault. It is known as above, and else NaN."""
    vertex, time, _, period = _visits(visit_times)
    _, first, group = np.unique(vertex, return_index=True, return_inverse=True)
    last = np.diff(vertex, append=-1) != 0
    gap = np.where(last, time[first[group]] + period, np.roll(time, -1)) - time
    found = np.full(len(visit_times.visitors.of), np.nan)
    found[vertex[first]] = np.bincount(group, gap / period * (gap - 1) / 2)
    found[vertex[period != period[first[group]]]] = np.nan
    return found


def _visits(visit_times: VisitTimes) -> Ints:
    """The vertex, time, agent and period of each visit by an agent on a fixed route, in that order."""
    visitors, rows = visit_times.visitors, [np.zeros((4, 0), np.int64)]
    for agent, (team, seat) in enumerate(visitors.seats):
        if (chain := visitors.teams[team]).deterministic:
            own = np.broadcast_arrays(chain.at[:, seat], chain.clock, agent, visit_times.periods[agent])
            rows.append(np.array(own)[:, own[0] >= 0])
    table = np.hstack(rows)
    return table[:, np.lexsort((table[1], table[0]))]
