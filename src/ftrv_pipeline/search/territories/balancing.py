"""The search over territories: cut, descend in each, even them out by the values found, then go deeper.

1. Cuts of the whole map, each territory surveyed by one short descent with little memory.
2. New cuts of a few neighbours; then, under a deadline, sharing of border targets.
3. Longer descents with more memory, in the territories that set the value.
"""

from collections.abc import Callable, Sequence
from itertools import accumulate

import numpy as np

from ftrv_pipeline.base.comparison import beats
from ftrv_pipeline.descent.steps import Schedule
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.search.allowance import Stage
from ftrv_pipeline.search.region import Region, all_teams
from ftrv_pipeline.search.territories.changes import recut, share
from ftrv_pipeline.search.territories.covers import Cover, Surveyor
from ftrv_pipeline.search.territories.demands import SLIGHT
from ftrv_pipeline.search.territories.parts import most_faults
from ftrv_pipeline.search.territories.territory import Staff

DEEPEN = Schedule(300, order=(20, 1200), gap=(1e-5, 1e-7), rate=(0.25, 0.012), polished=False)
"""It ends at the order of a polish, which would be no cheaper here, since a cut leaves most moves."""

# For each stage: the share of the allowance by which it ends; and the share, or the rounds, with no gain
# that end it sooner. Most of the gain comes from the cuts, and the last stage adds 1 to 4%.
_CUTTING = (0.18, 0.08, 6)
_RECUTTING = (0.35, 0.12, 40)
_SHARING = (0.6, 0.12, 40)
_DEEPENING = (0.95, 0.1, 2)
# Where sharing gains this share, its first changes decide how low it ends, so it is begun so many times.
_DECISIVE, _SHARINGS = 0.05, 3
# Evening out and going deeper seldom gain more than this share together, so a cut may trail by no more.
_WITHIN_REACH = 0.12
# The same for going deeper alone.
_WITHIN_DEPTH = 0.04
# The most noise on the logarithm of each target's rate, in the cuts after the first.
_RATE_NOISE = 0.25
# Changes that are surveyed at once, so that threads have work.
_TRIALS = 2
# A territory within this share of the value is deepened along with the worst.
_CLOSE = 0.005
# The modes of the two descents in each round of deepening: first from random logits, which may find another
# optimum, then from the best so far. Each doubling gains about half as much as the one before.
_FRESH_MODES, _FRESH_ROUNDS, _MOST_MODES = 2, 3, 8
# Past this many vertices, a descent takes more steps, with the root of their number, up to twice as many.
_USUAL_VERTICES = 20
_NO_CAP = 10**9


def search_territories(problem: Problem, surveyor: Surveyor) -> list[Region]:
    """The best cover as regions, or none if no cut comes near the best plan so far."""
    cover = _cut(problem, surveyor)
    if len(cover) > 1:
        cover = _even_out(surveyor, cover, recut, _RECUTTING)
        if surveyor.demands.bounded.any() and not surveyor.cutter.apart:
            cover = _share_out(surveyor, cover)
    if cover:
        value, incumbent = surveyor.value(cover), surveyor.allowance.incumbent
        if surveyor.allowance.lasts() and value < incumbent.value:
            incumbent.offer(all_teams(_regions(problem, surveyor, cover)))
        if value <= incumbent.value + _WITHIN_DEPTH * abs(incumbent.value):
            _go_deeper(surveyor, cover)
    return _regions(problem, surveyor, cover)


def _regions(problem: Problem, surveyor: Surveyor, cover: Cover) -> list[Region]:
    places, regions = surveyor.cutter.places, []
    for one, end in zip(cover, accumulate(one.staff.size for one in cover), strict=True):
        members = range(end - one.staff.size, end)
        regions.append(Region(problem, places, members, one.vertex_duty, [one.team] * len(members)))
        regions[-1].settle(one.value)
    return regions


