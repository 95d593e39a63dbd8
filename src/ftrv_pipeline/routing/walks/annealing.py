"""Simulated annealing of the closed walks, of their timing, and of which agent takes which walk.

Its cost is the logarithm of a smoothed objective, plus a cost of long walks, plus the penalties for conflicts
and for memory past the cap. Only routes with neither penalty can be the result.
"""

import math
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Ints
from ftrv_pipeline.jit.compiled import in_place, subroutine
from ftrv_pipeline.routing.costs import ENDLESS, FINITE, GapCosts
from ftrv_pipeline.routing.draws import below
from ftrv_pipeline.routing.stop_graph import Legs
from ftrv_pipeline.routing.walks.conflicts import LEAST_WEIGHT, ConflictRules, add_penalties, mark_changes
from ftrv_pipeline.routing.walks.edits import EditChoices, edit_some
from ftrv_pipeline.routing.walks.encoding import UNEDITED, Walks
from ftrv_pipeline.routing.walks.gaps import GapScratch, make_gap_scratch, walks_value
from ftrv_pipeline.routing.walks.memory import MemoryScratch, excess_memory, make_memory_scratch
from ftrv_pipeline.routing.walks.splicing import Buffers, make_buffers, repair
from ftrv_pipeline.routing.walks.timing import Passes, list_passes, make_passes, retime

WORK_SECONDS = 8.5e-9
"""The reference seconds of one unit of work, which is about what it takes to copy and time one step."""
_EDIT_WORK = 60
"""An edit takes this much work, besides that for each step of the walks."""
_TIE = 1e-12
"""Values closer than this share are equal. It also keeps a cost of 0 out of the logarithm."""


class WalkProblem(NamedTuple):
    """What stays the same from one run to the next."""

    legs: Legs
    costs: GapCosts
    needed: Ints
    """How many agents must visit each target."""
    choices: EditChoices
    caps: Ints = np.zeros(0, np.int64)
    """The memory cap of the one team, or that of each agent. It is empty if there is no cap."""
    conflicts: ConflictRules = ConflictRules()


class RunSettings(NamedTuple):
    """The length of one run, and the terms of its cost. The defaults only estimate the routes as they are."""

    work: int = 0
    hot: float = 1.0
    cold: float = 1.0
    seed: int = 0
    objective_weight: float = 1.0
    objective_shift: float = _TIE
    """This is added to the smoothed objective, so that its logarithm is less steep near 0."""
    step_cost: float = 0.0
    driving_cost: float = 0.0
    """These are the costs of each step of a walk and of each tick of driving, which keep walks short."""
    memory_weight: float = 0.0
    """This multiplies the root of the share of states past the cap. The root makes the last few count."""
    most_gain: float = math.inf
    """The most by which one edit is taken to lower the cost of the objective. An edit that raises the other
    costs by much more is refused before its objective is worked out."""
    free_spacing: bool = False
    """Whether edits may change the spacing of a route."""
    ends_when_clear: bool = False
    """Whether the run ends with the first routes that have no penalty."""


class RunEnd(NamedTuple):
    """How a run ended. Its values are estimates."""

    best: Walks
    value: float
    """The value of `best`. It is infinite if the routes always had a penalty, and `best` is then empty."""
    last_value: float
    last_smooth: float
    penalties: Ints
    """The weighted penalty for conflicts that was left at each stop."""
    work: int


def anneal(problem: WalkProblem, walks: Walks, settings: RunSettings) -> RunEnd:
    """Anneal `walks` in place."""
    stops = len(problem.legs.ticks)
    trial, best = (Walks(*(np.zeros(array.shape, array.dtype) for array in walks)) for _ in range(2))
    passes, trial_passes = make_passes(walks, stops), make_passes(walks, stops)
    penalties, trial_penalties = np.zeros((2, len(problem.conflicts.weights)), np.int64)
    scratch = (
        make_gap_scratch(walks, problem.costs),
        make_memory_scratch(walks, problem.caps),
        make_buffers(walks, stops),
    )
    value, last_value, last_smooth, work = _anneal(
        problem, settings, walks, trial, best, passes, trial_passes, penalties, trial_penalties, *scratch
    )
    return RunEnd(best, value if value < FINITE else math.inf, last_value, last_smooth, penalties, work)


