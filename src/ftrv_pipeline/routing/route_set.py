"""Routes and route sets, which are what the route planner returns."""

from collections.abc import Sequence
from dataclasses import dataclass

from ftrv_pipeline.strategies.strategy import Strategy


@dataclass(frozen=True)
class Route:
    """A closed walk, and the agents that follow it at fixed offsets."""

    walk: tuple[str, ...]
    """An edge leads from each vertex to the next, and from the last to the first."""
    offsets: tuple[int, ...]
    """For each agent, the ticks along the walk from its first vertex to the agent's start."""
    agents: tuple[int, ...]
    """The number of each agent in the strategy."""
    targets: tuple[str, ...] = ()
    """The vertices of the objective that wait least for this route. No two routes share one."""


@dataclass(frozen=True)
class RouteSet:
    """Routes that hold every agent once, the strategy that they follow, and its exact value."""

    routes: tuple[Route, ...]
    kind: str
    strategy: Strategy
    value: float
    fits: bool
    """Whether the strategy is within the memory cap. If not, it has one team per agent."""


def describe(routes: Sequence[Route]) -> str:
    """Return the kind of a route set in a few words, such as "one shared tour"."""
    sizes = sorted((len(route.agents) for route in routes), reverse=True)
    if len(sizes) == 1:
        return "one tour" if sizes == [1] else "one shared tour"
    if sizes[0] == 1:
        return "one tour per agent"
    if sizes[0] == sizes[-1]:
        return f"{len(sizes)} tours with {sizes[0]} agents each"
    if len(sizes) > 4:
        return f"{len(sizes)} tours with {sizes[-1]} to {sizes[0]} agents"
    return f"{len(sizes)} tours with {', '.join(map(str, sizes[:-1]))} and {sizes[-1]} agents"


def even_offsets(length: int, agents: int) -> tuple[int, ...]:
    """Return offsets that space the agents as evenly as whole ticks allow."""
    return tuple(rank * length // agents for rank in range(agents))
