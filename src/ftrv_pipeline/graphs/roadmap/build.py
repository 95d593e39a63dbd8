"""Builds the roadmap of a floor plan: places the targets, joins them by lanes, and simplifies the result.

The first lanes follow the *skeleton*, the medial axis of the free floor. Local edits then remove vertices and
add shortcuts, while the roadmap keeps a loop round every obstacle. The aim is few vertices and a small
*detour*, the ratio of a path between targets to the shortest that a robot could drive. docs/floor_plans.md
states the limits that a user can rely on. A *point* is a complex number x + yj, measured in cells.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import count

from ftrv_pipeline.base.arrays import Bools
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.graphs.graph import Position
from ftrv_pipeline.graphs.limits import check_size
from ftrv_pipeline.graphs.names import folded, listing
from ftrv_pipeline.graphs.raw_map import Lane, Notes, RawMap
from ftrv_pipeline.graphs.roadmap.art_gallery import place_targets
from ftrv_pipeline.graphs.roadmap.detours import Detours
from ftrv_pipeline.graphs.roadmap.edits import SLACK, add_shortcuts, drop_lanes, drop_vertices
from ftrv_pipeline.graphs.roadmap.first_lanes import find_obstacles, first_roadmap
from ftrv_pipeline.graphs.roadmap.lane_graph import LaneGraph
from ftrv_pipeline.graphs.roadmap.reach import GivenPoint, Reach

IN_SIGHT, MAX_DETOUR, SPARE_VERTICES = 0.99, 1.15, 20
"""The docs promise this share of floor in sight, this mean detour, and so many vertices beyond one per m²."""
DETOUR_GOALS = (1.1, 1.12, 1.125)
"""The mean detour that each round of adding lanes aims for.

The goals are below `MAX_DETOUR` because the detour is measured on a sample. They rise because the lanes of
later rounds crowd the roadmap.
"""
VERTICES_PER_AREA = 0.95
"""The vertices allowed per m². It is under the promised 1, as the area can be measured in other paths."""
LOOSE, TIGHT = 1.15, 1.04
"""The factor by which one edit may lengthen a path: before the detours are measured, and afterwards."""
FIRST_SPACING = 4.0
"""The first vertices along a corridor are this many metres apart, which is about the width of a room."""
PATCH = 1.0
"""A further target is placed wherever it would see this many unseen square metres, as in a small room."""
SPECK_CELLS, SPECK = 2, 0.01
"""An obstacle within both these cells and these square metres is noise. It is avoided, but needs no loop."""
SMALL_OBSTACLE = 0.1
"""Obstacles under this many square metres, such as posts, lose their loops if the roadmap is too large."""
DECIMALS = 9
"""A coordinate has this many decimals: enough to move no lane, and few enough to hide rounding errors."""

Docks = Sequence[tuple[GivenPoint, complex]]


def build_roadmap(
    reach: Reach,
    *,
    sight: float,
    given_points: Sequence[GivenPoint],
    strict: bool,
    notes: Notes,
    docks: Docks = (),
) -> RawMap:
    """Return the lanes and targets of a floor plan.

    Args:
        reach: The part of the floor to patrol, and the radius that each lane keeps clear.
        sight: How far a robot sees, in metres. It matters only if no points are given.
        given_points: The targets. With none, they are placed so that they see the floor.
        strict: Whether a point out of reach is an error. Otherwise it becomes a vertex with no lanes.
        notes: Gets what was assumed, and what the user should check.
        docks: Each dock, with the point from which a lane of its own leads to it.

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
    if given_points:
        points = reach.locate_targets(strict)
    else:
        points = dict(
            zip(
                _fresh_names("t", [dock.name for dock, _ in docks]),
                _placed_targets(reach, within, sight, notes),
                strict=False,
            )
        )
    needed = [*points.values(), *(approach for _, approach in docks)]
    # A point's anchor is the nearest node of the skeleton to which a robot can drive straight from it.
    anchors = {point: anchor for point in needed if (anchor := skeleton.anchor(point)) is not None}
    roadmap = first_roadmap(
        skeleton, list(anchors), list(anchors.values()), max(FIRST_SPACING / cell, 4 * reach.radius)
    )
    most_vertices = SPARE_VERTICES + int(VERTICES_PER_AREA * area)
    # If the targets alone reach the limit, they do not count against it, since the lanes need vertices too.
    most_vertices += len(anchors) if len(anchors) >= most_vertices else 0
    detour = _refine(roadmap, find_obstacles(skeleton.space.free, within), cell, most_vertices, notes)
    # A map needs at least one lane, so a lone target gets a neighbour.
    if len(roadmap.lanes) == 1:
        roadmap.add_line(
            roadmap.points[min(roadmap.lanes)], reach.place_beside(roadmap.points[min(roadmap.lanes)])
        )
    if len(roadmap.lanes) > most_vertices / VERTICES_PER_AREA or detour > MAX_DETOUR:
        notes.warnings.append(
            f"The floor is so cluttered or winding that its {area:,.0f} m² need {len(roadmap.lanes):,}"
            f" vertices, with ways between targets {detour - 1:.0%} over the shortest. Clean the image of"
            " noise."
        )
    return _as_map(roadmap, reach, points, given_points, docks, notes)


