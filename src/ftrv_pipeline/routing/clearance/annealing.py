"""Simulated annealing of a timetable: on its trouble, which must go, and on the smoothed objective."""

import math
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Floats, Ints
from ftrv_pipeline.jit.compiled import in_place, subroutine
from ftrv_pipeline.routing.clearance.bookings import (
    CHANGED,
    COUNT,
    HOPELESS,
    KEPT_COUNT,
    NEW_TROUBLE,
    TROUBLE,
    Bookings,
    book,
    copy_claims,
    piece_cost,
    sort_visits,
    trouble,
)
from ftrv_pipeline.routing.clearance.conveyors import AGENTS, SIZE, SPACING, SPARE_ROWS, WAIT, Conveyors
from ftrv_pipeline.routing.clearance.edits import NEW, copy_row, edit, retime
from ftrv_pipeline.routing.clearance.roads import Roads
from ftrv_pipeline.routing.costs import FINITE, TERM, GapCosts
from ftrv_pipeline.routing.draws import below

# Work is counted in about the time that it takes to copy and time one stop.
_EDIT_WORK, _RESOURCE_WORK = 30, 4


class Accounts(NamedTuple):
    """The objective of a timetable, piece by piece."""

    costs: GapCosts
    piece_rows: Ints
    """The pieces of each resource begin here."""
    summands: Ints
    """[term]."""
    pieces: Floats
    """[2, piece]: the costs, and those before the last change."""
    terms: Floats
    sums: Floats
    """[2, summand]: the terms of an `avg` or the eighth powers of those of a `max`, now and before."""


class Heat(NamedTuple):
    """How one run anneals. Temperatures and prices are in the unit of the weighted trouble."""

    work: int
    hot: float
    cold: float
    price: float
    """Of a unit of the objective."""
    toll: float
    """For a tick of driving. Walks would else wander until no wait is left to give."""
    margin: int
    step: int
    """A typical change of a wait."""
    elastic: bool
    """Whether edits may change a group's spacing."""
    hasty: bool
    """Whether the run ends with the first timetable that has no trouble."""
    seed: int


