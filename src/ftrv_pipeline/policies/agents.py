"""Moving agents as a policy chooses. This is a discrete-event simulation, whose events are the arrivals."""

import heapq
import random
from collections.abc import Mapping, Sequence
from types import MappingProxyType

import numpy as np

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.base.users_code import UsersCodeError
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.policies.policy_map import PolicyMap
from ftrv_pipeline.policies.view import Policy, View
from ftrv_pipeline.simulation.tracks import Track


class PolicyAgents:
    """The agents of one run. `lost` has the tick at which an agent leaves the map.

    Agents that arrive in the same tick announce their visits and choose one after the other. After the start
    they do so in a random order, since a fixed one locks some policies into cycles that real robots leave.
    """

    def __init__(
        self,
        policy: Policy,
        ground: PolicyMap,
        starts: Sequence[str],
        lost: Mapping[int, int],
        rng: random.Random,
    ) -> None:
        graph = ground.graph
        self._policy, self._graph, self._rng = policy, graph, rng
        self._moves: dict[str, dict[str, tuple[str, int, int]]] = {}
        """For each vertex and each choice there, this has the next vertex, its number and the ticks to it."""
        self._neighbours: dict[str, Mapping[str, float]] = {}
        for tail, heads in ground.heads.items():
            self._moves[tail] = {head: (head, graph.index[head], graph.edges[tail, head]) for head in heads}
            if getattr(policy, "waits_anywhere", False) and tail not in graph.no_halt:
                self._moves[tail][tail] = tail, graph.index[tail], 1
            others = [head for head in heads if head != tail] or heads
            self._neighbours[tail] = MappingProxyType(
                {to: graph.edges[tail, to] * graph.tick for to in others}
            )
        self._last_visit = dict.fromkeys(graph.vertices, 0.0)
        self._own_last_visit = [self._last_visit.copy() for _ in starts]
        self._headings = dict(enumerate(starts))
        self._came = [0] * len(starts)
        """This is the tick at which each agent reached, or will reach, the vertex of its heading."""
        self._entries = [[0, graph.index[start]] for start in starts]
        """These are the ticks and vertices, in turn, that each agent's track has gained."""
        self._events = [(0, 0.0, agent) for agent in self._headings]
        """An event is a tick, a rank within that tick, and an agent. A negative rank marks a loss."""
        self._events += [(tick, -1.0, agent) for agent, tick in lost.items()]
        heapq.heapify(self._events)

    def advance(self, until: int) -> list[Track]:
        """Make all choices up to and including a tick, and return what the tracks have gained."""
        # This loop sets the speed of a simulation, so it keeps all that it needs in local names.
        graph, rng, events, came, entries = self._graph, self._rng, self._events, self._came, self._entries
        headings, last_visit, own_last_visit = self._headings, self._last_visit, self._own_last_visit
        shown_headings, shown_last = MappingProxyType(headings), MappingProxyType(last_visit)
        shown_own = [MappingProxyType(own) for own in own_last_visit]
        moves, neighbours, choose, dwell = self._moves, self._neighbours, self._policy.choose, graph.dwell
        while events and events[0][0] <= until:
            tick, rank, agent = events[0]
            if rank < 0 or (vertex := headings.get(agent)) is None:
                heapq.heappop(events)
                headings.pop(agent, None)
                continue
            time, near = tick * graph.tick, neighbours[vertex]
            seen = agent, time, vertex, near, shown_last, shown_own[agent], shown_headings, graph, rng
            view = tuple.__new__(View, seen)  # This takes half the time of View(*seen).
            if vertex not in dwell or tick - came[agent] >= dwell[vertex]:
                last_visit[vertex] = own_last_visit[agent][vertex] = time
            elif tick == came[agent] and self._inspects(view):
                for stayed in range(1, dwell[vertex] + 1):
                    entries[agent] += tick + stayed, graph.index[vertex]
                heapq.heapreplace(events, (tick + dwell[vertex], rng.random(), agent))
                continue
            try:
                choice = choose(view)
            except (Exception, SystemExit) as error:
                raise self._raised(view, error) from error
            try:
                head, number, ticks = moves[vertex][choice]
            except (KeyError, TypeError):
                raise self._no_neighbour(view, choice) from None
            tick += ticks
            if head != vertex:
                headings[agent], came[agent] = head, tick
            entries[agent] += tick, number
            heapq.heapreplace(events, (tick, rng.random(), agent))
        self._entries = [[] for _ in entries]
        return [Track(*np.array(gained, np.int64).reshape(-1, 2).T) for gained in entries]

    def _inspects(self, view: View) -> bool:
        try:
            return not hasattr(self._policy, "inspects") or bool(self._policy.inspects(view))
        except (Exception, SystemExit) as error:
            raise self._raised(view, error) from error

    def _raised(self, view: View, error: BaseException) -> InputError:
        return UsersCodeError(self._opening(view), error, type(self._policy).__module__)

    def _no_neighbour(self, view: View, choice: object) -> InputError:
        hint = ""
        if isinstance(choice, str) and choice == view.vertex:
            forbidden = choice in self._graph.no_halt
            hint = " No agent may halt here." if forbidden else " To let agents stay, set graph.wait=true."
        return InputError(
            f"{self._opening(view)} returned {repr(choice)[:60]}, which is no neighbour. Return one of"
            f" view.neighbours: {listing(view.neighbours)}.{hint}"
        )

    def _opening(self, view: View) -> str:
        return (
            f"For agent {view.agent} at {view.vertex!r} at time {view.time:.12g},"
            f" the policy {type(self._policy).__name__}"
        )
