"""Simulated annealing of timed routes.

Its cost has two parts. The *penalty* counts broken rules, such as conflicts, in ticks, and must fall to 0.
The other part is the smoothed objective. Each edit updates both only at the shared places whose uses it
changes, and is undone if it is refused.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Floats, Ints, Records
from ftrv_pipeline.jit.compiled import in_place, subroutine
from ftrv_pipeline.routing.clearance.edits import NEW, copy_row, edit, retime
from ftrv_pipeline.routing.clearance.roads import Roads
from ftrv_pipeline.routing.clearance.timed_routes import SPARE_ROWS, TimedRoutes
from ftrv_pipeline.routing.clearance.uses import (
    HOPELESS,
    UseLog,
    log_leg,
    penalty_at,
    piece_cost,
    sort_visits,
)
from ftrv_pipeline.routing.costs import FINITE, GapCosts
from ftrv_pipeline.routing.draws import below

# Work is counted in about the time that it takes to copy and time one stop.
_EDIT_WORK, _PLACE_WORK = 30, 4


class TermCosts(NamedTuple):
    """The estimated objective of timed routes, piece by piece. `routing/costs.py` explains the pieces."""

    costs: GapCosts
    first_piece: Ints
    """The pieces of each shared place begin at these indices."""
    summands: Ints
    """The summand of each term."""
    pieces: Floats
    kept_pieces: Floats
    """The costs of the pieces before the last change."""
    terms: Floats
    sums: Floats
    """For each summand, the sum of the terms of an `avg`, or of the eighth powers of those of a `max`."""
    kept_sums: Floats


class RunSettings(NamedTuple):
    """The settings of one run. Its temperatures and costs are in the unit of the penalty."""

    work: int
    hot: float
    cold: float
    objective_weight: float
    driving_cost: float
    """Each tick of driving costs this. Without it, walks would wander until no wait is left to give up."""
    step: int
    """A typical change of a wait."""
    free_spacing: bool
    """Whether edits may change the spacing of a route."""
    ends_when_clear: bool
    """Whether the run ends with the first plan that has no penalty."""
    seed: int


@in_place
def anneal(
    roads: Roads,
    log: UseLog,
    objective: TermCosts,
    plan: TimedRoutes,
    best: TimedRoutes,
    settings: RunSettings,
) -> tuple[float, float, int]:
    """Anneal `plan`, and keep in `best` the best that it was with no penalty. `log` and `objective` begin
    empty.

    Returns:
        The estimated value of `best`, which is infinite if there is none, that of `plan`, and the work done.
    """
    np.random.seed(settings.seed)
    routes, old = plan.routes, len(plan.routes) - SPARE_ROWS
    # To numba a plain 0, True or False is a type of its own, for which it would compile the callee again.
    zero, yes = int(np.int64(0)), old > 0
    changed = work = zero
    for row in range(old):
        retime(roads, plan, row, not yes)
        for leg in range(routes[row].size):
            changed = log_leg(roads, log, plan, row, row, leg, yes, changed)
    changed = len(roads.places)
    for place in range(changed):
        log.changed[place] = place
    penalty = _rise_in_penalty(roads.places, log, routes, changed, np.inf)
    penalty += _update_objective(log, objective, routes, changed)
    _keep_or_undo(log, changed, yes)
    smooth, lowest, tried = _smooth(objective), np.inf, np.inf
    # The most penalty that a gain in the objective is taken to pay for. Worse edits end early.
    most_gain = 0 if settings.ends_when_clear else 2 * settings.step

    while True:
        if penalty == 0 and smooth != tried:
            value, tried = _value(objective), smooth
            work += len(objective.terms) // 4
            if value < lowest:
                lowest = value
                for row in range(old):
                    best.routes[row] = routes[row]
                    for stop in range(routes[row].size):
                        best.stops[row, stop] = plan.stops[row, stop]
        if work >= settings.work or (settings.ends_when_clear and penalty == 0):
            return lowest, _value(objective), work
        first, second = edit(roads, log, plan, settings.step, penalty > 0)
        work += _EDIT_WORK
        if first < 0:
            continue
        temperature = settings.hot + (settings.cold - settings.hot) * work / settings.work
        allowed = -temperature * math.log(1 - np.random.random())
        sides, free_spacing, negative = 1 + (second >= 0), settings.free_spacing and below(2) == 0, 0
        for side in range(sides):
            if not retime(roads, plan, old + NEW + side, free_spacing):
                negative += HOPELESS
            negative_before, driving_before = _use_of_time(plan, old + side)
            negative_after, driving_after = _use_of_time(plan, old + NEW + side)
            negative += negative_after - negative_before
            allowed -= settings.driving_cost * (driving_after - driving_before)
            work += routes[old + side].size
        if negative > allowed + most_gain + min(penalty, routes[old].spacing):
            continue

        changed = zero
        for turn in range(2 * sides):
            adding, side = turn >= sides, turn % sides
            source, row = old + side + NEW * adding, second if side else first
            begin, end = _unchanged(plan, old + side)
            for leg in range(begin, routes[source].size - end):
                changed = log_leg(roads, log, plan, source, row, leg, adding, changed)
            if adding:
                routes[row] = routes[source]
        rise, after = _rise_in_penalty(roads.places, log, routes, changed, allowed + most_gain), smooth
        accepted = rise <= allowed + most_gain
        if accepted:
            rise += _update_objective(log, objective, routes, changed)
            after = _smooth(objective)
            accepted = rise + settings.objective_weight * (after - smooth) <= allowed
            if not accepted:
                _restore_objective(log, objective, changed)
            work += _PLACE_WORK * changed
        _keep_or_undo(log, changed, accepted)
        work += _PLACE_WORK * changed
        for side in range(sides):
            row = second if side else first
            routes[row] = routes[old + side]
            if accepted:
                copy_row(plan, old + NEW + side, row, zero)
        if accepted:
            penalty, smooth = penalty + rise, after


@subroutine
def _use_of_time(plan: TimedRoutes, row: int) -> tuple[int, int]:
    """Return the ticks of a route's negative waits, and those of its driving."""
    negative, driving = 0, plan.routes[row].agents * plan.routes[row].spacing
    for stop in range(plan.routes[row].size):
        negative, driving = (
            negative + max(-plan.stops[row, stop].wait, 0),
            driving - plan.stops[row, stop].wait,
        )
    return negative, driving