def _placed_targets(reach: Reach, within: Bools, sight: float, notes: Notes) -> list[complex]:
    """Place targets that see the floor, and return them in rows from the top left, for numbering."""
    cell = reach.floor.frame.resolution
    least = max(reach.radius, 2) * cell
    if sight < least:
        raise InputError(
            f"graph.sight is {sight:g}, too little to see past the robot or its cell. Give {least:g} or more."
        )
    targets = int(within.sum() * (cell / sight) ** 2 / 2)
    check_size("Its roadmap", vertices=targets, remedy="Raise graph.sight, or check the resolution.")
    points, share = place_targets(reach.skeleton, within, sight / cell, PATCH / cell**2)
    seen = f"The targets see {math.floor(1000 * share) / 10:g}% of that floor, each as far as {sight:g} m."
    if share < IN_SIGHT:
        notes.warnings.append(f"{seen} Raise graph.sight, or give the targets.")
    else:
        notes.assumed.append(seen)
    return sorted(points, key=lambda point: (-(point.imag * cell // sight), point.real, point.imag))


def _refine(
    roadmap: LaneGraph, obstacles: list[tuple[complex, int]], cell: float, most_vertices: int, notes: Notes
) -> float:
    """Simplify the roadmap and shorten its paths, in place, and return its mean detour.

    `obstacles` has a point inside each obstacle and its size in cells. `cell` is a cell's side in metres.
    """
    roadmap.keep_loops_round(point for point, size in obstacles if size > min(SPECK_CELLS, SPECK / cell**2))
    drop_vertices(roadmap, LOOSE)
    add_shortcuts(roadmap, LOOSE)
    drop_vertices(roadmap, LOOSE)
    # While there are too many vertices, accept longer paths, and then give up the loops of small obstacles.
    for stretch in (LOOSE**2, LOOSE**4):
        if len(roadmap.lanes) > most_vertices:
            drop_vertices(roadmap, stretch)
    large = [point for point, size in obstacles if size * cell**2 >= SMALL_OBSTACLE]
    if len(roadmap.lanes) > most_vertices / VERTICES_PER_AREA and len(large) < len(obstacles):
        roadmap.keep_loops_round(large)
        drop_vertices(roadmap, LOOSE**4)
        notes.warnings.append(
            f"To keep the roadmap small, obstacles under {SMALL_OBSTACLE:g} m² are avoided but get no loop"
            " of their own. If they are noise, clean the image."
        )
    drop_lanes(roadmap, TIGHT)
    detours = Detours(roadmap)
    # Simplifying loses part of what the new lanes gained, so each round simplifies less than the last.
    for share, aim in zip((1, 1 / 2, 1 / 8), DETOUR_GOALS, strict=True):
        if not detours.improve(aim, most_vertices):
            break
        drop_vertices(roadmap, TIGHT**share, SLACK * share**2)
        drop_lanes(roadmap, TIGHT**share)
    if len(roadmap.lanes) > most_vertices / VERTICES_PER_AREA:
        drop_vertices(roadmap, LOOSE)
    return detours.mean()


def _too_close(roadmap: LaneGraph) -> list[int]:
    """Return the vertices at which a robot would touch one on a lane that does not end there."""
    width, found = 2 * roadmap.space.radius, set[int]()
    for a, b in roadmap.pairs():
        found.update(roadmap.vertices_beside(a, b, width))
    found.update(
        vertex for vertex in roadmap.lanes if len(roadmap.vertices_near(roadmap.points[vertex], width)) > 1
    )
    return sorted(found)


def _fresh_names(letter: str, taken: Sequence[str]) -> Iterator[str]:
    used = set(map(folded, taken))
    return (name for number in count(1) if (name := f"{letter}{number}") not in used)


def _as_map(
    roadmap: LaneGraph,
    reach: Reach,
    targets: dict[str, complex],
    given_points: Sequence[GivenPoint],
    docks: Docks,
    notes: Notes,
) -> RawMap:
    """Name the vertices and convert the roadmap to metres. The user's points keep their exact coordinates."""
    given = {target.name: target.position._replace(level="") for target in given_points}

    def position(point: complex) -> Position:
        at = reach.floor.frame.to_map(point)
        return Position(round(at.real, DECIMALS) + 0.0, round(at.imag, DECIMALS) + 0.0)

    names: dict[int, str] = {}
    pairs = []
    for name, point in targets.items():
        first = names.setdefault(roadmap.vertex_at(point), name)
        if first != name:
            pairs.append((first, name))
            notes.warnings.append(
                f"{name!r} lies on {first!r}, and is joined to it by a lane of no length. Delete one if"
                " they are one place."
            )
    parked = {dock.name: dock.position._replace(level="") for dock, _ in docks}
    others = sorted(
        roadmap.lanes.keys() - names.keys(), key=lambda v: (-roadmap.points[v].imag, roadmap.points[v].real)
    )
    names |= zip(others, _fresh_names("v", [*given, *parked]), strict=False)
    positions = {name: position(roadmap.points[vertex]) for vertex, name in names.items()} | given | parked
    if close := [names[vertex] for vertex in _too_close(roadmap)]:
        notes.assumed.append(
            f"Lanes pass within a robot's width of {listing(close, 4)}. With agent.clearance,"
            " robots take turns there."
        )
    rank = {vertex: number for number, vertex in enumerate(names)}
    ends = sorted(sorted((rank[a], rank[b])) for a, b in roadmap.pairs())
    ranked = list(names.values())
    pairs += [(ranked[a], ranked[b]) for a, b in ends]
    pairs += [(names[roadmap.vertex_at(approach)], dock.name) for dock, approach in docks]
    lanes = [Lane(a, b, math.dist(positions[a][:2], positions[b][:2])) for a, b in pairs]
    return RawMap(
        list(dict.fromkeys([*given, *positions])),
        [one for lane in lanes for one in (lane, lane.reverse())],
        positions,
        dict.fromkeys(given or targets, 1.0),
        unit="s",
        takes_points=bool(given_points),
        chargers=list(parked),
        has_built_docks=bool(docks),
    )