def _staffings(problem: Problem, surveyor: Surveyor) -> list[list[Staff]]:
    """Groups just large enough for the faults. Under a deadline, larger ones may make up for their ground."""
    agents, least = problem.agents, most_faults(problem.ground) + 1
    caps = agents.caps or (_NO_CAP,) * agents.count
    sizes = [least, least + 1] if least > 1 and surveyor.demands.bounded.all() else [least]
    counts = dict.fromkeys(min(agents.count // size, len(surveyor.demands.vertices)) for size in sizes)
    return [[Staff(len(own), int(own.min())) for own in np.array_split(caps, n)] for n in counts if n]


def _cut(problem: Problem, surveyor: Surveyor) -> Cover:
    """The best of some cuts of the whole map. Each aims below the best so far, and gives up what it may."""
    staffings, faults = _staffings(problem, surveyor), most_faults(problem.ground)
    rival, noise, best = surveyor.allowance.incumbent.value, 0.0, Cover()
    stage = Stage(surveyor.allowance, *_CUTTING)
    while stage.goes_on(surveyor.score(best)):
        value = min(rival, surveyor.value(best))
        trials = [_whole_cut(surveyor, staffs, value, noise, faults) for staffs in staffings]
        if not noise and staffings and surveyor.demands.bounded.all():
            trials.append(_nearest_cut(surveyor, staffings[0], value))
        surveyor.survey(trials)
        best, noise = min([best, *trials], key=surveyor.score), _RATE_NOISE * surveyor.rng.random()
        if best and surveyor.value(best) > rival + _WITHIN_REACH * abs(rival):
            return []
    return best


def _whole_cut(surveyor: Surveyor, staffs: Sequence[Staff], value: float, noise: float, faults: int) -> Cover:
    """If fewer targets matter than there are groups, the groups that are left get the next in worth."""
    demands, rates = surveyor.demands, surveyor.rates_below(value)
    rates *= surveyor.rng.lognormal(0, noise, len(rates))
    dearest = np.argsort(-demands.forfeits, kind="stable")[: len(staffs)]
    rates[dearest] = np.maximum(rates[dearest], SLIGHT)
    # Each working agent multiplies the chance of a miss, whose logarithm goes with the square of the rate.
    working = np.array([staff.size - faults if demands.bounded.all() else 1 for staff in staffs])
    tours = surveyor.tours(rates, working**-0.5)
    duty = np.ones(len(rates))
    return surveyor.cover(
        [surveyor.territory(*pair, duty, value) for pair in zip(staffs, tours, strict=True)]
    )


def _nearest_cut(surveyor: Surveyor, staffs: Sequence[Staff], value: float) -> Cover:
    """The cut on which the advice for a deadline rests, so that a run which follows the advice finds it."""
    tours = surveyor.cutter.nearest_cut(surveyor.demands.deadlines, len(staffs))
    duty = np.ones(len(surveyor.demands.vertices))
    return surveyor.cover(
        [surveyor.territory(*pair, duty, value) for pair in zip(staffs, tours, strict=True)]
    )


def _even_out(
    surveyor: Surveyor,
    cover: Cover,
    change: Callable[[Surveyor, Cover], Cover],
    limits: tuple[float, float, int],
) -> Cover:
    stage = Stage(surveyor.allowance, *limits)
    while stage.goes_on(surveyor.score(cover)):
        trials = [change(surveyor, cover) for _ in range(_TRIALS)]
        surveyor.survey(trials)
        cover = min([cover, *trials], key=surveyor.score)
    return cover


def _share_out(surveyor: Surveyor, cover: Cover) -> Cover:
    found = [_even_out(surveyor, cover, share, _SHARING)]
    if beats(surveyor.value(found[0]), surveyor.value(cover), _DECISIVE):
        while len(found) < _SHARINGS and surveyor.allowance.lasts(_SHARING[0]):
            found.append(_even_out(surveyor, cover, share, _SHARING))
    return min(found, key=surveyor.score)


def _go_deeper(surveyor: Surveyor, cover: Cover) -> None:
    allowance, rng = surveyor.allowance, surveyor.rng
    stage, rounds = Stage(allowance, *_DEEPENING), dict.fromkeys(cover, 0)
    # Under a deadline descents end close to each other, and more modes gain more than more or longer starts.
    alike = bool(surveyor.demands.bounded.all())
    fresh_rounds, longest = (1, 1) if alike else (_FRESH_ROUNDS, 2)
    while True:
        value, attempts = surveyor.value(cover), []
        close = [one for one in cover if one.value >= value - _CLOSE * abs(value) and one.descents]
        most = surveyor.most(max(len(close), 1), DEEPEN)
        close = [one for one in close if one.space(1, most)]
        # A territory gets past its fresh starts, and tries more modes, before its lack of gain counts.
        young = any(rounds[one] <= fresh_rounds for one in close)
        if not close or not stage.goes_on(surveyor.score(cover), excused=young):
            return
        for one in close:
            longer = float(np.clip(np.sqrt(one.area.sum() / _USUAL_VERTICES), 1, longest))
            schedule = allowance.fitted(DEEPEN._replace(steps=round(DEEPEN.steps * longer)))
            fresh = rounds[one] < fresh_rounds
            modes = _FRESH_MODES if fresh else min(max(2 * one.modes, 2 * _FRESH_MODES), _MOST_MODES)
            space = one.space(modes, most / longer) or one.space(one.modes, np.inf)
            assert space is not None
            first = one.fresh(space, schedule, rng) if fresh else one.kick(space, schedule, rng)
            attempts += [((one, space), first), ((one, space), one.kick(space, schedule, rng))]
            rounds[one] += 1
        for (one, space), outcome in allowance.descend(attempts):
            one.absorb(space, outcome)
