"""The symbolic part of sparse Gaussian elimination: the order of the states, and the layout of the factors.

It is done once for a chain, and `elimination.py` then reuses it for any probabilities and any sets to hit.

Eliminating a state joins each of its predecessors to each of its successors. The next pivot is the state that
is estimated to add the fewest new transitions (Markowitz's rule, as a minimum-fill heuristic). So states with
no choice go first and cost nothing. States whose neighbours are all neighbours of the pivot are eliminated
with it, as one dense *panel* (a supernode).

A panel has s pivots, r later predecessors and c later successors. It is stored as s rows of s + c entries,
followed by r rows of s entries.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ftrv_pipeline.base.arrays import Ints
from ftrv_pipeline.jit.compiled import compiled, subroutine

MAX_PANEL = 8
"""A panel has at most this many pivots. With more, its update would not fit the first-level cache."""
_MAX_SCORE = 2**30
"""This cap keeps score * n + state within 64 bits. The heap holds that in place of a pair."""

PANEL = np.dtype(
    [(name, np.int64) for name in ("s", "r", "c", "first_state", "first_factor", "first_update")]
)
"""A panel's record holds its three sizes, and where it starts in `states`, the factors and `updates`."""


class Elimination(NamedTuple):
    """The symbolic factorisation that all systems on one chain share."""

    panels: NDArray[Any]
    """[panel]: its `PANEL` record."""
    states: Ints
    """Each panel in turn lists here its pivots, its successors and its predecessors."""
    updates: NDArray[np.int32]
    """Each panel in turn lists here the r * c positions in the factors that its elimination adds to."""
    entries: Ints
    """[transition]: its position in the factors."""
    fill: int
    """The factors have this many entries."""
    work: int
    """One factorisation takes this many multiply-adds."""


def analyse(rows: Ints, successors: Ints, work_limit: int) -> Elimination | None:
    """Plan the elimination, or give up once it needs more than `work_limit` multiply-adds."""
    panels, states, fill, work = _choose_panels(rows, successors, work_limit)
    if work > work_limit:
        return None
    return Elimination(panels, states, *_locate(rows, successors, panels, states), fill, work)


@subroutine
def panel_at(panels: NDArray[Any], at: int) -> tuple[int, int, int, int, int, int]:
    """Return the fields of a panel's record, so that a kernel can hold them in local variables."""
    panel = panels[at]
    return panel.s, panel.r, panel.c, panel.first_state, panel.first_factor, panel.first_update


@subroutine
def _sift(heap: Ints, size: int, at: int, key: int) -> None:
    """Put `key` into a binary heap that has a hole at `at`. Numba's `heapq` takes a second to compile."""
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
    """Return the array, or a larger copy if it has fewer than `size` items."""
    if size <= len(pool):
        return pool
    larger = np.empty(2 * size, np.int64)  # Left untouched, its spare half takes no memory.
    for at in range(len(pool)):  # A loop compiles much faster than an assignment to a slice.
        larger[at] = pool[at]
    return larger


