"""`ftrv.simulate`, which scores any patrol by its idleness."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ftrv_pipeline.base import checks
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.strategy_file import AnyStrategy, as_strategy
from ftrv_pipeline.graphs.graph import Graph, vertex_name
from ftrv_pipeline.graphs.names import Names
from ftrv_pipeline.policies.choice import BUILT_IN, policy_maker
from ftrv_pipeline.policies.policy_map import PolicyMap
from ftrv_pipeline.policies.trial import PatrolTrial
from ftrv_pipeline.policies.view import Policy
from ftrv_pipeline.problem import MAX_AGENTS
from ftrv_pipeline.simulation.figures import PatrolFigures
from ftrv_pipeline.simulation.simulator import Simulator
from ftrv_pipeline.strategies.strategy import Strategy


def simulate(
    patrol: AnyStrategy | Policy | type[Policy],
    *,
    graph: Graph | None = None,
    agents: int | None = None,
    starts: Sequence[str | int] | None = None,
    duration: float | None = None,
    warm_up: float | None = None,
    seed: int = 0,
    faulty: Collection[int] = (),
    lost: Mapping[int, float] | None = None,
    runs: int = 1,
) -> PatrolFigures:
    """Run a patrol, and measure how long its targets are left alone. Times are in the map's unit.

    Args:
        patrol: A strategy, a `Result` or the path of a strategy.json; or a policy. A policy is "random",
            "cr", "sebs", "cyclic" or "partition", or any object whose `choose(view)` returns an agent's next
            vertex, or its class, or "module:Class".
        graph: The map for a policy, which keeps off its docks. A strategy brings its own.
        agents: How many agents the policy moves. By default there is one for each of `starts`.
        starts: Each agent's first vertex, for a policy. By default they are targets drawn at random, and
            for "partition" far from each other.
        duration: How long a run is watched. By default that suits the size of the map.
        warm_up: How long a run goes on before it is watched. By default that is long enough for the agents to
            settle, and at least an eighth of the duration.
        seed: Fixes the result. A strategy makes the moves that a `Follower` with this seed would.
        faulty: Agents, counted from 0, that keep moving and announcing, but whose visits do not count.
        lost: For each agent that leaves the map, the time at which it does, counted from the beginning of the
            warm-up. A policy is told, and a strategy goes on without the agent.
        runs: The number of independent runs. With several, the figures are means and have intervals, and
            each run gets a deep copy of a policy object.

    Returns:
        `mean_idleness`, `worst_idleness`, `mean_gap` and `worst_weighted`, also for each of the `targets`,
            and the agents' `meetings`. A figure is `math.inf` if a target was left unvisited.

    Raises:
        FtrvError: An argument is wrong; or the policy raised an exception or named no neighbour, and then the
            message gives the agent, the time and the place.
    """
    conditions: dict[str, Any] = {"duration": duration, "warm_up": warm_up, "seed": seed, "runs": runs}
    conditions |= {"faulty": faulty, "lost": lost}
    if strategy := _strategy_in(patrol):
        is_other_graph = graph is not None and not _is_same_map(graph, strategy.graph)
        is_other_count = checks.optional(checks.whole)("agents", agents) not in (None, strategy.agents)
        if is_other_graph or is_other_count or starts is not None:
            raise InputError("A strategy has its own graph, agents and starts. Give those for a policy only.")
        simulator = Simulator(strategy)
        trial = PatrolTrial(strategy.graph, strategy.agents, lap=simulator.lap, **conditions)
        return trial.of_plan(simulator)

    make = policy_maker("The patrol", patrol, copies=checks.whole("runs", runs) > 1)
    if not isinstance(graph, Graph):
        checks.refuse("graph", graph, "the map that the policy is to patrol, as read_map returns it")
    ground = PolicyMap(graph.patrolled)
    places = () if starts is None else _checked_starts(starts, graph, ground)
    count = checks.whole("agents", len(places) if agents is None and places else agents)
    if not 1 <= count <= MAX_AGENTS:
        checks.refuse("agents", count, f"a whole number from 1 to {MAX_AGENTS}")
    if starts is not None and len(places) != count:
        raise InputError(f"starts lists {len(places)} vertices for {count} agents. Give one for each.")
    return PatrolTrial(graph, count, **conditions).of_policy(make, ground, places)


def _strategy_in(patrol: Any) -> Strategy | None:
    """Return the strategy that the argument stands for, or None if it is meant as a policy."""
    if isinstance(patrol, str):
        is_strategy = patrol not in BUILT_IN and (patrol.endswith(".json") or os.path.lexists(patrol))
    else:
        is_strategy = isinstance(getattr(patrol, "strategy", patrol), Strategy | os.PathLike)
    return as_strategy(patrol) if is_strategy and not hasattr(patrol, "choose") else None


def _is_same_map(given: object, own: Graph) -> bool:
    """Return whether the graphs agree, but for the stays and the radius that planning may have added."""
    if not isinstance(given, Graph):
        return False
    return replace(given.with_stays(given.vertices), radius=own.radius) == own.with_stays(own.vertices)


def _checked_starts(starts: object, graph: Graph, ground: PolicyMap) -> list[str]:
    names = Names(graph.vertices)
    vertices = [names.require(name, "starts") for name in checks.list_of(vertex_name)("starts", starts)]
    if unfit := [vertex for vertex in vertices if vertex not in ground.heads]:
        checks.refuse("A start", unfit[0], "a vertex that is no dock, and that an agent can come back to")
    return vertices