@subroutine
def _unchanged(plan: TimedRoutes, old: int) -> tuple[int, int]:
    """Return how many legs at the beginning and at the end of a route an edit has left as they were."""
    stops, routes, new = plan.stops, plan.routes, old + NEW
    if routes[old].agents != routes[new].agents or routes[old].spacing != routes[new].spacing:
        return 0, 0
    size, other = routes[old].size, routes[new].size
    begin = end = 0
    same = True
    while same and begin < min(size, other):
        same = _is_same(stops[old, begin], stops[new, begin])
        begin += same
    # A leg depends on the stop that it leads to, and the last one leads to the first.
    same, begin = begin > 0, max(begin - 1, 0)
    while same and begin + end < min(size, other):
        same = _is_same(stops[old, size - 1 - end], stops[new, other - 1 - end])
        end += same
    return begin, end


@subroutine
def _is_same(stop: Any, other: Any) -> bool:
    return bool(stop.vertex == other.vertex and stop.wait == other.wait and stop.arrives == other.arrives)


@subroutine
def _rise_in_penalty(kinds: Records, log: UseLog, routes: Records, changed: int, most: float) -> int:
    """Return the rise in the penalty at the changed places. It stops early once that must be over `most`."""
    rise = 0
    for at in range(changed):
        rise -= log.places[log.changed[at]].penalty
    for at in range(changed - 1, -1, -1):  # Those that only gained uses come last, and have the most.
        place = log.changed[at]
        log.places[place].new_penalty = penalty_at(kinds, log, routes, place)
        rise += log.places[place].new_penalty
        if rise > most:
            break
    return rise


@subroutine
def _update_objective(log: UseLog, objective: TermCosts, routes: Records, changed: int) -> int:
    """Bring the objective up to date with the changed places, and return the penalty of endless waits."""
    costs, rise = objective.costs, 0
    for summand in range(len(objective.sums)):
        objective.kept_sums[summand] = objective.sums[summand]
    for at in range(changed):
        place = log.changed[at]
        first, end = objective.first_piece[place], objective.first_piece[place + 1]
        visits = sort_visits(log, routes, place) if first < end else 0
        for piece in range(first, end):
            cost, term = piece_cost(log, routes, costs, piece, visits), costs.pieces[piece].term
            objective.kept_pieces[piece] = objective.pieces[piece]
            if abs(cost) >= FINITE:
                log.places[place].new_penalty += HOPELESS
                rise += HOPELESS
            elif cost != objective.pieces[piece]:
                summand = objective.summands[term]
                before = objective.terms[term] - costs.least[summand]
                after = before + cost - objective.pieces[piece]
                objective.terms[term] += cost - objective.pieces[piece]
                objective.pieces[piece] = cost
                objective.sums[summand] += after - before if costs.averaged[summand] else after**8 - before**8
    return rise


@subroutine
def _restore_objective(log: UseLog, objective: TermCosts, changed: int) -> None:
    """Take back the last `_update_objective`."""
    pieces, kept = objective.pieces, objective.kept_pieces
    for at in range(changed):
        place = log.changed[at]
        for piece in range(objective.first_piece[place], objective.first_piece[place + 1]):
            objective.terms[objective.costs.pieces[piece].term] += kept[piece] - pieces[piece]
            pieces[piece] = kept[piece]
    for summand in range(len(objective.sums)):
        objective.sums[summand] = objective.kept_sums[summand]


@subroutine
def _keep_or_undo(log: UseLog, changed: int, accepted: bool) -> None:
    """Keep the last change to the uses, or take it back."""
    for at in range(changed):
        place = log.changed[at]
        if accepted:
            log.places[place].penalty = log.places[place].new_penalty
        else:
            log.places[place].count = log.places[place].kept_count
            for use in range(log.places[place].count):
                log.uses[place, use] = log.kept[place, use]
        log.places[place].kept_count = -1


@subroutine
def _smooth(objective: TermCosts) -> float:
    """Return the objective above its least value, with a power mean in place of each maximum."""
    costs, total = objective.costs, 0.0
    for summand in range(len(costs.weights)):
        mean = objective.sums[summand] / (costs.first_term[summand + 1] - costs.first_term[summand])
        norm = mean if costs.averaged[summand] else math.sqrt(math.sqrt(math.sqrt(max(mean, 0.0))))
        total += costs.weights[summand] * norm
    return total


@subroutine
def _value(objective: TermCosts) -> float:
    costs, total = objective.costs, 0.0
    for summand in range(len(costs.weights)):
        first, end = costs.first_term[summand], costs.first_term[summand + 1]
        highest, mean = -np.inf, 0.0
        for term in range(first, end):
            highest, mean = max(highest, objective.terms[term]), mean + objective.terms[term] / (end - first)
        total += costs.weights[summand] * (mean if costs.averaged[summand] else highest)
    return total
