"""What the picture and the page both show: the layout, a sample patrol, and who uses which edge."""

import math
from collections import Counter
from functools import cached_property
from itertools import cycle, pairwise
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.arrays import Ints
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


class Scene:
    """A strategy laid out, with the patrol that seed 0 gives."""

    def __init__(self, strategy: Strategy) -> None:
        self.strategy = strategy
        self.graph = strategy.graph
        self.fleet = Simulator(strategy)
        self.layout = lay_out(strategy.graph)
        self.small = len(self.graph.vertices) <= SMALL_MAP and strategy.agents <= FEW_AGENTS
        self.weighted = len(set(self.graph.targets.values())) > 1
        laps = math.ceil(SAMPLED_ARRIVALS / self.fleet.pace / self.fleet.lap)
        self.ticks = laps * self.fleet.lap
        self.tracks = self.fleet.replay(0, self.ticks)
        self.beats = self._beats()
        colours = {agent: beat.colour for beat in self.beats for agent in beat.agents}
        self.colours = [colours[agent] for agent in range(strategy.agents)]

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
        busiest = max(len(agents) * max(counts.values()) for agents, counts in groups)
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
            beats.append(Beat(agents, colour, strokes))
        return beats

    def _groups(self) -> list[tuple[list[int], dict[tuple[int, int], int]]]:
        """The agents of each beat, and how often the first of them took each edge."""
        groups: list[tuple[list[int], dict[tuple[int, int], int]]] = []
        for agent, track in enumerate(self.tracks):
            counts = self._departures(agent, track)
            for members, first in [] if self.small else groups:
                if first.keys() == counts.keys() and (
                    sum(abs(first[edge] - counts[edge]) for edge in first) < ALIKE * len(track.ticks)
                ):
                    members.append(agent)
                    break
            else:
                groups.append(([agent], counts))
        return groups

    def _departures(self, agent: int, track: Track) -> dict[tuple[int, int], int]:
        """An edge too rare to turn up in the sample is kept, with a count of 0."""
        seen, index = Counter(pairwise(track.vertices.tolist())), self.graph.index
        edges = [(index[tail], index[head]) for tail, head in self.fleet.edges[agent]]
        return {edge: seen[edge] for edge in edges}


def _lane(tail: int, head: int) -> tuple[int, int]:
    return min(tail, head), max(tail, head)