@subroutine
def _neighbour_lists(rows: Ints, successors: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """Return growable lists of each state's neighbours, without loops or repeats.

    List s holds the successors of state s, and list n + s its predecessors. All lie in the array `pool`,
    where list i has `count[i]` items from `start[i]` on, and space for `capacity[i]`.
    """
    n = len(rows) - 1
    capacity = np.zeros(2 * n, np.int64)
    for state in range(n):
        for transition in range(rows[state], rows[state + 1]):
            capacity[state] += 1
            capacity[n + successors[transition]] += 1
    start = np.zeros(2 * n, np.int64)
    for at in range(1, 2 * n):
        start[at] = start[at - 1] + capacity[at - 1]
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
    return pool, start, count, capacity


@compiled
def _choose_panels(rows: Ints, successors: Ints, work_limit: int) -> tuple[NDArray[Any], Ints, int, int]:
    """Simulate the elimination, and return the `panels`, `states`, `fill` and `work` of its plan.

    A state's score estimates the transitions that eliminating it would add, and is -1 once it is eliminated.
    `side` is 0 for the lists of successors, and n for those of predecessors.
    """
    n = len(rows) - 1
    pool, start, count, capacity = _neighbour_lists(rows, successors)
    used = len(pool)
    score = np.zeros(n, np.int64)
    queue, queued = np.zeros(n, np.int64), n
    for state in range(n):
        score[state] = min(count[state] * count[n + state], _MAX_SCORE)
        _sift(queue, state + 1, state, score[state] * n + state)
    # near[side + state] is pivot + 1 if the state is a neighbour of the current pivot on that side.
    near = np.zeros(2 * n, np.int64)
    panels = np.empty(n, PANEL)
    states = np.zeros(4 * n, np.int64)
    made = listed = fill = updates = work = 0
    while queued > 0 and work <= work_limit:
        # Take the state with the lowest score as the pivot, skipping entries whose score is out of date.
        key, queued = queue[0], queued - 1
        _sift(queue, queued, 0, queue[queued])
        pivot = key % n
        if score[pivot] != key // n:
            continue
        for side in (0, n):
            near[side + pivot] = pivot + 1
            for at in range(start[side + pivot], start[side + pivot] + count[side + pivot]):
                near[side + pool[at]] = pivot + 1
        # List the panel's pivots: this one, and its neighbours that have no other neighbours than it has.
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
        # List the panel's successors and then its predecessors, and record its sizes.
        s, c = listed - first, 0
        for side in (0, n):
            c = listed - first - s
            for at in range(start[side + pivot], start[side + pivot] + count[side + pivot]):
                if score[pool[at]] >= 0:
                    states[listed] = pool[at]
                    listed += 1
        r = listed - first - s - c
        panel = panels[made]
        panel.s, panel.r, panel.c = s, r, c
        panel.first_state, panel.first_factor, panel.first_update = first, fill, updates
        made += 1
        fill += s * (s + r + c)
        updates += r * c
        for left in range(s):
            work += (r + left) * (c + left)
        for at in range(first + s, listed):
            # A successor inherits the panel's predecessors, and a predecessor its successors. A list that
            # has no space for them moves to the end of the pool.
            state = states[at]
            side, begin, added = (n, first + s + c, r) if at < first + s + c else (0, first + s, c)
            old = end = start[side + state]
            if count[side + state] + added > capacity[side + state]:
                capacity[side + state] = 2 * (count[side + state] + added)
                start[side + state] = end = used
                used += capacity[side + state]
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
        # Score the panel's neighbours again. Transitions that the panel has just added cost nothing more.
        queue = _reserve(queue, queued + r + c)
        for at in range(first + s, listed):
            state = states[at]
            joined = (r - 1) * (c - 1) if near[state] == near[n + state] == pivot + 1 else 0
            score[state] = min(count[state] * count[n + state] - joined, _MAX_SCORE)
            _sift(queue, queued + 1, queued, score[state] * n + state)
            queued += 1
    return panels[:made], states[:listed], fill, work


@compiled
def _locate(
    rows: Ints, successors: Ints, panels: NDArray[Any], states: Ints
) -> tuple[NDArray[np.int32], Ints]:
    """Return the `updates` and `entries` of the plan, which are positions in the factors.

    The rows of the matrix are taken one at a time, and `position` says where each column of the current row
    is stored. That is partly in the row's own panel, and partly in the earlier panels that it is a
    predecessor of.
    """
    n = len(rows) - 1
    last = panels[-1]
    updates = np.empty(last.first_update + last.r * last.c, np.int32)
    entries = np.empty(len(successors), np.int64)
    # Each state has a linked list of its entries in `states` as a predecessor. It starts at `newest` and goes
    # on through `older`, and `owner` is the panel of an entry.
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
            # The first pass over those panels completes `position`, and the second reads it.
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
