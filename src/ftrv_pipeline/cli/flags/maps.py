"""The flags that say how a map is read, for each command that takes one."""

import argparse
import os
from dataclasses import fields

from ftrv_pipeline.formats.maps.registry import FORMATS
from ftrv_pipeline.graphs.options import COORDINATES, DECIMAL_MARKS, UNKNOWN_SPACE, MapOptions


def add_map_flags(parser: argparse.ArgumentParser) -> None:
    """Add one flag for each map option."""
    group = parser.add_argument_group(
        "map options",
        "--lift-time is the pipeline's graph.lift_time, and so on.",
        argument_default=argparse.SUPPRESS,
    )
    add = group.add_argument
    add("--speed", type=float, help="travel time is length / speed (default 1)")
    add("--tick", type=_tick, help="the unit to which times are rounded up (default auto)")
    add(
        "--targets",
        type=_targets,
        metavar="FILE|A,B,...|all",
        help="what to visit (default: as the map says)",
    )
    add("--dwell", type=float, metavar="TIME", help="the time that a visit takes (default 0)")
    add("--interval", type=float, metavar="TIME", help="the longest time that may pass between two visits")
    add(
        "--docks", type=_targets, metavar="FILE|A,B,...|auto", help="where robots charge; plans keep off them"
    )
    add("--directed", action="store_true", help="each row of an edge list is one-way")
    add("--wait", action="store_true", help="let agents stay at a vertex for a tick")
    add(
        "--closed",
        action="append",
        type=_lane,
        metavar="A,B",
        help="close a lane; 'A->B' closes one direction",
    )
    add("--largest-component", action="store_true", help="drop the targets outside the largest component")
    add(
        "--radius",
        type=float,
        metavar="METRES",
        help=f"what a lane keeps clear on a floor plan (default {MapOptions.radius:g})",
    )
    add(
        "--sight",
        type=float,
        metavar="METRES",
        help=f"how far the floor may lie from a placed target (default {MapOptions.sight:g})",
    )
    add("--keepout", metavar="MASK", help="a Nav2 keep-out mask (YAML) that closes areas of a floor plan")
    add(
        "--unknown",
        choices=UNKNOWN_SPACE,
        help="whether a floor plan's unknown grey may be floor (default closed)",
    )
    add("--inside", type=_point, metavar="X,Y", help="a point on the part of a floor plan to patrol")
    add("--lane-graph", metavar="N", help="the Open-RMF lane graph, by number or name (default: the first)")
    add("--levels", type=_split, metavar="A,B,...", help="the Open-RMF levels, from the lowest up")
    add(
        "--lift-time",
        type=float,
        metavar="SECONDS",
        help=f"a lift ride per level (default {MapOptions.lift_time:g})",
    )
    add("--vehicle-type", metavar="ID", help="the vehicle type whose part of a LIF layout is read")
    add("--coordinates", choices=COORDINATES, help="what x and y are, in GeoJSON and in lists of points")
    add("--length-key", metavar="NAME", help="the column or attribute that holds the length")
    add("--format", choices=FORMATS, metavar="FORMAT", help=f"one of {', '.join(FORMATS)}")
    add("--encoding", help="the encoding of files that are not Unicode, such as cp1250")
    add("--decimal", choices=DECIMAL_MARKS, help="the decimal mark in tables")


def map_options(arguments: argparse.Namespace) -> MapOptions:
    """Return the options that the flags set."""
    given = [field.name for field in fields(MapOptions) if field.name in arguments]
    return MapOptions(**{name: getattr(arguments, name) for name in given})


def _tick(word: str) -> float | None:
    try:
        return None if word == "auto" else float(word)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{word!r} is neither a number nor auto") from None


def _point(word: str) -> list[float]:
    try:
        return [float(number) for number in _split(word)]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{word!r} is not a point such as 2.5,-1") from None


def _targets(word: str) -> str | list[str]:
    is_list = not os.path.lexists(word) and ("," in word or word.startswith("["))
    return _split(word) if is_list else word


def _lane(word: str) -> str | list[str]:
    return _split(word) if "," in word else word


def _split(word: str) -> list[str]:
    return [name.strip() for name in word.strip("[]").split(",") if name.strip()]
