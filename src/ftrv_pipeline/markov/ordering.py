"""Choosing the order in which states are eliminated, and laying out the factors. Once per chain.

Eliminating a state joins each of its predecessors to each of its successors. The next pivot is the state
that is estimated to add the fewest new transitions, so states with no choice go first and cost nothing.
States that the pivot makes alike are eliminated with it as one panel, which the kernel treats as dense.

A panel of s pivots with r later predecessors and c later successors is stored as s rows of s + c entries,
followed by r rows of s entries.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ftrv_pipeline.base.arrays import Ints
from ftrv_pipeline.jit.compiled import compiled, subroutine

MAX_PANEL = 8
"""Pivots in a panel. More would push the rows that its update reads out of the first cache."""
# The queue holds score * n + state as one number, which compiles and compares faster than a pair. This cap
# keeps it within 64 bits.
_MAX_SCORE = 2**30


class Elimination(NamedTuple):
    """The symbolic factorisation that all systems on one chain share."""

    panels: Ints
    """[panel]: s, r, c, and where it starts in `states`, in the factors and in `updates`."""
    states: Ints
    """For each panel its pivots, its successors, then its predecessors."""
    updates: NDArray[np.int32]
    """For each panel, r rows of c positions in the factors that its elimination adds to."""
    entries: Ints
    """The position in the factors of each transition."""
    fill: int
    """The number of entries in the factors."""
    work: int
    """Multiply-adds in one factorisation."""


def analyse(rows: Ints, successors: Ints, work_limit: int) -> Elimination | None:
    """Plan the elimination, or give up once it needs more than `work_limit` multiply-adds."""
    panels, states, fill, work = _choose_panels(rows, successors, work_limit)
    if work > work_limit:
        return None
    return Elimination(panels, states, *_locate(rows, successors, panels, states), fill, work)


@subroutine
def panel_at(panels: Ints, at: int) -> tuple[int, int, int, int, int, int]:
    """A row of `Elimination.panels`. Unpacking the row itself would compile an iterator at each use."""
    return panels[at, 0], panels[at, 1], panels[at, 2], panels[at, 3], panels[at, 4], panels[at, 5]


@subroutine
def _sift(heap: Ints, size: int, at: int, key: int) -> None:
    """Put `key` into a binary heap that has a hole `at`. Numba's `heapq` takes a second to compile."""
    while at > 0 and heap[(at - 1) // 2] > key:
        heap[at], at = heap[(at - 1) // 2], (at - 1) // 2
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and heap[child + 1] < heap[child]:
            child += 1
        if heap[child] >= key:
            break
        heap[at], at = heap[child], child
    heap[at] = key


@subroutine
def _reserve(pool: Ints, size: int) -> Ints:
    """The pool with room for `size` items. A loop copies it, since assigning a slice is slow to compile."""
    if size <= len(pool):
        return pool
    larger = np.empty(2 * size, np.int64)  # Left untouched, its spare half takes no memory.
    for at in range(len(pool)):
        larger[at] = pool[at]
    return larger


@subroutine
def _neighbour_lists(rows: Ints, successors: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """List s holds the successors of s, list n + s its predecessors; no loops and no repeats."""
    n = len(rows) - 1
    room = np.zeros(2 * n, np.int64)
    for state in range(n):
        for transition in range(rows[state], rows[state + 1]):
            room[state] += 1
            room[n + successors[transition]] += 1
    start = np.zeros(2 * n, np.int64)
    for at in range(1, 2 * n):
        start[at] = start[at - 1] + room[at - 1]
    count = np.zeros(2 * n, np.int64)
    pool = np.empty(2 * len(successors), np.int64)
    for state in range(n):
        for transition in range(rows[state], rows[state + 1]):
            head = successors[transition]
            end = start[n + head] + count[n + head]
            if head != state and (count[n + head] == 0 or pool[end - 1] != state):
                pool[end] = state
                count[n + head] += 1
                pool[start[state] + count[state]] = head
                count[state] += 1
    return pool, start, count, room


@compiled
def _choose_panels(rows: Ints, successors: Ints, work_limit: int) -> tuple[Ints, Ints, int, int]:
    n = len(rows) - 1
    pool, start, count, room = _neighbour_lists(rows, successors)
    used = len(pool)
    score = np.zeros(n, np.int64)
    queue, queued = np.zeros(n, np.int64), n
    for state in range(n):
        score[state] = min(count[state] * count[n + state], _MAX_SCORE)
        _sift(queue, state + 1, state, score[state] * n + state)
    near = np.zeros(2 * n, np.int64)  # The last pivot, plus one, that the state followed or preceded.
    panels = np.zeros((n, 6), np.int64)
    states = np.zeros(4 * n, np.int64)
    made = listed = fill = updates = work = 0
    while queued > 0 and work <= work_limit:
        key, queued = queue[0], queued - 1
        _sift(queue, queued, 0, queue[queued])
        pivot = key % n
        if score[pivot] != key // n:
            continue
        for side in (0, n):
            near[side + pivot] = pivot + 1
            for at in range(start[side + pivot], start[side + pivot] + count[side + pivot]):
                near[side + pool[at]] = pivot + 1
        states = _reserve(states, listed + 1 + count[pivot] + count[n + pivot])
        first = listed
        states[listed], score[pivot] = pivot, -1
        listed += 1
        for at in range(start[pivot], start[pivot] + count[pivot]):
            state = pool[at]
            alike = listed - first < MAX_PANEL and near[n + state] == pivot + 1
            for side in (0, n):
                other = start[side + state]
                while alike and other < start[side + state] + count[side + state]:
                    alike = near[side + pool[other]] == pivot + 1
                    other += 1
            if alike:
                states[listed], score[state] = state, -1
                listed += 1
        s, c = listed - first, 0
        for side in (0, n):
            c = listed - first - s
            for at in range(start[side + pivot], start[side + pivot] + count[side + pivot]):
                if score[pool[at]] >= 0:
                    states[listed] = pool[at]
                    listed += 1
        r = listed - first - s - c
        panels[made, 0], panels[made, 1], panels[made, 2] = s, r, c
        panels[made, 3], panels[made, 4], panels[made, 5] = first, fill, updates
        made += 1
        fill += s * (s + r + c)
        updates += r * c
        for left in range(s):
            work += (r + left) * (c + left)
        for at in range(first + s, listed):
            # A successor inherits the panel's predecessors, and a predecessor its successors.
            state = states[at]
            side, begin, added = (n, first + s + c, r) if at < first + s + c else (0, first + s, c)
            old = end = start[side + state]
            if count[side + state] + added > room[side + state]:
                room[side + state] = 2 * (count[side + state] + added)
                start[side + state] = end = used
                used += room[side + state]
                pool = _reserve(pool, used)
            for other in range(old, old + count[side + state]):
                if near[side + pool[other]] != pivot + 1:
                    pool[end] = pool[other]
                    end += 1
            for other in range(begin, begin + added):
                if states[other] != state:
                    pool[end] = states[other]
                    end += 1
            count[side + state] = end - start[side + state]
        queue = _reserve(queue, queued + r + c)
        for at in range(first + s, listed):
            state = states[at]
            joined = (r - 1) * (c - 1) if near[state] == near[n + state] == pivot + 1 else 0
            score[state] = min(count[state] * count[n + state] - joined, _MAX_SCORE)
            _sift(queue, queued + 1, queued, score[state] * n + state)
            queued += 1
    return panels[:made], states[:listed], fill, work


@compiled
def _locate(rows: Ints, successors: Ints, panels: Ints, states: Ints) -> tuple[NDArray[np.int32], Ints]:
    """Find, row by row, the position in the factors of every update and every transition."""
    n = len(rows) - 1
    last = len(panels) - 1
    updates = np.empty(panels[last, 5] + panels[last, 1] * panels[last, 2], np.int32)
    entries = np.empty(len(successors), np.int64)
    # For each state, a linked list of the panels that it precedes.
    newest = np.zeros(n, np.int64)
    older = np.zeros(len(states), np.int64)
    owner = np.zeros(len(states), np.int64)
    position = np.zeros(n, np.int64)
    for panel in range(len(panels)):
        s, r, c, first, base, _ = panel_at(panels, panel)
        for at in range(first + s + c, first + s + c + r):
            older[at], owner[at] = newest[states[at]], panel
            newest[states[at]] = at
        for row in range(s):
            state = states[first + row]
            for column in range(s + c):
                position[states[first + column]] = base + row * (s + c) + column
            for filling in (False, True):
                at = newest[state]
                while at > 0:
                    s2, _, c2, first2, base2, update2 = panel_at(panels, owner[at])
                    row2 = at - first2 - s2 - c2
                    if filling:
                        for column in range(c2):
                            updates[update2 + row2 * c2 + column] = position[states[first2 + s2 + column]]
                    else:
                        for column in range(s2):
                            position[states[first2 + column]] = base2 + s2 * (s2 + c2 + row2) + column
                    at = older[at]
            for transition in range(rows[state], rows[state + 1]):
                entries[transition] = position[successors[transition]]
    return updates, entries
