"""Builds the first roadmap, which follows the skeleton and is simplified later.

The *skeleton* is the medial axis of the free floor, as a graph of many small links. A target's *anchor* is
the nearest node of it to which a robot can drive straight. Dead ends that lead to no anchor are pruned, the
rest becomes straight lanes by the Douglas-Peucker algorithm, and each target is joined to it. A *point* is a
complex number x + yj, measured in cells.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.spatial import KDTree

from ftrv_pipeline.base.arrays import Bools, Ints
from ftrv_pipeline.graphs.bends import chains_between
from ftrv_pipeline.graphs.roadmap.floor import Points
from ftrv_pipeline.graphs.roadmap.lane_graph import LaneGraph
from ftrv_pipeline.graphs.roadmap.skeleton import Skeleton, as_pairs

MAX_DEVIATION = 0.6
"""A lane strays from the skeleton by at most this share of the distance to the nearest wall.

Since it is below 1, a lane cannot end up on the other side of an obstacle.
"""
NEAR_TARGETS = 8
"""A target may be joined to one of so many nearest targets, which are those that surround it in a hall."""


def first_roadmap(
    skeleton: Skeleton, targets: Sequence[complex], anchors: Sequence[int], longest: float
) -> LaneGraph:
    """Return a connected roadmap that holds the targets and every loop of the skeleton.

    Lanes along the skeleton are split down to about `longest`, so that others can branch off them.
    """
    roadmap = LaneGraph(skeleton.space, longest)
    roadmap.fixed = {roadmap.vertex_at(point) for point in targets}
    lines, used = _target_lines(skeleton, np.array(targets), np.array(anchors))
    for chain in _chains(skeleton, used):
        for start, end in _straightened(skeleton, chain, longest):
            roadmap.add_line(start, end)
    for start, end in lines:
        roadmap.add_line(start, end)
    return roadmap


def find_obstacles(free: Bools, floor: Bools) -> list[tuple[complex, int]]:
    """Return a point inside each obstacle that the floor surrounds, and its number of blocked cells."""
    islands, count = ndimage.label(~floor, np.ones((3, 3)))
    islands[free | (islands == islands[0, 0])] = 0
    cells = np.flatnonzero(islands)
    _, first, sizes = np.unique(islands.ravel()[cells], return_index=True, return_counts=True)
    y, x = np.divmod(cells[first], free.shape[1])
    return list(zip((x + 0.5 + 1j * (y + 0.5)).tolist(), sizes.tolist(), strict=True)) if count else []


def _target_lines(
    skeleton: Skeleton, targets: Points, anchors: Ints
) -> tuple[list[tuple[complex, complex]], Ints]:
    """Return a line that connects each target, and the anchors that these lines use.

    The line leads to the target's anchor, or to a nearer target that is closer to its own anchor. In a hall
    this makes chains of targets, where a long line from each would cut the hall into strips.
    """
    ends = skeleton.points[anchors]
    to_anchor = np.abs(ends - targets)
    direct = np.ones(len(targets), dtype=np.bool_)
    ranks = range(1, min(NEAR_TARGETS + 1, len(targets)) + 1)
    distances, nearest = KDTree(as_pairs(targets)).query(as_pairs(targets), list(ranks))
    for distance, other in zip(distances.T, nearest.T, strict=True):
        better = direct & (distance < to_anchor) & (to_anchor[other] < to_anchor)
        better &= skeleton.space.all_clear(targets, targets[other])
        ends[better], direct[better] = targets[other[better]], False
    return list(zip(targets.tolist(), ends.tolist(), strict=True)), anchors[direct]


def _chains(skeleton: Skeleton, anchors: Ints) -> Iterator[list[int]]:
    """Prune the dead ends that hold no anchor, and yield the paths of nodes between forks and anchors."""
    size, both = len(skeleton.points), np.concatenate([skeleton.links, skeleton.links[:, ::-1]])
    matrix = coo_array((np.ones(len(both), dtype=np.bool_), both.T), shape=(size, size)).tocsr()
    starts, others = matrix.indptr.tolist(), matrix.indices.tolist()
    degree, anchor_nodes = np.diff(matrix.indptr).tolist(), set(anchors.tolist())

    def neighbours(node: int) -> list[int]:
        return [other for other in others[starts[node] : starts[node + 1]] if degree[other]]

    for node in range(size):
        while degree[node] == 1 and node not in anchor_nodes:
            degree[node], (node,) = 0, neighbours(node)
            degree[node] -= 1
    ends = anchor_nodes | {node for node in range(size) if degree[node] > 2}
    yield from chains_between(dict.fromkeys(sorted(ends)), neighbours)


def _straightened(skeleton: Skeleton, chain: list[int], longest: float) -> Iterator[tuple[complex, complex]]:
    """Yield clear segments that follow a chain of nodes, by splitting it where it deviates most."""
    points, wall_distance = skeleton.points[chain], skeleton.wall_distance[chain]
    pieces = [(0, len(chain) - 1)]
    while pieces:
        first, last = pieces.pop()
        start, end, split = complex(points[first]), complex(points[last]), None
        if last - first > 1:
            inner, chord = points[first + 1 : last] - start, end - start
            deviation = np.abs(inner - chord * (inner / chord).real.clip(0, 1) if chord else inner)
            if (
                deviation > MAX_DEVIATION * wall_distance[first + 1 : last]
            ).any() or not skeleton.space.clear(start, end):
                split = first + 1 + int(deviation.argmax())
            elif abs(chord) > longest:
                split = first + 1 + int(np.abs(inner - chord / 2).argmin())
        if split is None:
            yield start, end
        else:
            pieces += [(split, last), (first, split)]
