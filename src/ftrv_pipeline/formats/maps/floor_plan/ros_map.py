"""Reads a ROS map, which is an occupancy grid, and builds a roadmap of straight lanes on its free floor.

The user's targets and docks, if given as points, become vertices. `Reach` is the connected part of the floor
that is patrolled. docs/floor_plans.md says what a user can rely on.
"""

from dataclasses import replace

from ftrv_pipeline.base.errors import InputError, TooLargeError
from ftrv_pipeline.formats.maps.readers.points import given_points
from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.graphs.graph import Origin
from ftrv_pipeline.graphs.options import MapOptions
from ftrv_pipeline.graphs.raw_map import RawMap


def read(source: Source) -> RawMap:
    """Return the roadmap of the floor plan, with a picture of the floor to draw behind it."""
    # The libraries for images are slow to load, and other maps need none of them.
    from ftrv_pipeline.formats.maps.floor_plan.grid import read_floor

    options, notes = source.options, source.notes
    floor, points = read_floor(source), given_points(source) or ()
    if points and options.sight != MapOptions.sight:
        notes.warnings.append("graph.sight has no effect, since graph.targets gives the points to visit.")
    if len({point.position.level for point in points}) > 1:
        raise InputError(f"{options.targets} has points on several levels. Keep those of this floor plan.")
    docks = given_points(source, "docks") or ()
    if both := {dock.name for dock in docks} & {point.name for point in points}:
        raise InputError(f"{min(both)!r} names both a target and a dock. Rename one, or remove the target.")

    from ftrv_pipeline.graphs.roadmap.build import build_roadmap
    from ftrv_pipeline.graphs.roadmap.docks import approaches, with_parked_robots
    from ftrv_pipeline.graphs.roadmap.reach import Reach

    strict = not options.largest_component
    try:
        reach = Reach(
            with_parked_robots(floor, docks, options.radius), options.radius, points, notes, options.inside
        )
        roadmap = build_roadmap(
            reach,
            sight=options.sight,
            given_points=points,
            docks=list(zip(docks, approaches(floor, docks, reach), strict=True)),
            strict=strict,
            notes=notes,
        )
    except (InputError, TooLargeError) as error:
        raise type(error)(f"{source.text.path}: {error}") from None
    origin = Origin(
        coordinates="m", unnamed=frozenset(roadmap.vertices) - {one.name for one in (*points, *docks)}
    )
    return replace(roadmap, backdrop=floor.backdrop(), origin=origin, radius=float(options.radius))