@in_place
def _anneal(
    problem: WalkProblem,
    settings: RunSettings,
    walks: Walks,
    trial: Walks,
    best: Walks,
    passes: Passes,
    trial_passes: Passes,
    penalties: Ints,
    trial_penalties: Ints,
    gaps: GapScratch,
    memory: MemoryScratch,
    buffers: Buffers,
) -> tuple[float, float, float, int]:
    """Edit a copy of `walks`, the `trial`, and accept or refuse it by the Metropolis rule, again and again.

    `passes` and `penalties` describe `walks`, and begin empty. Return the value of `best`, the value and the
    smoothed value of the last `walks`, and the work done.
    """
    np.random.seed(settings.seed)
    legs, costs, needed, choices, caps, conflicts = problem
    # The first trial is the routes as they came, and it follows an empty route set of infinite cost.
    _copy(walks, trial, True)
    for row in range(len(walks.routes)):
        walks.routes[row].stops = trial.routes[row].edited = 0
    cost, objective, penalty, work = np.inf, 0.0, 0, 0
    lowest, lowest_cost, last = FINITE, np.inf, (ENDLESS, ENDLESS)
    while True:
        refit = settings.free_spacing and work > 0 and below(2) == 0
        steps, driving, negative = _retime_edited(trial, legs.ticks, refit)
        proposed = settings.step_cost * steps + settings.driving_cost * driving
        temperature = settings.hot * (settings.cold / settings.hot) ** (work / (settings.work + 1))
        limit = cost - temperature * np.log(np.random.random())
        # The cheaper parts of the cost come first, since most trials are refused on those alone.
        most_penalty, new_penalty = limit - proposed - objective + settings.most_gain, LEAST_WEIGHT * negative
        if new_penalty <= most_penalty:
            list_passes(trial, legs.ticks, trial_passes)
            work += steps
            if len(penalties):  # Take off the penalties of the old passes, and add those of the new ones.
                mark_changes(walks.routes, passes, trial.routes, trial_passes)
                for stop in range(len(penalties)):
                    trial_penalties[stop] = penalties[stop]
                lost, spent = add_penalties(conflicts, walks.routes, passes, trial_penalties, -1, np.inf)
                most = most_penalty - penalty + lost
                gained, more = add_penalties(conflicts, trial.routes, trial_passes, trial_penalties, 1, most)
                new_penalty, work = penalty - lost + gained, work + steps + spent + more
        if new_penalty <= most_penalty:
            value, smooth, spent = walks_value(trial, trial_passes, costs, gaps)
            work += spent
            new_objective = settings.objective_weight * math.log(smooth + settings.objective_shift)
            proposed += new_penalty + (new_objective if value < FINITE else ENDLESS)
            tie = _TIE * abs(value)
            improves = (
                new_penalty == 0 and value < lowest + tie and (value < lowest - tie or proposed < lowest_cost)
            )
            if len(caps) and value < FINITE and (proposed <= limit or improves):
                excess, spent = excess_memory(trial, legs.ticks, caps, memory)
                work += spent
                improves = improves and excess == 0
                proposed += settings.memory_weight * math.sqrt(excess)
            if improves:
                lowest, lowest_cost = value, proposed
                _copy(trial, best, True)
            if proposed <= limit:
                cost, objective, penalty, last = proposed, new_objective, new_penalty, (value, smooth)
                _copy(trial, walks, False)
                passes, trial_passes = trial_passes, passes
                for stop in range(len(penalties)):
                    penalties[stop] = trial_penalties[stop]
        # Make the next trial from the accepted routes.
        edited = False
        while not edited:
            work += _EDIT_WORK + steps
            if work >= settings.work or (settings.ends_when_clear and lowest < FINITE):
                return lowest, last[0], last[1], work
            for row in range(len(walks.routes)):
                walks.routes[row].edited = UNEDITED
            _copy(walks, trial, False)
            if edit_some(trial, choices, passes, penalties, penalty > 0, legs, buffers):
                edited, repairs = repair(trial, legs, needed, buffers)
                work += repairs * steps


@subroutine
def _retime_edited(walks: Walks, ticks: Ints, refit: bool) -> tuple[int, int, int]:
    """Retime the edited routes. Return the steps, the driving and the negative waits of all routes."""
    steps = driving = negative = 0
    for row in range(len(walks.routes)):
        route = walks.routes[row]
        if route.edited != UNEDITED:
            retime(walks, row, ticks, refit)
        steps, driving, negative = steps + route.stops, driving + route.driving, negative + route.negative
    return steps, driving, negative


@subroutine
def _copy(source: Walks, copy: Walks, everything: bool) -> None:
    """Copy the routes. Without `everything`, copy only the walks that one of the two has edited."""
    for row in range(len(source.routes)):
        if everything or max(source.routes[row].edited, copy.routes[row].edited) != UNEDITED:
            for index in range(source.routes[row].stops + 1):
                copy.steps[row, index] = source.steps[row, index]
        copy.routes[row], copy.agents[row] = source.routes[row], source.agents[row]
