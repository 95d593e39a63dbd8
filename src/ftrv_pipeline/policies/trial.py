"""The conditions under which a plan and the policies are all watched: the time, the faults and the seed."""

import logging
import math
import random
from collections.abc import Iterable, Mapping, Sequence
from itertools import starmap
from typing import Any

from scipy.sparse.csgraph import minimum_spanning_tree

from ftrv_pipeline.base import checks
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.graphs.limits import MAX_TIME
from ftrv_pipeline.graphs.paths import EdgeArrays
from ftrv_pipeline.policies.agents import PolicyAgents
from ftrv_pipeline.policies.choice import PolicyMaker
from ftrv_pipeline.policies.policy_map import PolicyMap
from ftrv_pipeline.simulation.figures import PatrolFigures
from ftrv_pipeline.simulation.runner import Patrol, moving_agents, ticks_to_watch, watch, whole_ticks
from ftrv_pipeline.simulation.simulator import Simulator
from ftrv_pipeline.simulation.tracks import Advance

logger = logging.getLogger(__name__)

CIRCUITS, LEAST_ARRIVALS, USUAL_ARRIVALS = 20, 5_000, 100_000
"""By default a run is watched for so many circuits, in which even a random walk seldom misses a target.

Their arrivals are kept within these limits, so that a run takes well under a second.
"""
WARM_UP_CIRCUITS, WARM_UP_SHARE = 2, 1 / 8
"""The warm-up lets agents reach their tours and spread out. It is at least this share of the duration."""
MOST_TREES = 6
"""No patrol takes all edges of a dense map, so a circuit is at most so many minimum spanning trees long."""
MAX_ARRIVALS = 10**9
"""So many arrivals take about an hour. A longer duration is taken for a mistake."""
_SEED_STEP = 2**32
"""The seeds of the runs lie so far apart that two everyday seeds have no run in common."""


class PatrolTrial:
    """This checks the arguments that `simulate` documents, and then watches any patrol under them.

    Default times are counted in *circuits*. A circuit is about the time that one agent would need to take
    each edge and make each inspection once, or the `lap` of the plan if that is longer.
    """

    def __init__(
        self,
        graph: Graph,
        agents: int,
        *,
        lap: int = 0,
        duration: float | None,
        warm_up: float | None = None,
        seed: int,
        faulty: object,
        lost: object,
        runs: int,
    ) -> None:
        self.graph, self.agents, self.seed = graph.patrolled, agents, checks.whole("seed", seed)
        self.runs: int = checks.at_least(1, checks.whole)("runs", runs)
        listed = () if faulty is None else [faulty] if checks.is_whole(faulty) else faulty
        self.faulty = sorted(set(checks.list_of(lambda _, raw: self._agent("faulty", raw))("faulty", listed)))
        if not isinstance(lost := {} if lost is None else lost, Mapping):
            checks.refuse("lost", lost, "a mapping from each lost agent to its time, such as {0: 600}")
        self.lost = {
            self._agent("lost", one): _time(f"The time of lost agent {one}", lost[one]) for one in lost
        }
        self._lost_ticks = {agent: whole_ticks(graph, time) for agent, time in self.lost.items()}
        self._circuit, self._pace = _circuit_and_pace(self.graph, agents, lap)
        """The pace is roughly the number of arrivals in a tick."""
        self._start, self._end = self._window(duration, warm_up)
        self._gone = [agent for agent, tick in self._lost_ticks.items() if tick <= self._end]
        for agent in sorted(self.lost.keys() - self._gone):
            logger.warning("Agent %d is lost only after the patrol has ended. Give a longer duration.", agent)

    def of_plan(self, simulator: Simulator) -> PatrolFigures:
        """Watch a strategy. The first run is the patrol that followers drive with this seed."""
        runs = (simulator.start(simulator.coins(seed)) for seed in self._seeds())
        return self._watch(simulator.graph, runs, simulator.served([*self.faulty, *self._gone]))

    def of_policy(self, make: PolicyMaker, ground: PolicyMap, starts: Sequence[str] = ()) -> PatrolFigures:
        """Watch a policy. Without `starts`, each run draws its own."""

        def start(seed: int) -> Advance:
            policy, rng = make(), random.Random(f"{seed}")
            draw = ground.starts_apart if getattr(policy, "starts_apart", False) else ground.random_starts
            places = starts or draw(self.agents, rng)
            return PolicyAgents(policy, ground, places, self._lost_ticks, rng).advance

        return self._watch(ground.graph, map(start, self._seeds()), set())

    def _watch(self, graph: Graph, runs: Iterable[Advance], served: set[str]) -> PatrolFigures:
        def patrol(run: int, advance: Advance) -> Patrol:
            # Later runs begin up to a circuit later, or all would cut a fixed lap at the same point.
            later = random.Random(f"{self.seed}:{run}").randrange(self._circuit) if run else 0
            start, end = self._start + later, self._end + later
            return Patrol(moving_agents(graph, advance, end, self._lost_ticks), start, end)

        return watch(graph, starmap(patrol, enumerate(runs)), faulty=self.faulty, served=served)

    def _seeds(self) -> range:
        return range(self.seed, self.seed + self.runs * _SEED_STEP, _SEED_STEP)

    def _agent(self, key: str, raw: Any) -> int:
        if not (checks.is_whole(raw) and 0 <= raw < self.agents):
            checks.refuse(f"A {key} agent", raw, f"a number from 0 to {self.agents - 1}")
        return int(raw)

    def _window(self, duration: float | None, warm_up: float | None) -> tuple[int, int]:
        """Return the ticks between which a run is watched."""
        graph, circuit, pace = self.graph, self._circuit, self._pace
        if duration is None:
            usual = max(min(CIRCUITS * circuit, USUAL_ARRIVALS / pace), LEAST_ARRIVALS / pace, 2 * circuit)
            # What follows the last loss is watched for about as long as what comes before it.
            duration = float(f"{max([usual * graph.tick, *(2 * time for time in self.lost.values())]):.2g}")
        ticks = ticks_to_watch(graph, duration, MAX_ARRIVALS / pace)
        if warm_up is None:
            start = max(WARM_UP_CIRCUITS * circuit, math.ceil(WARM_UP_SHARE * ticks))
        elif (start := whole_ticks(graph, _time("warm_up", warm_up))) * pace > MAX_ARRIVALS:
            checks.refuse("warm_up", warm_up, f"a time of at most {MAX_ARRIVALS / pace * graph.tick:.3g}")
        return start, start + ticks


def _circuit_and_pace(graph: Graph, agents: int, lap: int) -> tuple[int, float]:
    lanes = sum(ticks for (tail, head), ticks in graph.edges.items() if tail != head)
    tree, dwell = int(minimum_spanning_tree(EdgeArrays(graph).matrix).sum()), sum(graph.dwell.values())
    circuit = max(min(lanes, MOST_TREES * tree) + dwell, lap, 1)
    return circuit, agents * len(graph.vertices) / (tree + dwell + 1)


def _time(key: str, raw: Any) -> float:
    if not (checks.is_number(raw) and 0 <= raw <= MAX_TIME):
        checks.refuse(key, raw, f"a time from 0 to {MAX_TIME:g}")
    return float(raw)
