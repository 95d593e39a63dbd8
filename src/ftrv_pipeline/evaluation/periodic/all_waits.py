"""The longest waits of all vertices at once, for maps on which one vertex at a time would take seconds."""

import numpy as np

from ftrv_pipeline.arrays import Ints
from ftrv_pipeline.evaluation.periodic.visit_times import VisitTimes

UNKNOWN = -2
_REPEATS = 8
"""A wait that spans more visits by agents that have come already is left unknown, to bound the work."""


def longest_waits(timetable: VisitTimes, faults: int) -> Ints:
    """Per vertex, the longest wait that ends, as `RouteTerms.longest` gives it, or UNKNOWN.

    It is known where all agents on fixed routes that visit the vertex have one period.
    """
    visitors = timetable.visitors
    found = np.full(len(visitors.of), UNKNOWN)
    rows = [np.zeros((4, 0), np.int64)]
    for agent, (team, seat) in enumerate(visitors.seats):
        if (chain := visitors.teams[team]).deterministic:
            own = np.broadcast_arrays(chain.at[:, seat], chain.clock, agent, timetable.periods[agent])
            rows.append(np.array(own)[:, own[0] >= 0])
    table = np.hstack(rows)
    vertex, time, agents, period = table[:, np.lexsort((table[1], table[0]))]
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
