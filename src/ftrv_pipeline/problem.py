"""A problem says what to solve: a graph, the agents on it, and an objective."""

from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property

from ftrv_pipeline.base.checks import flag, instance_of, is_list, is_number, is_whole, list_of, refuse, whole
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.motion.conflicts import blocked_by_docks
from ftrv_pipeline.motion.entrances import with_entrances
from ftrv_pipeline.objectives.binding import bind
from ftrv_pipeline.objectives.ground import GroundObjective
from ftrv_pipeline.objectives.objective import INTERVALS, Objective, as_objective
from ftrv_pipeline.objectives.scope import MapFacts
from ftrv_pipeline.objectives.syntax.parser import parse

MAX_AGENTS = 64


@dataclass(frozen=True)
class Agents:
    """How many agents there are, and what they may share and remember.

    Args:
        count: From 1 to 64. With "auto" and the objective `intervals`, the search finds the fewest agents
            that keep the intervals.
        coordinated: Whether they may share memory and coin tosses.
        memory: Caps the memory states: of the one team if `coordinated`, else of each agent (one number for
            all, or one each). With None the search chooses, and may split coordinated agents into several
            teams. Counting the ticks of a dwell takes none.
        clearance: The time by which agents must keep apart. With None they may pass through each other.
        radius: With a clearance, the centres of two agents never come within twice this many metres. None
            takes the radius that a floor plan was read with, and 0 on any other map.

    Raises:
        FtrvError: A number is out of range.
    """

    count: int = 2
    _: KW_ONLY
    coordinated: bool = True
    memory: int | tuple[int, ...] | None = None
    clearance: float | None = None
    radius: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "coordinated", flag("agent.coordinated", self.coordinated))
        for key in ("memory", "radius"):
            if _is_auto(getattr(self, key)):
                object.__setattr__(self, key, None)
        if self.radius is not None and self.clearance is None:
            raise InputError(
                "agent.radius is set, but without agent.clearance agents pass through each other."
                " Set agent.clearance to 0 or more, or agent.radius=auto."
            )
        if self.radius is not None and not (is_number(self.radius) and self.radius >= 0):
            refuse("agent.radius", self.radius, "metres from 0, or auto")
        if self.clearance is not None and not (is_number(self.clearance) and self.clearance >= 0):
            refuse("agent.clearance", self.clearance, "a time of 0 or more, or null to ignore collisions")
        if not self.is_auto:
            if not (is_whole(self.count) and 1 <= self.count <= MAX_AGENTS):
                refuse("agent.count", self.count, f"a whole number from 1 to {MAX_AGENTS}, or auto")
            object.__setattr__(self, "count", int(self.count))
        if self.memory is not None:
            read = list_of(whole) if is_list(self.memory) else whole
            object.__setattr__(self, "memory", read("agent.memory", self.memory))
        if self.memory is not None and not isinstance(self.memory, int):
            if self.coordinated:
                raise InputError(
                    "agent.memory is a list, but coordinated agents share one memory."
                    " Give one number, or set agent=autonomous."
                )
            if len(self.memory) != self.count:
                raise InputError(
                    f"agent.memory lists {len(self.memory)} sizes for {self.count} agents. Give one each."
                )
        if self.caps is not None and min(self.caps) < 1:
            raise InputError(f"agent.memory is {self.memory}. Give at least 1, or auto.")

    @property
    def is_auto(self) -> bool:
        """Whether the count is left to the search."""
        return _is_auto(self.count)

    @property
    def caps(self) -> tuple[int, ...] | None:
        """The memory cap of each team: one for coordinated agents, else one per agent."""
        if isinstance(self.memory, int):
            return (self.memory,) * (1 if self.coordinated or self.is_auto else self.count)
        return None if self.memory is None else tuple(self.memory)


