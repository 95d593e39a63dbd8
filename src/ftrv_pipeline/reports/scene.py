"""The scene holds what the picture and the page of a strategy both show.

That is the layout of the map, the sample patrol of seed 0, the lines that say which agents take which edges,
and the places where agents can collide. Vertices are given by their numbers in the graph.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cached_property
from itertools import cycle, pairwise
from typing import ClassVar, NamedTuple

import numpy as np

from ftrv_pipeline.base import checks
from ftrv_pipeline.base.arrays import Ints
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.evaluation.exact import evaluate
from ftrv_pipeline.evaluation.values import Evaluation
from ftrv_pipeline.motion.rule import Halt, halts
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.reports.collisions import NOWHERE, Collisions, check_collisions, ground_of
from ftrv_pipeline.reports.positions import lay_out
from ftrv_pipeline.simulation.simulator import Simulator, Track
from ftrv_pipeline.strategies.strategy import Strategy

SAMPLED_ARRIVALS = 40_000
"""The sample patrol has about this many arrivals, which is enough to tell how often each edge is used."""
SMALL_MAP, FEW_AGENTS = 16, 4
"""With at most so many vertices and agents, there is room to draw each agent's lines and rules."""
ARCH = 0.16
"""A line between two levels bows by this share of its length."""
ALIKE = 0.1
"""Agents share their lines if their shares of all edges differ by less than this in sum."""
OUTLIER = 3
"""A wait of more than this many times the lower quartile does not stretch the scale of colours."""

AGENT_COLOURS = (
    *("#1f6fc5", "#d9730d", "#0f9488", "#b8399b", "#5b3fc4", "#8a6d00", "#2596be", "#a33a2a"),
    *("#17406f", "#5f8a14", "#d1607f", "#56606e", "#7a4a21", "#8c74d9", "#0b5d4a", "#701c5c"),
)
"""Agents are always numbered too, so that nothing rests on telling these apart."""

WAIT_COLOURS = ("#fffbe0", "#fde08a", "#f7a860", "#d9605c", "#8c2a6c", "#35124f")
"""The colours run from a short wait to a long one. Each is darker, which reads without colour vision."""

_Group = tuple[list[int], dict[tuple[int, int], int]]
"""A group has agents that share their lines, and how often the first of them took each edge."""


def evaluation_for(strategy: Strategy, objective: Objective | None, given: object) -> Evaluation:
    """Return the evaluation that a user gave, once it is checked, or else evaluate the strategy."""
    if given is None:
        return evaluate(strategy, objective)
    evaluation = checks.instance_of(Evaluation)("evaluation", given)
    is_alone = evaluation.et_r_max is None
    if evaluation.targets.keys() != strategy.graph.targets.keys() or is_alone != (strategy.agents == 1):
        raise InputError("The evaluation or result is that of another strategy. Leave it out.")
    return evaluation