@in_place
def anneal(
    roads: Roads, bookings: Bookings, accounts: Accounts, plan: Conveyors, best: Conveyors, heat: Heat
) -> tuple[float, float, int]:
    """Change `plan`, and keep in `best` the best that it was with no trouble.

    Returns the estimated values of `best` (infinite if there is none) and of `plan`, and the work done.
    The bookings and the accounts must be blank.
    """
    np.random.seed(heat.seed)
    groups, tally, old = plan.groups, bookings.tally, len(plan.groups) - SPARE_ROWS
    # To numba a plain 0, True or False is a type of its own, for which it would compile the callee again.
    zero, yes = int(np.int64(0)), old > 0
    changed = work = zero
    for row in range(old):
        retime(roads, plan, row, not yes)
        for leg in range(groups[row, SIZE]):
            changed = book(roads, bookings, plan, row, row, leg, yes, changed)
    changed = roads.resources
    for resource in range(changed):
        tally[resource, CHANGED] = resource
    troubles = _rise(bookings, groups, heat.margin, changed, np.inf)
    troubles += _price(bookings, accounts, groups, changed)
    _settle(bookings, changed, yes)
    smooth, lowest, tried = _smooth(accounts), np.inf, np.inf
    # The most trouble that a gain in the objective is taken to pay for. Dearer edits are dropped early.
    hope = 0 if heat.hasty else 2 * heat.step

    while True:
        if troubles == 0 and smooth != tried:
            value, tried = _value(accounts), smooth
            work += len(accounts.terms) // 4
            if value < lowest:
                lowest = value
                for row in range(old):
                    for field in range(4):
                        best.groups[row, field] = groups[row, field]
                    for stop in range(groups[row, SIZE]):
                        for field in range(3):
                            best.stops[row, stop, field] = plan.stops[row, stop, field]
        if work >= heat.work or (heat.hasty and troubles == 0):
            return lowest, _value(accounts), work
        first, second = edit(roads, bookings, plan, heat.step, troubles > 0)
        work += _EDIT_WORK
        if first < 0:
            continue
        temperature = heat.hot + (heat.cold - heat.hot) * work / heat.work
        allowed = -temperature * math.log(1 - np.random.random())
        sides, elastic, warp = 1 + (second >= 0), heat.elastic and below(2) == 0, 0
        for side in range(sides):
            if not retime(roads, plan, old + NEW + side, elastic):
                warp += HOPELESS
            warp_before, driving_before = _use_of_time(plan, old + side)
            warp_after, driving_after = _use_of_time(plan, old + NEW + side)
            warp += warp_after - warp_before
            allowed -= heat.toll * (driving_after - driving_before)
            work += groups[old + side, SIZE]
        if warp > allowed + hope + min(troubles, groups[old, SPACING]):
            continue

        changed = zero
        for turn in range(2 * sides):
            adding, side = turn >= sides, turn % sides
            source, row = old + side + NEW * adding, second if side else first
            begin, end = _unchanged(plan, old + side)
            for leg in range(begin, groups[source, SIZE] - end):
                changed = book(roads, bookings, plan, source, row, leg, adding, changed)
            for field in range(4 * adding):
                groups[row, field] = groups[source, field]
        rise, after = _rise(bookings, groups, heat.margin, changed, allowed + hope), smooth
        accepted = rise <= allowed + hope
        if accepted:
            rise += _price(bookings, accounts, groups, changed)
            after = _smooth(accounts)
            accepted = rise + heat.price * (after - smooth) <= allowed
            if not accepted:
                _refund(bookings, accounts, changed)
            work += _RESOURCE_WORK * changed
        _settle(bookings, changed, accepted)
        work += _RESOURCE_WORK * changed
        for side in range(sides):
            row = second if side else first
            for field in range(4):
                groups[row, field] = groups[old + side, field]
            if accepted:
                copy_row(plan, old + NEW + side, row, zero)
        if accepted:
            troubles, smooth = troubles + rise, after


@subroutine
def _use_of_time(plan: Conveyors, row: int) -> tuple[int, int]:
    """A group's ticks of warp, and of driving."""
    warp, driving = 0, plan.groups[row, AGENTS] * plan.groups[row, SPACING]
    for stop in range(plan.groups[row, SIZE]):
        warp, driving = warp + max(-plan.stops[row, stop, WAIT], 0), driving - plan.stops[row, stop, WAIT]
    return warp, driving


@subroutine
def _unchanged(plan: Conveyors, old: int) -> tuple[int, int]:
    """How many legs at the beginning and at the end are the same in an OLD row and its NEW one."""
    stops, groups, new = plan.stops, plan.groups, old + NEW
    if groups[old, AGENTS] != groups[new, AGENTS] or groups[old, SPACING] != groups[new, SPACING]:
        return 0, 0
    size, other = groups[old, SIZE], groups[new, SIZE]
    begin = end = 0
    same = True
    while same and begin < min(size, other):
        for field in range(3):
            same &= stops[old, begin, field] == stops[new, begin, field]
        begin += same
    # A leg depends on the stop that it leads to, and the last one leads to the first.
    same, begin = begin > 0, max(begin - 1, 0)
    while same and begin + end < min(size, other):
        for field in range(3):
            same &= stops[old, size - 1 - end, field] == stops[new, other - 1 - end, field]
        end += same
    return begin, end


@subroutine
def _rise(bookings: Bookings, groups: Ints, margin: int, changed: int, most: float) -> int:
    """The rise in trouble at the changed resources. It gives up once that is sure to be over `most`."""
    tally, rise = bookings.tally, 0
    for at in range(changed):
        rise -= tally[tally[at, CHANGED], TROUBLE]
    for at in range(changed - 1, -1, -1):  # Those that only gained claims come last, and have the most.
        resource = tally[at, CHANGED]
        tally[resource, NEW_TROUBLE] = trouble(bookings, groups, resource, margin)
        rise += tally[resource, NEW_TROUBLE]
        if rise > most:
            break
    return rise


