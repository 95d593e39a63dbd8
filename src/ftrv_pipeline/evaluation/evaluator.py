"""The maximum or the average of each term, by the method that suits the teams that bear on it."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial, reduce
from operator import or_

from ftrv_pipeline.errors import TooLargeError
from ftrv_pipeline.evaluation.joint import Joint, join
from ftrv_pipeline.evaluation.roster import Case, Roster
from ftrv_pipeline.evaluation.scores import Score, Spot, severity
from ftrv_pipeline.objectives.ground import Family


class Evaluator:
    """Scores terms under one strategy, and keeps what several terms can share."""

    def __init__(self, roster: Roster) -> None:
        self.roster = roster
        self._joints: dict[tuple[int, ...], Joint | None] = {}

    def scores(self, family: Family, average: bool = False) -> list[Score]:
        """One score for each term, over all configurations and faults."""
        groups: dict[tuple[int, ...], list[Case]] = defaultdict(list)
        for case in self.roster.cases(family, range(len(family.labels))):
            groups[self.roster.teams_of(reduce(or_, [wait.agents for wait in case.waits]))].append(case)
        found: dict[int, list[tuple[Case, Score]]] = defaultdict(list)
        for teams, cases in groups.items():
            teams = teams or (0,)
            if teams not in self._joints:
                self._joints[teams] = join(self.roster, teams, 1_000_000)
            if (joint := self._joints[teams]) is None:
                raise TooLargeError("The teams have more than 1,000,000 joint states. Use fewer agents.")
            for case, score in zip(cases, joint.scores(family, cases, average), strict=True):
                found[case.term].append((case, score))
        return [_combine(found[term], average) for term in range(len(family.labels))]


def _combine(cases: Sequence[tuple[Case, Score]], average: bool) -> Score:
    case, worst = max(cases, key=lambda pair: severity(pair[1]))
    if not average:
        return Score(worst.value, partial(_with_faults, case, worst), worst.exact)
    value = sum(case.chance * score.value for case, score in cases)
    return Score(value, worst.spot, all(score.exact for _, score in cases))


def _with_faults(case: Case, score: Score) -> Spot:
    return score.spot()._replace(faulty=reduce(or_, case.faulty))