@dataclass(frozen=True)
class Problem:
    """What to solve.

    Args:
        graph: The map. With a clearance, the problem's own has a stay wherever agents may halt.
        agents: Whose strategies are allowed. A plain number is their count.
        objective: What to minimise over them. Plain text is a formula, or the name of a preset.

    Raises:
        FtrvError: The formula does not suit the graph or the number of agents.
    """

    graph: Graph
    agents: Agents = field(default_factory=Agents)
    objective: Objective = field(default_factory=Objective)

    def __post_init__(self) -> None:
        instance_of(Graph)("The problem's graph", self.graph)
        if is_whole(self.agents) or _is_auto(self.agents):
            object.__setattr__(self, "agents", Agents(self.agents))  # type: ignore[arg-type]
        instance_of(Agents)("The problem's agents", self.agents)
        object.__setattr__(self, "objective", as_objective(self.objective))
        if self.agents.is_auto:
            self._check_auto()
        if self.agents.clearance is not None:
            object.__setattr__(self, "graph", self.graph.with_stays(self.graph.vertices))
        if self.agents.radius is not None:
            object.__setattr__(self, "graph", with_radius(self.graph, "agent.radius", self.agents.radius))
        _ = self.ground, self.patrolled

    def _check_auto(self) -> None:
        if parse(self.objective.formula) != parse(INTERVALS):
            raise InputError(
                "agent.count=auto finds the fewest agents that keep the intervals. Add objective=intervals"
                " and graph.interval, or set agent.count to a number."
            )
        if self.objective.failure_odds is not None:
            raise InputError(
                "objective.failure_odds has a number for each agent. Set agent.count to a number."
            )

    def with_count(self, count: int) -> "Problem":
        """Return the same problem for so many agents."""
        return replace(self, agents=replace(self.agents, count=count))

    @cached_property
    def ground(self) -> GroundObjective:
        """The objective, bound to this graph and team size. Under "auto", that size is the least possible."""
        count = self.objective.faults + 1 if self.agents.is_auto else self.agents.count
        return ground_objective(self.objective, self.graph, count)

    @property
    def planning(self) -> "Problem":
        """The problem as our optimisers see it: off the docks, and with entrances in place of dwell.

        `strategies.inspections.on_map` puts a strategy for it back on the map.
        """
        return self._changed if self.graph.dwell or self.graph.docks else self

    @cached_property
    def _changed(self) -> "Problem":
        return replace(self, graph=with_entrances(self.patrolled.graph))

    @cached_property
    def patrolled(self) -> "Problem":
        """The problem without its docks, and without the lanes that a robot on a dock would block."""
        if not self.graph.docks:
            return self
        keeps_apart = self.agents.clearance is not None
        return replace(self, graph=self.graph.off_docks(blocked_by_docks(self.graph) if keeps_apart else ()))


def _is_auto(value: object) -> bool:
    return isinstance(value, str) and value == "auto"


def with_radius(graph: Graph, key: str, radius: float) -> Graph:
    """Return the graph for agents of this radius. Raise an error that names `key` if it gives no metres."""
    if not (is_number(radius) and radius >= 0):
        refuse(key, radius, "metres from 0")
    remedy = f"Use a map with coordinates in metres, or leave {key} out and raise the clearance."
    if missing := [vertex for vertex in graph.vertices if vertex not in graph.positions]:
        raise InputError(f"{key} needs positions, and the map has none for {listing(missing, 3)}. {remedy}")
    if graph.origin.coordinates not in ("m", "") and not graph.geographic:
        raise InputError(f"{key} is in metres, and the map's coordinates are not. {remedy}")
    return graph if radius == graph.radius else replace(graph, radius=float(radius))


def ground_objective(objective: Objective, graph: Graph, agents: int) -> GroundObjective:
    """Bind the objective's names to the graph's vertices, weights and tick. It cannot name an entrance."""
    vertices = [vertex for vertex in graph.vertices if vertex not in graph.entrances]
    unpatrolled = graph.index.keys() - graph.patrolled.index.keys() if graph.docks else ()
    return bind(
        objective, MapFacts(vertices, graph.targets, graph.tick, graph.intervals, unpatrolled), agents
    )