@subroutine
def _price(bookings: Bookings, accounts: Accounts, groups: Ints, changed: int) -> int:
    """Bring the accounts up to date with the changed resources. Return the trouble of endless waits."""
    costs, tally, rise = accounts.costs, bookings.tally, 0
    for summand in range(accounts.sums.shape[1]):
        accounts.sums[1, summand] = accounts.sums[0, summand]
    for at in range(changed):
        resource = tally[at, CHANGED]
        first, end = accounts.piece_rows[resource], accounts.piece_rows[resource + 1]
        visits = sort_visits(bookings, groups, resource) if first < end else 0
        for piece in range(first, end):
            cost, term = piece_cost(bookings, groups, costs, piece, visits), costs.pieces[piece, TERM]
            accounts.pieces[1, piece] = accounts.pieces[0, piece]
            if abs(cost) >= FINITE:
                tally[resource, NEW_TROUBLE] += HOPELESS
                rise += HOPELESS
            elif cost != accounts.pieces[0, piece]:
                summand = accounts.summands[term]
                before = accounts.terms[term] - costs.least[summand]
                after = before + cost - accounts.pieces[0, piece]
                accounts.terms[term] += cost - accounts.pieces[0, piece]
                accounts.pieces[0, piece] = cost
                accounts.sums[0, summand] += (
                    after - before if costs.averaged[summand] else after**8 - before**8
                )
    return rise


@subroutine
def _refund(bookings: Bookings, accounts: Accounts, changed: int) -> None:
    """Take back the last `_price`."""
    pieces = accounts.pieces
    for at in range(changed):
        resource = bookings.tally[at, CHANGED]
        for piece in range(accounts.piece_rows[resource], accounts.piece_rows[resource + 1]):
            accounts.terms[accounts.costs.pieces[piece, TERM]] += pieces[1, piece] - pieces[0, piece]
            pieces[0, piece] = pieces[1, piece]
    for summand in range(accounts.sums.shape[1]):
        accounts.sums[0, summand] = accounts.sums[1, summand]


@subroutine
def _settle(bookings: Bookings, changed: int, accepted: bool) -> None:
    """Keep the last change to the claims, or take it back."""
    tally = bookings.tally
    for at in range(changed):
        resource = tally[at, CHANGED]
        if accepted:
            tally[resource, TROUBLE] = tally[resource, NEW_TROUBLE]
        else:
            tally[resource, COUNT] = tally[resource, KEPT_COUNT]
            copy_claims(bookings.kept, bookings.claims, resource, tally[resource, COUNT])
        tally[resource, KEPT_COUNT] = -1


@subroutine
def _smooth(accounts: Accounts) -> float:
    """The objective above its least, with a power mean in place of each maximum."""
    costs, total = accounts.costs, 0.0
    for summand in range(len(costs.weights)):
        mean = accounts.sums[0, summand] / (costs.first_term[summand + 1] - costs.first_term[summand])
        norm = mean if costs.averaged[summand] else math.sqrt(math.sqrt(math.sqrt(max(mean, 0.0))))
        total += costs.weights[summand] * norm
    return total


@subroutine
def _value(accounts: Accounts) -> float:
    costs, total = accounts.costs, 0.0
    for summand in range(len(costs.weights)):
        first, end = costs.first_term[summand], costs.first_term[summand + 1]
        highest, mean = -np.inf, 0.0
        for term in range(first, end):
            highest, mean = max(highest, accounts.terms[term]), mean + accounts.terms[term] / (end - first)
        total += costs.weights[summand] * (mean if costs.averaged[summand] else highest)
    return total
