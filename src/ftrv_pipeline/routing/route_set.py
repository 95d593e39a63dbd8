"""What the route planner returns."""

from collections.abc import Sequence
from dataclasses import dataclass

from ftrv_pipeline.strategies.strategy import Strategy


@dataclass(frozen=True)
class Group:
    """Agents that follow one closed walk, each some ticks along it."""

    walk: tuple[str, ...]
    """An edge leads from each vertex to the next, and from the last to the first."""
    offsets: tuple[int, ...]
    """Per agent, the ticks from the walk's first vertex to its start."""
    agents: tuple[int, ...]
    """Per agent, its number in the strategy."""
    targets: tuple[str, ...] = ()
    """The vertices of the objective that wait least for this group. No two groups share one."""


@dataclass(frozen=True)
class RouteSet:
    """Groups that hold every agent once, the strategy that they follow, and its exact value."""

    groups: tuple[Group, ...]
    kind: str
    strategy: Strategy
    value: float
    fits: bool
    """Whether the strategy is within the memory cap. If not, it has one team per agent."""


def describe(groups: Sequence[Group]) -> str:
    """The kind of a route set, in a few words."""
    sizes = sorted((len(group.agents) for group in groups), reverse=True)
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
    """Offsets that space the agents as evenly as whole ticks allow."""
    return tuple(rank * length // agents for rank in range(agents))
