"""Tests straight lines against an occupancy grid exactly: where a round robot can drive, and what it sees.

Driving is tested by sweeping a disc along the line, and sight by shadow casting. Both kernels go row by row
through a run-length table of the grid, `runs`, so that a stretch of free or of blocked cells costs one
look-up. The grid must have a rim of blocked cells. A *point* is a complex number x + yj, measured in cells.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ftrv_pipeline.base.arrays import Bools, Floats
from ftrv_pipeline.graphs.roadmap.floor import Points
from ftrv_pipeline.jit.compiled import in_place, subroutine

Runs = NDArray[np.int32]
Counts = NDArray[np.int16]

EPSILON = 1e-8
"""This slack, in cells, lets a robot through a gap of just its width, and stops sight between two corners."""


@in_place
def count_runs(free: Bools, runs: Runs) -> None:
    """Fill `runs` with the length of the run from each cell to the right, negated for blocked cells."""
    for y in range(free.shape[0]):
        run = 0
        for x in range(free.shape[1] - 1, -1, -1):
            run = max(run, 0) + 1 if free[y, x] else min(run, 0) - 1
            runs[y, x] = run


@subroutine
def _rightmost(a: complex, b: complex, radius: float, row: int) -> float:
    """Return the largest x that a disc reaches within a row, on its way between two points."""
    if a.real < b.real:
        a, b = b, a
    way = b - a
    length, rise = math.sqrt(way.real**2 + way.imag**2), abs(way.imag)
    # The outline is an arc round a, a straight side, and an arc round b. `up` is measured towards b.
    up = (min(max(a.imag, row), row + 1.0) - a.imag) * (1.0 if way.imag >= 0 else -1.0)
    side = -radius * way.real / length if length > 0 else radius
    if up <= side:
        return a.real + math.sqrt(max(radius**2 - up**2, 0.0))
    if up < side + rise:
        return a.real + radius * rise / length + way.real * (up - side) / rise
    return b.real + math.sqrt(max(radius**2 - (up - rise) ** 2, 0.0))


@in_place
def is_clear(runs: Runs, a: complex, b: complex, radius: float) -> bool:
    """Return whether the line between two points keeps `radius` from every part of every blocked cell."""
    radius -= EPSILON
    low, high = min(a.imag, b.imag) - radius, max(a.imag, b.imag) + radius
    if low < 0 or high >= runs.shape[0]:
        return False
    for row in range(int(low), int(high) + 1):
        left = -_rightmost(-a.conjugate(), -b.conjugate(), radius, row)
        right = _rightmost(a, b, radius, row)
        if left < 0 or right >= runs.shape[1] or runs[row, int(left)] <= int(right) - int(left):
            return False
    return True


@in_place
def are_clear(runs: Runs, tails: Points, heads: Points, radius: float, clear: Bools) -> None:
    """Fill in `is_clear` for many lines."""
    for line in range(len(tails)):
        clear[line] = is_clear(runs, tails[line], heads[line], radius)


@in_place
def mark_discs(centres: Points, radii: Floats, steps: Runs) -> None:
    """Add 1 where a disc starts in a row and -1 where it ends, so that sums along rows count the discs."""
    for disc in range(len(centres)):
        x, y, radius = centres[disc].real - 0.5, centres[disc].imag - 0.5, radii[disc]
        for row in range(max(math.ceil(y - radius), 0), min(math.floor(y + radius) + 1, steps.shape[0])):
            half = math.sqrt(max(radius**2 - (row - y) ** 2, 0.0))
            steps[row, max(math.ceil(x - half), 0)] += 1
            steps[row, min(math.floor(x + half) + 1, steps.shape[1] - 1)] -= 1


@subroutine
def _tally(seen_by: Counts, row: int, left: float, right: float, change: int) -> int:
    """Add `change` to a row's cells from `left` to `right`, and count those that no other target sees."""
    alone, found = 1 if change < 0 else 0, 0
    # Unsigned indices spare numba's test for negative ones, which would keep these loops from using SIMD.
    first, last = np.uint64(math.ceil(left - 0.5)), np.uint64(math.floor(right + 0.5))
    for x in range(first, last):
        found += seen_by[row, x] == alone
    if change:
        for x in range(first, last):
            seen_by[row, x] += change
    return found


@in_place
def look(runs: Runs, seen_by: Counts, wedges: Floats, point: complex, sight: float, change: int) -> int:
    """Cast shadows from a point, and return how many cells are in sight from it and from no other target.

    `seen_by` counts the targets that see the centre of each cell, and `change` is added to it for the cells
    in sight. The point's y must be a multiple of a half.

    The scan goes up and then down, half a row at a time. What is still in sight is a list of *wedges*, each a
    range of slopes dx/dy, and every run of blocked cells cuts its shadow out of them. `wedges` is scratch
    space of shape (2, any, 2), for the lists of the last step and of this one. Wedges that do not fit count
    as unseen.
    """
    x, y, found = point.real, point.imag, 0
    # A point at the height of the cells' centres sees its own row up to the nearest wall on each side.
    if y % 1 == 0.5:
        first = int(x)
        while runs[int(y), first - 1] > 0 and first > x - sight:
            first -= 1
        end = min(first + runs[int(y), first], x + sight)
        found += _tally(seen_by, int(y), max(first, x - sight), end, change)
    for side in (1, -1):
        wedges[0, 0, 0], wedges[0, 0, 1], count = -1 / EPSILON, 1 / EPSILON, 1
        for step in range(int(2 * sight)):
            near, far, row = max(step / 2, EPSILON), step / 2 + 0.5, math.floor(y + side * (step / 2 + 0.25))
            if count == 0 or not 0 <= row < runs.shape[0]:
                break
            old, new, kept = step % 2, 1 - step % 2, 0
            span = math.sqrt(sight**2 - far**2)
            for wedge in range(count):
                low, high = wedges[old, wedge, 0], wedges[old, wedge, 1]
                column = int(max(x + max(min(low * near, low * far), -span), 0.0))
                last = min(x + min(max(high * near, high * far), span), runs.shape[1] - 1.0)
                while low < high and kept < wedges.shape[1]:
                    if column <= last and runs[row, column] > 0:
                        column += runs[row, column]
                    # The slopes from `low` to `lit` stay in sight, and the next blocked run hides those from
                    # there to `dark`.
                    lit, dark = high, high
                    if column <= last:
                        left, right = column - x - EPSILON, column - runs[row, column] - x + EPSILON
                        lit, dark = min(left / near, left / far, high), max(right / near, right / far)
                        column -= runs[row, column]
                    if low < lit and low * far < span and lit * far > -span:
                        wedges[new, kept, 0], wedges[new, kept, 1] = low, lit
                        kept += 1
                        if (y + far) % 1 == 0.5:
                            left, right = x + max(low * far, -span), x + min(lit * far, span)
                            found += _tally(seen_by, row, left, right, change)
                    low = max(low, dark)
            count = kept
    return found
