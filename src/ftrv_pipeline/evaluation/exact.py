"""Computes the exact value of a strategy under an objective, and the wait for each target.

The objective is a weighted sum of summands. `evaluator.py` gives a `Score` for each term of a summand: its
maximum or average, and the *scenario* (configuration and faulty agents) in which that occurs. This module
combines the scores, and describes the worst scenario of each `max` as its *witness*. Where a term is too
large to be computed exactly, its score is an upper bound, and the result says so.
"""

import math
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.errors import InputError, TooLargeError
from ftrv_pipeline.evaluation.evaluator import Evaluator
from ftrv_pipeline.evaluation.faults import Visitors, members
from ftrv_pipeline.evaluation.intervals import check_intervals
from ftrv_pipeline.evaluation.scores import Score, atom_family, rank_key, units
from ftrv_pipeline.evaluation.values import Evaluation, TargetWait, Witness
from ftrv_pipeline.objectives.arithmetic import explain_not_finite
from ftrv_pipeline.objectives.ground import Family, GroundObjective, Measure, Slot, Summand
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.problem import ground_objective
from ftrv_pipeline.strategies.strategy import Strategy


class _Term(NamedTuple):
    family: Family
    number: int
    score: Score


def strategy_value(strategy: Strategy, ground: GroundObjective) -> float:
    """Return the objective's value alone: `math.inf` if it is infinite or undefined."""
    evaluator = Evaluator(Visitors(strategy, ground.failure_odds))
    value = 0.0
    for summand in ground.summands:
        value += summand.weight * _summand(evaluator, summand).score.value
        if not math.isfinite(value):
            return math.inf
    return value


def evaluate(strategy: Strategy, objective: Objective | None = None) -> Evaluation:
    """Return the objective's value, what sets it, the wait for each target, and the check of intervals."""
    objective = objective or Objective()
    ground = ground_objective(objective, strategy.graph, strategy.agents)
    return evaluate_ground(strategy, ground, objective.faults)


def evaluate_ground(strategy: Strategy, ground: GroundObjective, faults: int) -> Evaluation:
    """Evaluate a strategy under a ground objective. The intervals are checked with `faults` faulty agents."""
    evaluator = Evaluator(Visitors(strategy, ground.failure_odds))
    targets, bounds = _target_waits(strategy, evaluator)
    value, witnesses, reason, exact = 0.0, [], None, True
    for summand in ground.summands:
        term = _summand(evaluator, summand)
        exact &= term.score.exact
        if math.isfinite(term.score.value):
            value += summand.weight * term.score.value
        else:
            value, reason = math.inf, _reason(term, ground.tick)
        if summand.operator == "max":
            witnesses.append(_witness(strategy, evaluator.visitors, term))
    if not math.isfinite(value) and reason is None:
        raise InputError("The objective's weighted sum overflows. Scale its weights down.")
    if not exact and reason is None:
        bounds = ("value", *bounds)
    with_fault = [wait.mean_with_fault for wait in targets.values() if wait.mean_with_fault is not None]
    return Evaluation(
        value=value,
        et_max=max(wait.mean for wait in targets.values()),
        sd_max=max(wait.sd for wait in targets.values()),
        et_r_max=max(with_fault, default=None),
        exact=not bounds,
        targets=targets,
        witnesses=tuple(witnesses),
        reason=reason,
        bounds=bounds,
        intervals=check_intervals(strategy, faults),
    )


def _summand(evaluator: Evaluator, summand: Summand) -> _Term:
    """Return the summand's score before its weight, with the term that sets it or that is not finite."""
    terms: list[_Term] = []
    floor = -math.inf
    for family in summand.families:
        if summand.operator == "avg":
            terms += [_Term(family, number, score) for number, score in enumerate(evaluator.averages(family))]
        elif scores := evaluator.maxima(family, floor=floor):
            floor = max([floor, *(score.value for score in scores if score.exact)])
            terms.append(_Term(family, scores.index(score := max(scores, key=rank_key)), score))
    if summand.operator == "max":
        return max(terms, key=lambda term: rank_key(term.score))
    worst = next((term for term in terms if not math.isfinite(term.score.value)), terms[0])
    mean = sum(term.score.value / len(terms) for term in terms)
    return worst._replace(score=Score(mean, worst.score.scenario, all(term.score.exact for term in terms)))


def _reason(term: _Term, tick: float) -> str:
    """Explain an infinite value that an endless wait causes, and raise an error for any other cause."""
    ticks, family = term.score.scenario().atoms, term.family
    atoms = [atom * unit for atom, unit in zip(ticks, units(family, tick), strict=False)]
    reason = explain_not_finite(family, term.number, atoms) if atoms else None
    if reason is None:
        raise TooLargeError(
            f"The term {family.labels[term.number]} involves too many teams for an exact value, and no finite"
            " bound was found. Simplify the term, or raise graph.tick."
        )
    if math.inf not in atoms:
        raise InputError(reason)
    return reason


def _witness(strategy: Strategy, visitors: Visitors, term: _Term) -> Witness:
    scenario, family = term.score.scenario(), term.family
    stayed = (
        team.stayed(*scenario.team_states[number])
        if number in scenario.team_states
        else (0,) * team.at.shape[1]
        for number, team in enumerate(visitors.teams)
    )
    return Witness(
        term=family.labels[term.number],
        value=term.score.value if math.isfinite(term.score.value) else math.inf,
        vertices=tuple(dict.fromkeys(strategy.graph.vertices[v] for v in family.vertices[term.number])),
        states=tuple(
            team.configuration(*scenario.team_states[number]) if number in scenario.team_states else None
            for number, team in enumerate(visitors.teams)
        ),
        faulty=tuple(members(scenario.faulty)),
        stayed=sum(stayed, ()) if strategy.graph.dwell else (),
    )


def _target_waits(strategy: Strategy, evaluator: Evaluator) -> tuple[dict[str, TargetWait], tuple[str, ...]]:
    """Return the table of waits, and the names of the figures that are only bounds."""
    graph = strategy.graph
    vertices = np.array([graph.index[target] for target in graph.targets])
    variances = evaluator.maxima(atom_family(Slot(Measure.VT, 0), vertices))
    means = evaluator.maxima(atom_family(Slot(Measure.ET, 0), vertices))
    faulty = evaluator.maxima(atom_family(Slot(Measure.ET, 1), vertices)) if strategy.agents > 1 else []
    waits = {
        target: TargetWait(
            means[at].value, math.sqrt(variances[at].value), faulty[at].value if faulty else None
        )
        for at, target in enumerate(graph.targets)
    }
    columns = {"et_max": means, "sd_max": variances, "et_r_max": faulty}
    bounds = [name for name, column in columns.items() if column and not max(column, key=rank_key).exact]
    if not all(score.exact for column in columns.values() for score in column):
        bounds.append("targets")
    return waits, tuple(bounds)
