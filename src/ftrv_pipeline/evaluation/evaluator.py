"""Computes the maximum or the average of each term of an objective, by the method that suits the term.

A term about one vertex and one number of faults, where all visitors keep fixed routes, is read off their
visit times (`periodic/route_terms.py`). Any other term is split into *cases*, one for each choice of the
faulty agents. `dispatch.py` computes the cases, and this module combines them again. Each answer is a
`Score`: a value, whether it is exact, and the *scenario* (configuration and faulty agents) that has it.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property, partial, reduce
from operator import or_
from typing import TYPE_CHECKING

import numpy as np

from ftrv_pipeline.evaluation.faults import FaultCase, Visitors
from ftrv_pipeline.evaluation.periodic.route_terms import RouteTerms
from ftrv_pipeline.evaluation.periodic.visit_times import VisitTimes
from ftrv_pipeline.evaluation.scores import (
    Scenario,
    Score,
    atom_family,
    is_affine,
    no_scenario,
    rank_key,
    values_at,
)
from ftrv_pipeline.objectives.ground import Family

if TYPE_CHECKING:
    from ftrv_pipeline.evaluation.dispatch import CaseScorer


class Evaluator:
    """Computes terms under one strategy, and keeps the intermediate results that several terms can share."""

    def __init__(self, visitors: Visitors) -> None:
        self.visitors = visitors

    def maxima(self, family: Family, floor: float | None = None) -> list[Score]:
        """Return the maximum of each term, over all configurations and faults.

        With a `floor`, the caller wants only the greatest of them, and only if it exceeds the floor. The
        others may then be given too low, which saves work.
        """
        simple, rest = self._split(family)
        on_routes = self._routes.maxima(family, simple) if simple else []
        if not rest:
            return on_routes
        scores = dict(zip(simple, on_routes, strict=True))
        if floor is not None:
            floor = max([floor, *(score.value for score in on_routes if score.exact)])
        cases = self.visitors.cases(family, rest)
        for term, found in _by_term(cases, self._scorer.maxima(family, cases, floor)):
            case, worst = max(found, key=lambda pair: rank_key(pair[1]))
            scores[term] = worst._replace(scenario=partial(_with_faults, case, worst))
        return [scores[term] for term in range(len(scores))]

    def averages(self, family: Family) -> list[Score]:
        """Return the long-run average of each term, over configurations and faults."""
        simple, rest = self._split(family)
        scores = self._routes.averages(family, simple) if simple else {}
        if rest and len(family.slots) > 1 and is_affine(family):
            scores |= self._from_atoms(family, rest)
        if rest := [term for term in rest if term not in scores]:
            cases = self.visitors.cases(family, rest)
            for term, found in _by_term(cases, self._scorer.averages(family, cases)):
                value = sum(case.chance * score.value for case, score in found)
                first_not_finite = next(
                    (score for _, score in found if not math.isfinite(score.value)), found[0][1]
                )
                scores[term] = Score(value, first_not_finite.scenario, all(score.exact for _, score in found))
        return [scores[term] for term in range(len(scores))]

    @cached_property
    def visit_times(self) -> VisitTimes:
        """The visits of the fixed routes."""
        return VisitTimes(self.visitors)

    @cached_property
    def _routes(self) -> RouteTerms:
        return RouteTerms(self.visit_times)

    @cached_property
    def _scorer(self) -> "CaseScorer":
        # Imported here, so that fixed routes are scored without loading the compiler.
        from ftrv_pipeline.evaluation.dispatch import CaseScorer

        return CaseScorer(self.visit_times)

    def _split(self, family: Family) -> tuple[list[int], list[int]]:
        """Return the terms that can be read off the visit times of fixed routes, and the other terms."""
        one_level = len({slot.faults for slot in family.slots}) == 1
        first = family.vertices[:, 0]
        simple = one_level & self.visitors.fixed[first] & (family.vertices == first[:, None]).all(axis=1)
        return np.flatnonzero(simple).tolist(), np.flatnonzero(~simple).tolist()

    def _from_atoms(self, family: Family, terms: list[int]) -> dict[int, Score]:
        """Average affine terms through the averages of their atoms, each of which involves fewer teams."""
        atoms = [
            self.averages(atom_family(slot, family.vertices[terms, at], family.deadlines[terms, at]))
            for at, slot in enumerate(family.slots)
        ]
        means = np.array([[score.value for score in scores] for scores in atoms])
        values = values_at(family, terms, list(means), 1.0).tolist()
        return {
            term: Score(values[at], no_scenario)
            for at, term in enumerate(terms)
            if math.isfinite(values[at]) and all(scores[at].exact for scores in atoms)
        }


def _by_term(
    cases: Sequence[FaultCase], scores: Sequence[Score]
) -> Iterator[tuple[int, list[tuple[FaultCase, Score]]]]:
    found: dict[int, list[tuple[FaultCase, Score]]] = defaultdict(list)
    for case, score in zip(cases, scores, strict=True):
        found[case.term].append((case, score))
    yield from found.items()


def _with_faults(case: FaultCase, score: Score) -> Scenario:
    """Return the scenario of a score, with the faulty agents of its case filled in."""
    return score.scenario()._replace(faulty=reduce(or_, case.faulty))