def colour_limit(waits: Iterable[float]) -> float:
    """Return the wait that gets the darkest colour: the longest, apart from any that are far longer."""
    finite = sorted(wait for wait in waits if 0 < wait < math.inf) or [1.0]
    usual = finite[len(finite) // 4]
    return max(wait for wait in finite if wait <= OUTLIER * usual)


class Stroke(NamedTuple):
    """A stroke is the line of some agents along one edge."""

    tail: int
    head: int
    use: float
    """This is how often they take the edge, as a share of the busiest stroke."""
    lines: int
    """So many lines run side by side on this lane, in both directions."""
    aside: float
    """The stroke lies so many widths of a line to the right of the lane's middle."""


class AgentLines(NamedTuple):
    """These are the marks of one agent, or of several that use the same edges equally often.

    They have the colour of the first agent.
    """

    agents: list[int]
    colour: str
    strokes: list[Stroke]
    inspects: list[int]
    """The agents stay at these vertices for the dwell."""
    waits: dict[int, tuple[int, int]]
    """For each vertex, this has the least and the most ticks that they were seen to wait beyond any dwell."""


class Scene:
    """A scene is a strategy that is ready to be drawn."""

    _last: ClassVar["Scene | None"] = None

    @classmethod
    def of(cls, strategy: Strategy) -> "Scene":
        """The picture and the page of a strategy are made one after the other, and share their scene."""
        scene = cls._last
        if scene is None or scene.graph is not strategy.graph or scene.strategy != strategy:
            scene = cls._last = cls(strategy)
        return scene

    def __init__(self, strategy: Strategy) -> None:
        self.strategy = strategy
        self.graph = strategy.graph
        self.simulator = Simulator(strategy)
        self.layout = lay_out(strategy.graph)
        self.small = len(self.graph.vertices) <= SMALL_MAP and strategy.agents <= FEW_AGENTS
        self.weighted = len(set(self.graph.targets.values())) > 1
        laps = math.ceil(SAMPLED_ARRIVALS / self.simulator.pace / self.simulator.lap)
        self.ticks = laps * self.simulator.lap
        self.tracks = self.simulator.replay(0, self.ticks)
        self.legs = [_without_inner_stays(track) for track in self.tracks]
        """These are the tracks, with each run of stays as one leg."""
        self.pace = max(sum(len(track.ticks) - 2 for track in self.legs), strategy.agents) / self.ticks
        """All agents together begin so many legs in a tick."""
        groups = self._groups()
        # The first agent of each group chooses first, so that no two groups' lines have one colour.
        order = dict.fromkeys([*(agents[0] for agents, _ in groups), *range(strategy.agents)])
        self.colours = [colour for _, colour in sorted(zip(order, cycle(AGENT_COLOURS)))]
        self.lines = self._lines(groups)

    @cached_property
    def collisions(self) -> Collisions | None:
        """Return whether and where the agents can collide, or None for one agent."""
        return check_collisions(self.strategy)

    @cached_property
    def conflicts(self) -> list[tuple[int, int]]:
        """List the edges on which agents can collide. A vertex is given as the edge to itself."""
        found, index = self.collisions.conflicts if self.collisions else NOWHERE, self.graph.index
        return sorted({_lane(index[tail], index[head]) for tail, head in ground_of(self.graph, found)})

    @cached_property
    def halts(self) -> list[list[Halt]]:
        """List each agent's inspections and waits in the sample, but none that its ends cut short."""
        names, found = self.graph.vertices, []
        for track, edges in zip(self.legs, self.simulator.edges, strict=True):
            every = []
            if any(tail == head for tail, head in edges):
                arrivals = zip(
                    track.ticks.tolist(), (names[at] for at in track.vertices.tolist()), strict=True
                )
                every = list(halts(self.graph, arrivals))
            found.append([halt for halt in every[1:-1] if halt.leaves > halt.arrives])
        return found

    @cached_property
    def idle_lanes(self) -> Ints:
        """Return the ends of each lane that no agent takes, or nothing if they would hide the map."""
        index = self.graph.index
        lanes = {_lane(index[tail], index[head]) for tail, head in self.graph.edges if tail != head}
        used = {_lane(stroke.tail, stroke.head) for lines in self.lines for stroke in lines.strokes}
        idle = sorted(lanes - used) if len(lanes) <= 4 * len(index) else []
        return np.array(idle, dtype=np.int64).reshape(-1, 2)

    def _lines(self, groups: list[_Group]) -> list[AgentLines]:
        busiest = max(len(agents) * max(counts.values(), default=0) for agents, counts in groups) or 1
        lines = Counter(_lane(*edge) for _, counts in groups for edge in counts)
        drawn: Counter[tuple[int, int]] = Counter()
        found = []
        for agents, counts in groups:
            strokes, colour = [], self.colours[agents[0]]
            for edge, count in counts.items():
                abreast = lines[_lane(*edge)]
                aside = (abreast - 1) / 2 - drawn[edge]
                strokes.append(Stroke(*edge, len(agents) * count / busiest, abreast, aside))
            drawn.update(counts.keys())
            found.append(AgentLines(agents, colour, strokes, self._inspected(agents), self._waits(agents)))
        return found

    def _inspected(self, agents: list[int]) -> list[int]:
        visitors, index = self.simulator.visitors, self.graph.index
        return [
            index[name] for name in self.graph.dwell if not set(agents).isdisjoint(visitors.get(name, ()))
        ]

    def _waits(self, agents: list[int]) -> dict[int, tuple[int, int]]:
        seen = defaultdict(set)
        for halt in (halt for agent in agents for halt in self.halts[agent] if halt.waits):
            seen[self.graph.index[halt.vertex]].add(halt.waits)
        return {vertex: (min(ticks), max(ticks)) for vertex, ticks in seen.items()}

    def _groups(self) -> list[_Group]:
        """Group the agents that use the same edges about equally often. On a small map each is alone."""
        groups: list[_Group] = []
        for agent, track in enumerate(self.legs):
            counts = self._departures(agent, track)
            for members, first in [] if self.small else groups:
                if (
                    first
                    and first.keys() == counts.keys()
                    and (sum(abs(first[edge] - counts[edge]) for edge in first) < ALIKE * len(track.ticks))
                ):
                    members.append(agent)
                    break
            else:
                groups.append(([agent], counts))
        return groups

    def _departures(self, agent: int, track: Track) -> dict[tuple[int, int], int]:
        """Count how often the agent takes each of its edges. One that is too rare for the sample gets 0."""
        seen, index = Counter(pairwise(track.vertices.tolist())), self.graph.index
        edges = [(index[tail], index[head]) for tail, head in self.simulator.edges[agent] if tail != head]
        return {edge: seen[edge] for edge in edges}


def _without_inner_stays(track: Track) -> Track:
    moves = np.diff(track.vertices) != 0
    kept = np.append(True, moves) | np.append(moves, True)
    return Track(track.ticks[kept], track.vertices[kept])


def _lane(tail: int, head: int) -> tuple[int, int]:
    return min(tail, head), max(tail, head)
