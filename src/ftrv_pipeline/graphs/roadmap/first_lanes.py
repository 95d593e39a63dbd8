"""The first mesh: the skeleton's loops and its branches to the targets, as straight lanes."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.spatial import KDTree

from ftrv_pipeline.base.arrays import Bools, Ints
from ftrv_pipeline.graphs.roadmap.floor import Spots
from ftrv_pipeline.graphs.roadmap.mesh import Mesh
from ftrv_pipeline.graphs.roadmap.skeleton import Skeleton, as_pairs

SWERVE = 0.6
"""A lane strays from the skeleton by at most this share of the room there. Below 1 it jumps no obstacle."""
NEAR_TARGETS = 8
"""How many of the nearest targets are asked for a shorter way to the skeleton."""


def first_mesh(
    skeleton: Skeleton, targets: Sequence[complex], anchors: Sequence[int], longest: float
) -> Mesh:
    """Return a connected mesh with every loop. Each target can drive straight to its anchor, a node.

    Lanes along the skeleton are split down to about `longest`, so that others can branch off them.
    """
    mesh = Mesh(skeleton.ground, longest)
    mesh.fixed = {mesh.vertex_at(spot) for spot in targets}
    legs, used = _legs(skeleton, np.array(targets), np.array(anchors))
    for chain in _chains(skeleton, used):
        for start, end in _straightened(skeleton, chain, longest):
            mesh.lay(start, end)
    for start, end in legs:
        mesh.lay(start, end)
    return mesh


def find_obstacles(free: Bools, floor: Bools) -> list[tuple[complex, int]]:
    """Return a spot inside each island in the floor, and how many blocked cells the island has."""
    islands, count = ndimage.label(~floor, np.ones((3, 3)))
    islands[free | (islands == islands[0, 0])] = 0
    cells = np.flatnonzero(islands)
    _, first, sizes = np.unique(islands.ravel()[cells], return_index=True, return_counts=True)
    y, x = np.divmod(cells[first], free.shape[1])
    return list(zip((x + 0.5 + 1j * (y + 0.5)).tolist(), sizes.tolist(), strict=True)) if count else []


def _legs(skeleton: Skeleton, targets: Spots, anchors: Ints) -> tuple[list[tuple[complex, complex]], Ints]:
    """Return a line from each target to its anchor, or to a near target that is closer to its own; and the
    anchors.

    In a hall that chains the targets up, where lines of their own would be long and would cut it in strips.
    """
    ends = skeleton.spots[anchors]
    reach = np.abs(ends - targets)
    direct = np.ones(len(targets), dtype=np.bool_)
    ranks = range(1, min(NEAR_TARGETS + 1, len(targets)) + 1)
    distances, nearest = KDTree(as_pairs(targets)).query(as_pairs(targets), list(ranks))
    for distance, other in zip(distances.T, nearest.T, strict=True):
        better = direct & (distance < reach) & (reach[other] < reach)
        better &= skeleton.ground.all_clear(targets, targets[other])
        ends[better], direct[better] = targets[other[better]], False
    return list(zip(targets.tolist(), ends.tolist(), strict=True)), anchors[direct]


def _chains(skeleton: Skeleton, anchors: Ints) -> Iterator[list[int]]:
    """The runs of nodes between forks and anchors, once the dead ends with no anchor are cut off."""
    size, both = len(skeleton.spots), np.concatenate([skeleton.links, skeleton.links[:, ::-1]])
    matrix = coo_array((np.ones(len(both), dtype=np.bool_), both.T), shape=(size, size)).tocsr()
    starts, others = matrix.indptr.tolist(), matrix.indices.tolist()
    degree, held = np.diff(matrix.indptr).tolist(), set(anchors.tolist())

    def neighbours(node: int) -> list[int]:
        return [other for other in others[starts[node] : starts[node + 1]] if degree[other]]

    for node in range(size):
        while degree[node] == 1 and node not in held:
            degree[node], (node,) = 0, neighbours(node)
            degree[node] -= 1
    ends = held | {node for node in range(size) if degree[node] > 2}
    walked = set()
    for end in sorted(ends):
        for second in neighbours(end):
            if (end, second) not in walked:
                chain = [end, second]
                while chain[-1] not in ends:
                    a, b = neighbours(chain[-1])
                    chain.append(b if a == chain[-2] else a)
                walked.add((chain[-1], chain[-2]))
                yield chain


def _straightened(skeleton: Skeleton, chain: list[int], longest: float) -> Iterator[tuple[complex, complex]]:
    """Split a chain where it strays most, as Douglas and Peucker do, until each piece is a clear line."""
    spots, room = skeleton.spots[chain], skeleton.room[chain]
    pieces = [(0, len(chain) - 1)]
    while pieces:
        first, last = pieces.pop()
        start, end, split = complex(spots[first]), complex(spots[last]), None
        if last - first > 1:
            inner, way = spots[first + 1 : last] - start, end - start
            beside = np.abs(inner - way * (inner / way).real.clip(0, 1) if way else inner)
            if (beside > SWERVE * room[first + 1 : last]).any() or not skeleton.ground.clear(start, end):
                split = first + 1 + int(beside.argmax())
            elif abs(way) > longest:
                split = first + 1 + int(np.abs(inner - way / 2).argmin())
        if split is None:
            yield start, end
        else:
            pieces += [(split, last), (first, split)]
