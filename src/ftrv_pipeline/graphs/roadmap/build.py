"""From a floor plan to its roadmap. docs/floor_plans.md states what is promised, and outlines the method."""

import math
from collections.abc import Iterator, Sequence
from itertools import count

from ftrv_pipeline.base.arrays import Bools
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.graphs.graph import Position
from ftrv_pipeline.graphs.limits import check_size
from ftrv_pipeline.graphs.names import folded, listing
from ftrv_pipeline.graphs.raw_map import Lane, Notes, RawMap
from ftrv_pipeline.graphs.roadmap.directness import Directness
from ftrv_pipeline.graphs.roadmap.edits import SLACK, add_shortcuts, drop_lanes, drop_vertices
from ftrv_pipeline.graphs.roadmap.first_lanes import find_obstacles, first_mesh
from ftrv_pipeline.graphs.roadmap.lookouts import place_lookouts
from ftrv_pipeline.graphs.roadmap.mesh import Mesh
from ftrv_pipeline.graphs.roadmap.reach import GivenPoint, Reach

IN_SIGHT, DIRECT, SPARE_VERTICES = 0.99, 1.15, 20
"""The promises: the share of floor seen, the mean detour, and the vertices beyond one a square metre."""
AIMS = (1.1, 1.12, 1.125)
"""For the mean detour, round by round. They leave room for the error of a sample, and rise since the later
rounds crowd the mesh."""
ALLOWED = 0.95
"""The roadmap may have this many vertices for each square metre, less some for other ways to measure the
floor.
"""
LOOSE, TIGHT = 1.15, 1.04
"""What one edit may add to a way: before the detours are measured, and after."""
LONGEST = 4.0
"""The first vertices along a corridor are this many metres apart, which is about the width of a room."""
PATCH = 1.0
"""This many square metres out of sight always earn a target."""
SPECK_CELLS, SPECK = 2, 0.01
"""An obstacle within both these cells and these square metres is noise. It is avoided, but needs no loop."""
SMALL = 0.1
"""Obstacles of fewer square metres than this lose their loops, if the roadmap is otherwise too large."""
DECIMALS = 9
"""A coordinate has this many decimals: enough to move no lane, and few enough to hide rounding errors."""

Docks = Sequence[tuple[GivenPoint, complex]]


def build_roadmap(
    reach: Reach, *, sight: float, points: Sequence[GivenPoint], strict: bool, notes: Notes, docks: Docks = ()
) -> RawMap:
    """Return the lanes and targets of a floor plan.

    Args:
        reach: The part of the floor to patrol, and the radius that each lane keeps clear.
        sight: How far a robot sees, in metres. It matters only if no points are given.
        points: The targets. With none, they are placed so that they see the floor.
        strict: Whether a point out of reach is an error. Otherwise it becomes a vertex with no lanes.
        notes: Gets what was assumed, and what the user should check.
        docks: Each dock, with the spot from which a lane of its own leads to it.

    Returns:
        A map in metres, in the floor plan's frame.

    Raises:
        InputError: The robot cannot get to a point.
        TooLargeError: The floor is past a limit.
    """
    skeleton, cell = reach.skeleton, reach.floor.frame.resolution
    within = skeleton.covered(0)
    area = float(within.sum()) * cell**2
    reach.note(within)
    if points:
        spots = reach.spots_of_points(strict)
    else:
        spots = dict(
            zip(
                _fresh_names("t", [dock.name for dock, _ in docks]),
                _lookouts(reach, within, sight, notes),
                strict=False,
            )
        )
    needed = [*spots.values(), *(approach for _, approach in docks)]
    anchors = {spot: anchor for spot in needed if (anchor := skeleton.anchor(spot)) is not None}
    mesh = first_mesh(skeleton, list(anchors), list(anchors.values()), max(LONGEST / cell, 4 * reach.radius))
    most = SPARE_VERTICES + int(ALLOWED * area)
    # Targets that fill the allowance by themselves must not cost the lanes theirs.
    most += len(anchors) if len(anchors) >= most else 0
    detour = _refine(mesh, find_obstacles(skeleton.ground.free, within), cell, most, notes)
    if len(mesh.lanes) == 1:
        mesh.lay(mesh.spots[min(mesh.lanes)], reach.place_beside(mesh.spots[min(mesh.lanes)]))
    if len(mesh.lanes) > most / ALLOWED or detour > DIRECT:
        notes.warnings.append(
            f"The floor is so cluttered or winding that its {area:,.0f} m² need {len(mesh.lanes):,} vertices,"
            f" with ways between targets {detour - 1:.0%} over the shortest. Clean the image of noise."
        )
    return _as_map(mesh, reach, spots, points, docks, notes)


