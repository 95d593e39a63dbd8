"""The three stages of the search over territories of one agent each.

1. It divides the whole map several times, and estimates the value of each territory by one short descent.
2. It evens the best division out. A few neighbours are divided anew, and under a deadline they share targets.
3. It makes longer descents with more memory in the territories that set the value.
"""

from collections.abc import Callable, Sequence
from itertools import accumulate

import numpy as np

from ftrv_pipeline.base.comparison import beats
from ftrv_pipeline.descent.steps import Schedule
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.search.objective_parts import most_faults
from ftrv_pipeline.search.solo_territories.changes import repartition, share
from ftrv_pipeline.search.solo_territories.demands import SLIGHT
from ftrv_pipeline.search.solo_territories.divisions import Divider, Division
from ftrv_pipeline.search.solo_territories.partitioner import Tour
from ftrv_pipeline.search.solo_territories.territory import AgentGroup
from ftrv_pipeline.search.team_territories.territory import TeamTerritory, all_teams

REFINE = Schedule(300, order=(20, 1200), gap=(1e-5, 1e-7), rate=(0.25, 0.012), polished=False)
"""The long descent. It needs no separate polish, since rounding removes few of the moves here."""

# Each stage ends when the first share of the budget is used. It ends earlier if the second share, or that
# many rounds, bring no gain. Most of the gain comes from dividing, and the last stage adds 1 to 4%.
_DIVIDING = (0.18, 0.08, 6)
_REPARTITIONING = (0.35, 0.12, 40)
_SHARING = (0.6, 0.12, 40)
_REFINING = (0.95, 0.1, 2)
# Where sharing gains this share of the value, its first changes decide the result, so it is run three times.
_DECISIVE, _SHARINGS = 0.05, 3
# The later stages seldom gain more than this share together, so a first division may trail by no more.
_WITHIN_REACH = 0.12
# Refining alone seldom gains more than this share.
_WORTH_REFINING = 0.04
# In each division after the first, the log of a target's rate gets noise with a deviation of up to this.
_RATE_NOISE = 0.25
# This many changes are rated at once, so that the threads have work.
_TRIALS = 2
# A territory within this share of the value is refined along with the worst.
_CLOSE = 0.005
# A mode is a state of memory besides the way in (see `turns.py`). The first rounds of refining start from
# random logits with two modes, which may find another optimum. Later rounds double the modes of the best
# strategy, and each doubling gains about half as much as the one before.
_FRESH_MODES, _FRESH_ROUNDS, _MOST_MODES = 2, 3, 8
# Past this many vertices, a descent takes more steps, with the root of their number, up to twice as many.
_USUAL_VERTICES = 20
_NO_CAP = 10**9


def search_territories(problem: Problem, divider: Divider) -> list[TeamTerritory]:
    """Return the best division, or an empty list if none comes near the best plan so far."""
    division = _first_division(problem, divider)
    if len(division) > 1:
        division = _even_out(divider, division, repartition, _REPARTITIONING)
        if divider.demands.bounded.any() and not divider.partitioner.apart:
            division = _share_out(divider, division)
    if division:
        value, incumbent = divider.value(division), divider.budget.incumbent
        if divider.budget.lasts() and value < incumbent.value:
            incumbent.offer(all_teams(_as_team_territories(problem, divider, division)))
        if value <= incumbent.value + _WORTH_REFINING * abs(incumbent.value):
            _refine(divider, division)
    return _as_team_territories(problem, divider, division)


def _as_team_territories(problem: Problem, divider: Divider, division: Division) -> list[TeamTerritory]:
    places, territories = divider.partitioner.places, []
    for one, end in zip(division, accumulate(one.group.size for one in division), strict=True):
        members = range(end - one.group.size, end)
        territories.append(
            TeamTerritory(problem, places, members, one.vertex_responsibility, [one.team] * len(members))
        )
        territories[-1].settle(one.value)
    return territories


