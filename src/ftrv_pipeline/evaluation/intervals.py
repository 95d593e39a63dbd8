"""Checks whether a strategy keeps the targets' intervals, however its random choices fall.

A target's *interval* is the time that may pass between two visits. So the question is about the longest gap
that *can* occur, and not about a mean. For a randomised team it is the longest path through its Markov chain
that avoids the target, which is endless if such a path has a cycle. Teams are independent, so they can all
stay away at once, as far as their periods allow.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Floats
from ftrv_pipeline.evaluation.faults import Visitors, Wait
from ftrv_pipeline.evaluation.periodic.longest_wait import MAX_ROWS
from ftrv_pipeline.evaluation.periodic.residues import contract, longest_table, shared_periods
from ftrv_pipeline.evaluation.periodic.route_terms import RouteTerms
from ftrv_pipeline.evaluation.periodic.visit_times import VisitTimes
from ftrv_pipeline.evaluation.scores import each_tick
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.strategies.strategy import Strategy
from ftrv_pipeline.strategies.team_chain import TeamChain

_ROUNDING = 1e-9
"""A gap that passes its interval by less than this share does so only by floating-point error."""
_MOST_NAMED = 5
"""A sentence names at most so many missed targets, the worst first, to stay readable."""


@dataclass(frozen=True)
class IntervalCheck:
    """The interval of each target that has one, beside the longest gap that it can have.

    Attributes:
        intervals: The time that may pass between two visits, in the map's unit.
        longest_gaps: The longest time that can pass, which is infinite if chance sets no limit to it.
        faults: The number of agents that may be faulty.
        unit: The name of the unit of time, if it is known.
    """

    intervals: Mapping[str, float]
    longest_gaps: Mapping[str, float]
    faults: int = 0
    unit: str = ""

    @property
    def missed(self) -> dict[str, float]:
        """The time by which each missed target can be late, the worst first."""
        late = {name: self.longest_gaps[name] - time for name, time in self.intervals.items()}
        worst_first = sorted(late, key=lambda name: -late[name])
        return {name: late[name] for name in worst_first if late[name] > _ROUNDING * self.intervals[name]}

    @property
    def kept(self) -> bool:
        """Whether no gap can pass its interval."""
        return not self.missed

    @property
    def ratio(self) -> float:
        """The largest share of its interval that a gap can take."""
        return max(self.longest_gaps[name] / time for name, time in self.intervals.items())

    @property
    def sentence(self) -> str:
        """The finding, in words for a user."""
        faulty = f", with {self.faults} agent{'s' * (self.faults > 1)} faulty" if self.faults else ""
        if self.kept:
            share = math.ceil(100 * (self.ratio - _ROUNDING))
            return f"The intervals are kept{faulty}: no gap can take more than {share}% of its interval."
        unit, missed, gaps = f" {self.unit}".rstrip(), self.missed, self.longest_gaps
        worst = [
            f"{listing([name])} by {late:g}{unit} ({gaps[name]:g} against {self.intervals[name]:g})"
            if late < math.inf
            else f"{listing([name])} without limit"
            for name, late in list(missed.items())[:_MOST_NAMED]
        ]
        more = f", and {len(missed) - _MOST_NAMED:,} more" if len(missed) > _MOST_NAMED else ""
        counted = f"{len(missed):,} of {len(self.intervals):,} targets"
        return f"The intervals are missed at {counted}{faulty}: {', '.join(worst)}{more}."


def check_intervals(strategy: Strategy, faults: int = 0) -> IntervalCheck | None:
    """Compare the longest possible gaps with the graph's intervals. Return None if it has no intervals."""
    graph = strategy.graph
    if not graph.intervals:
        return None
    gaps = longest_gaps(strategy, list(graph.intervals), faults)
    return IntervalCheck(graph.intervals, gaps, faults, graph.unit)


def longest_gaps(strategy: Strategy, targets: list[str], faults: int = 0) -> dict[str, float]:
    """Return the longest time that can pass between two visits to each target, with so many agents faulty.

    It is exact, unless the periods of the teams combine to over a million ticks. Then it is an upper bound.
    """
    graph, visitors = strategy.graph, Visitors(strategy)
    routes, gaps = RouteTerms(VisitTimes(visitors)), {}
    for target in targets:
        vertex = graph.index[target]
        if (agents := visitors.of[vertex]).bit_count() <= faults:
            ticks = math.inf
        elif visitors.fixed[vertex]:
            ticks = routes.longest(vertex, faults).ticks
        else:
            surviving = (agents & ~faulty for faulty, _ in visitors.fault_sets(agents, faults))
            ticks = max(_longest_wait(visitors, Wait(vertex, working)) for working in surviving)
        # The longest wait begins one tick after a visit.
        gaps[target] = float(f"{(ticks + 1) * graph.tick:.15g}")
    return gaps


def _longest_wait(visitors: Visitors, wait: Wait) -> float:
    """Return the most ticks for which all the agents of a wait can stay away from its vertex."""
    teams = visitors.teams_of(wait.agents)
    shared = shared_periods([visitors.teams[team].period for team in teams])
    if longest_table(shared) > MAX_ROWS:
        shared = [1] * len(teams)
    tables = []
    for team, rows in zip(teams, shared, strict=True):
        chain = visitors.teams[team]
        states, elapsed = each_tick(np.minimum(chain.chain.duration, rows))
        # Row r has the longest absence that can begin at a time which is r modulo the number of rows.
        table, absence = np.zeros(rows), _longest_absence(chain, visitors.visits(team, wait))
        np.maximum.at(table, (chain.clock[states] + elapsed) % rows, absence[states] - elapsed)
        tables.append(table)
    # The wait at a time is the least absence of any team, and the answer is its maximum over time.
    return float(contract(tables, np.minimum, np.max))


def _longest_absence(team: TeamChain, visits: Bools) -> Floats:
    """Return the most ticks from each state to a visit, by longest paths in topological order."""
    rows, successors, duration = (part.tolist() for part in team.chain)
    ahead = {state: successors[rows[state] : rows[state + 1]] for state in np.flatnonzero(~visits).tolist()}
    ticks, order = np.where(visits, 0.0, np.inf), TopologicalSorter(ahead)
    # The sorter still hands out every state that leads to no cycle. The others keep their infinity.
    with suppress(CycleError):
        order.prepare()
    while ready := order.get_ready():
        for state in ahead.keys() & ready:
            ticks[state] = duration[state] + max(ticks[following] for following in ahead[state])
        order.done(*ready)
    return ticks