def _lookouts(reach: Reach, within: Bools, sight: float, notes: Notes) -> list[complex]:
    """Return the targets that see the floor, in reading order: by rows from the top, each a sight high."""
    cell = reach.floor.frame.resolution
    least = max(reach.radius, 2) * cell
    if sight < least:
        raise InputError(
            f"graph.sight is {sight:g}, too little to see past the robot or its cell. Give {least:g} or more."
        )
    targets = int(within.sum() * (cell / sight) ** 2 / 2)
    check_size("Its roadmap", vertices=targets, remedy="Raise graph.sight, or check the resolution.")
    spots, share = place_lookouts(reach.skeleton, within, sight / cell, PATCH / cell**2)
    seen = f"The targets see {math.floor(1000 * share) / 10:g}% of that floor, each as far as {sight:g} m."
    if share < IN_SIGHT:
        notes.warnings.append(f"{seen} Raise graph.sight, or give the targets.")
    else:
        notes.assumed.append(seen)
    return sorted(spots, key=lambda spot: (-(spot.imag * cell // sight), spot.real, spot.imag))


def _refine(mesh: Mesh, obstacles: list[tuple[complex, int]], cell: float, most: int, notes: Notes) -> float:
    """Make the mesh small and direct, and return its mean detour."""
    mesh.keep_loops_round(spot for spot, size in obstacles if size > min(SPECK_CELLS, SPECK / cell**2))
    drop_vertices(mesh, LOOSE)
    add_shortcuts(mesh, LOOSE)
    drop_vertices(mesh, LOOSE)
    for stretch in (LOOSE**2, LOOSE**4):
        if len(mesh.lanes) > most:
            drop_vertices(mesh, stretch)
    large = [spot for spot, size in obstacles if size * cell**2 >= SMALL]
    if len(mesh.lanes) > most / ALLOWED and len(large) < len(obstacles):
        mesh.keep_loops_round(large)
        drop_vertices(mesh, LOOSE**4)
        notes.warnings.append(
            f"To keep the roadmap small, obstacles under {SMALL:g} m² are avoided but get no loop of their"
            " own. If they are noise, clean the image."
        )
    drop_lanes(mesh, TIGHT)
    directness = Directness(mesh)
    # Tidying up gives back part of what the new lines gained, so each round tidies less.
    for share, aim in zip((1, 1 / 2, 1 / 8), AIMS, strict=True):
        if not directness.improve(aim, most):
            break
        drop_vertices(mesh, TIGHT**share, SLACK * share**2)
        drop_lanes(mesh, TIGHT**share)
    if len(mesh.lanes) > most / ALLOWED:
        drop_vertices(mesh, LOOSE)
    return directness.mean()


def _brushed(mesh: Mesh) -> list[int]:
    """Return the vertices at which a robot would touch one on a lane that does not end there."""
    width, found = 2 * mesh.ground.radius, set[int]()
    for a, b in mesh.pairs():
        found.update(mesh.passed(a, b, width))
    found.update(vertex for vertex in mesh.lanes if len(mesh.vertices_near(mesh.spots[vertex], width)) > 1)
    return sorted(found)


def _fresh_names(letter: str, taken: Sequence[str]) -> Iterator[str]:
    used = set(map(folded, taken))
    return (name for number in count(1) if (name := f"{letter}{number}") not in used)


def _as_map(
    mesh: Mesh,
    reach: Reach,
    targets: dict[str, complex],
    points: Sequence[GivenPoint],
    docks: Docks,
    notes: Notes,
) -> RawMap:
    """Given points keep their own coordinates, to the last digit."""
    given = {point.name: point.position._replace(level="") for point in points}

    def position(spot: complex) -> Position:
        at = reach.floor.frame.to_map(spot)
        return Position(round(at.real, DECIMALS) + 0.0, round(at.imag, DECIMALS) + 0.0)

    names: dict[int, str] = {}
    pairs = []
    for name, spot in targets.items():
        first = names.setdefault(mesh.vertex_at(spot), name)
        if first != name:
            pairs.append((first, name))
            notes.warnings.append(
                f"{name!r} lies on {first!r}, and is joined to it by a lane of no length. Delete one if"
                " they are one place."
            )
    parked = {dock.name: dock.position._replace(level="") for dock, _ in docks}
    others = sorted(mesh.lanes.keys() - names.keys(), key=lambda v: (-mesh.spots[v].imag, mesh.spots[v].real))
    names |= zip(others, _fresh_names("v", [*given, *parked]), strict=False)
    positions = {name: position(mesh.spots[vertex]) for vertex, name in names.items()} | given | parked
    if close := [names[vertex] for vertex in _brushed(mesh)]:
        notes.assumed.append(
            f"Lanes pass within a robot's width of {listing(close, 4)}. With agent.clearance,"
            " robots take turns there."
        )
    rank = {vertex: number for number, vertex in enumerate(names)}
    ends = sorted(sorted((rank[a], rank[b])) for a, b in mesh.pairs())
    ranked = list(names.values())
    pairs += [(ranked[a], ranked[b]) for a, b in ends]
    pairs += [(names[mesh.vertex_at(approach)], dock.name) for dock, approach in docks]
    lanes = [Lane(a, b, math.dist(positions[a][:2], positions[b][:2])) for a, b in pairs]
    return RawMap(
        list(dict.fromkeys([*given, *positions])),
        [one for lane in lanes for one in (lane, lane.reverse())],
        positions,
        dict.fromkeys(given or targets, 1.0),
        unit="s",
        takes_points=bool(points),
        chargers=list(parked),
        has_built_docks=bool(docks),
    )
