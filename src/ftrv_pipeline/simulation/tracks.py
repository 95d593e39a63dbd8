"""Where an agent has been, and which of its ticks there count as visits."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Ints
from ftrv_pipeline.graphs.graph import Graph


class Track(NamedTuple):
    """One agent's arrivals and stays. If it starts on an edge, the first is at its tail, before tick 0."""

    ticks: Ints
    vertices: Ints
    """These are the numbers of the vertices in the graph."""

    def part(self, chosen: slice | np.ndarray) -> "Track":
        """Return the entries that a slice or a mask chooses."""
        return Track(self.ticks[chosen], self.vertices[chosen])


Advance = Callable[[int], list[Track]]
"""This moves all agents on until each has an arrival after a tick, and returns what their tracks gain."""


def dwell_by_number(graph: Graph) -> Ints:
    """Return the dwell of each vertex, in the order of the vertices' numbers."""
    return np.array([graph.dwell.get(vertex, 0) for vertex in graph.vertices])


def visits_on(track: Track, dwell: Ints) -> Track:
    """Return the entries of a track at which the agent has been at its vertex for the dwell."""
    arrives = np.flatnonzero(np.diff(track.vertices, prepend=-1))
    stayed = track.ticks - np.repeat(track.ticks[arrives], np.diff(arrives, append=len(track.ticks)))
    return track.part(stayed >= dwell[track.vertices])