def _groupings(problem: Problem, divider: Divider) -> list[list[AgentGroup]]:
    """Return the ways to split the agents into groups, each of which gets one territory.

    A group is just large enough for the faults. Under a deadline, groups with one more agent are tried too.
    """
    agents, least = problem.agents, most_faults(problem.ground) + 1
    caps = agents.caps or (_NO_CAP,) * agents.count
    sizes = [least, least + 1] if least > 1 and divider.demands.bounded.all() else [least]
    counts = dict.fromkeys(min(agents.count // size, len(divider.demands.vertices)) for size in sizes)
    return [[AgentGroup(len(own), int(own.min())) for own in np.array_split(caps, n)] for n in counts if n]


def _first_division(problem: Problem, divider: Divider) -> Division:
    """Return the best of several divisions of the whole map, each made to beat the best value so far."""
    groupings, faults = _groupings(problem, divider), most_faults(problem.ground)
    rival, noise, best = divider.budget.incumbent.value, 0.0, Division()
    stage = divider.budget.stage(*_DIVIDING)
    while stage.goes_on(divider.score(best)):
        value = min(rival, divider.value(best))
        trials = [_random_division(divider, groups, value, noise, faults) for groups in groupings]
        if not noise and groupings and divider.demands.bounded.all():
            trials.append(_nearest_division(divider, groupings[0], value))
        divider.estimate_values(trials)
        best, noise = min([best, *trials], key=divider.score), _RATE_NOISE * divider.rng.random()
        if best and divider.value(best) > rival + _WITHIN_REACH * abs(rival):
            return []
    return best


def _random_division(
    divider: Divider, groups: Sequence[AgentGroup], value: float, noise: float, faults: int
) -> Division:
    """Divide the targets that matter at this value. If they are too few, the next most valuable are added."""
    demands, rates = divider.demands, divider.rates_below(value)
    rates *= divider.rng.lognormal(0, noise, len(rates))
    most_valuable = np.argsort(-demands.abandoned_values, kind="stable")[: len(groups)]
    rates[most_valuable] = np.maximum(rates[most_valuable], SLIGHT)
    # Each working agent multiplies the chance of a miss, whose logarithm goes with the square of the rate.
    working = np.array([group.size - faults if demands.bounded.all() else 1 for group in groups])
    return _of_tours(divider, groups, divider.tours(rates, working**-0.5), value)


def _nearest_division(divider: Divider, groups: Sequence[AgentGroup], value: float) -> Division:
    """Return the division behind the advice on deadlines, so that a run which follows the advice finds it."""
    tours = divider.partitioner.nearest_partition(divider.demands.deadlines, len(groups))
    return _of_tours(divider, groups, tours, value)


def _of_tours(
    divider: Divider, groups: Sequence[AgentGroup], tours: Sequence[Tour], value: float
) -> Division:
    responsibility = np.ones(len(divider.demands.vertices))
    return divider.division(
        [divider.territory(*pair, responsibility, value) for pair in zip(groups, tours, strict=True)]
    )


def _even_out(
    divider: Divider,
    division: Division,
    change: Callable[[Divider, Division], Division],
    limits: tuple[float, float, int],
) -> Division:
    """Apply `change` again and again, and keep each division that is better."""
    stage = divider.budget.stage(*limits)
    while stage.goes_on(divider.score(division)):
        trials = [change(divider, division) for _ in range(_TRIALS)]
        divider.estimate_values(trials)
        division = min([division, *trials], key=divider.score)
    return division


def _share_out(divider: Divider, division: Division) -> Division:
    found = [_even_out(divider, division, share, _SHARING)]
    if beats(divider.value(found[0]), divider.value(division), _DECISIVE):
        while len(found) < _SHARINGS and divider.budget.lasts(_SHARING[0]):
            found.append(_even_out(divider, division, share, _SHARING))
    return min(found, key=divider.score)


def _refine(divider: Divider, division: Division) -> None:
    """Make long descents in the worst territories, until they stop gaining."""
    budget, rng = divider.budget, divider.rng
    stage, rounds = budget.stage(*_REFINING), dict.fromkeys(division, 0)
    # Under a deadline descents end close to each other, and more modes gain more than more or longer starts.
    alike = bool(divider.demands.bounded.all())
    fresh_rounds, longest = (1, 1) if alike else (_FRESH_ROUNDS, 2)
    while True:
        value, attempts = divider.value(division), []
        close = [one for one in division if one.value >= value - _CLOSE * abs(value) and one.descents]
        most = divider.affordable_step(max(len(close), 1), REFINE)
        close = [one for one in close if one.space(1, most)]
        # A territory gets past its fresh starts, and tries more modes, before its lack of gain counts.
        young = any(rounds[one] <= fresh_rounds for one in close)
        if not close or not stage.goes_on(divider.score(division), excused=young):
            return
        for one in close:
            longer = float(np.clip(np.sqrt(one.ground.sum() / _USUAL_VERTICES), 1, longest))
            schedule = budget.fitted(REFINE._replace(steps=round(REFINE.steps * longer)))
            fresh = rounds[one] < fresh_rounds
            modes = _FRESH_MODES if fresh else min(max(2 * one.modes, 2 * _FRESH_MODES), _MOST_MODES)
            space = one.space(modes, most / longer) or one.space(one.modes, np.inf)
            assert space is not None
            first = one.fresh(space, schedule, rng) if fresh else one.kick(space, schedule, rng)
            attempts += [((one, space), first), ((one, space), one.kick(space, schedule, rng))]
            rounds[one] += 1
        for (one, space), outcome in budget.descend(attempts):
            one.absorb(space, outcome)
