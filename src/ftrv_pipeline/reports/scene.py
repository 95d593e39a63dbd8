"""What the picture and the page both show: the layout, a sample patrol, and who uses which edge."""

import math
from collections import Counter, defaultdict
from functools import cached_property
from itertools import cycle, pairwise
from typing import ClassVar, NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Ints
from ftrv_pipeline.motion.rule import Halt, halts
from ftrv_pipeline.reports.collisions import NOWHERE, Collisions, check_collisions
from ftrv_pipeline.reports.positions import lay_out
from ftrv_pipeline.simulation.simulator import Simulator, Track
from ftrv_pipeline.strategies.strategy import Strategy

SAMPLED_ARRIVALS = 40_000
SMALL_MAP = 16
FEW_AGENTS = 4
ARCH = 0.16
"""How far the line between two levels bows, against its length."""
ALIKE = 0.1
"""Agents share a beat if their shares of all edges differ by less than this in sum."""

AGENT_COLOURS = (
    *("#1f6fc5", "#d9730d", "#0f9488", "#b8399b", "#5b3fc4", "#8a6d00", "#2596be", "#a33a2a"),
    *("#17406f", "#5f8a14", "#d1607f", "#56606e", "#7a4a21", "#8c74d9", "#0b5d4a", "#701c5c"),
)
"""Agents are always numbered too, so that nothing rests on telling these apart."""

WAIT_COLOURS = ("#fffbe0", "#fde08a", "#f7a860", "#d9605c", "#8c2a6c", "#35124f")
"""From a short wait to a long one. Each is darker than the last, which reads without colour vision."""


class Stroke(NamedTuple):
    """One beat's line along one edge, whose ends go by number."""

    tail: int
    head: int
    use: float
    """How often the beat's agents take the edge, against the busiest edge of any beat."""
    lines: int
    """How many lines run side by side on this lane, in both directions."""
    aside: float
    """How many lines' room it lies to the right of the lane's middle."""


class Beat(NamedTuple):
    """Agents that use the same edges about equally often, as on a shared tour."""

    agents: list[int]
    colour: str
    strokes: list[Stroke]
    inspects: list[int]
    """The vertices at which its agents stay for the dwell."""
    waits: dict[int, tuple[int, int]]
    """By vertex, the least and the most ticks that its agents were seen to wait there, beyond any dwell."""


class Scene:
    """A strategy laid out, with the patrol that seed 0 gives."""

    _last: ClassVar["Scene | None"] = None

    @classmethod
    def of(cls, strategy: Strategy) -> "Scene":
        """The picture and the page of a strategy are made one after the other, and share their scene."""
        scene = cls._last
        if scene is None or scene.strategy is not strategy:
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
        """The tracks, with each run of stays as one leg."""
        self.pace = max(sum(len(track.ticks) - 2 for track in self.legs), strategy.agents) / self.ticks
        """Legs in a tick, over all agents."""
        self.beats = self._beats()
        colours = {agent: beat.colour for beat in self.beats for agent in beat.agents}
        self.colours = [colours[agent] for agent in range(strategy.agents)]

    @cached_property
    def collisions(self) -> Collisions | None:
        """Where the agents can collide. None for one agent."""
        return check_collisions(self.strategy)

    @cached_property
    def conflicts(self) -> list[tuple[int, int]]:
        """The lanes on which agents can collide, and the vertices as lanes to themselves."""
        found, index = self.collisions.conflicts if self.collisions else NOWHERE, self.graph.index
        return [(index[a], index[b]) for a, b in (*found.lanes, *((one, one) for one in found.vertices))]

    @cached_property
    def halts(self) -> list[list[Halt]]:
        """Each agent's inspections and waits in the sample, less any that its start or end cuts short."""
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
        """[lane, 2]: the lanes that no agent takes. None for a travel-time matrix, which has too many."""
        index = self.graph.index
        lanes = {_lane(index[tail], index[head]) for tail, head in self.graph.edges if tail != head}
        used = {_lane(stroke.tail, stroke.head) for beat in self.beats for stroke in beat.strokes}
        idle = sorted(lanes - used) if len(lanes) <= 4 * len(index) else []
        return np.array(idle, dtype=np.int64).reshape(-1, 2)

    def _beats(self) -> list[Beat]:
        groups = self._groups()
        busiest = max(len(agents) * max(counts.values(), default=0) for agents, counts in groups) or 1
        lines = Counter(_lane(*edge) for _, counts in groups for edge in counts)
        drawn: Counter[tuple[int, int]] = Counter()
        beats = []
        for (agents, counts), colour in zip(groups, cycle(AGENT_COLOURS)):
            strokes = []
            for edge, count in counts.items():
                abreast = lines[_lane(*edge)]
                aside = (abreast - 1) / 2 - drawn[edge]
                strokes.append(Stroke(*edge, len(agents) * count / busiest, abreast, aside))
            drawn.update(counts.keys())
            beats.append(Beat(agents, colour, strokes, self._inspected(agents), self._waits(agents)))
        return beats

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

    def _groups(self) -> list[tuple[list[int], dict[tuple[int, int], int]]]:
        """Return the agents of each beat, and how often the first of them took each edge."""
        groups: list[tuple[list[int], dict[tuple[int, int], int]]] = []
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
        """An edge too rare to turn up in the sample is kept, with a count of 0."""
        seen, index = Counter(pairwise(track.vertices.tolist())), self.graph.index
        edges = [(index[tail], index[head]) for tail, head in self.simulator.edges[agent] if tail != head]
        return {edge: seen[edge] for edge in edges}


def _without_inner_stays(track: Track) -> Track:
    moves = np.diff(track.vertices) != 0
    kept = np.append(True, moves) | np.append(moves, True)
    return Track(track.ticks[kept], track.vertices[kept])


def _lane(tail: int, head: int) -> tuple[int, int]:
    return min(tail, head), max(tail, head)
