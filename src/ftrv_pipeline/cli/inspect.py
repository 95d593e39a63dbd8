"""`ftrv inspect`: what is read from a map, what is assumed, and what would be planned on."""

import argparse
import json
import os
import sys
from collections.abc import Iterator
from dataclasses import fields
from typing import Any

from ftrv_pipeline.formats.maps.read import survey_map
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.graphs.options import DECIMAL_MARKS, FORMATS, MapOptions
from ftrv_pipeline.graphs.survey import Survey
from ftrv_pipeline.graphs.ticks import rounding_loss

_MOST_COMPONENTS = 8


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the map and one flag for each map option."""
    parser.add_argument("map", metavar="MAP", help="a map file")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--edges", action="store_true", help="also list each edge with its time and ticks")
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
    add("--lane-graph", type=int, metavar="N", help="the Open-RMF lane graph (default: the lowest)")
    add(
        "--lift-time",
        type=float,
        metavar="SECONDS",
        help=f"a lift ride per level (default {MapOptions.lift_time:g})",
    )
    add("--length-key", metavar="NAME", help="the column or attribute that holds the length")
    add("--format", choices=FORMATS, metavar="FORMAT", help=f"one of {', '.join(FORMATS)}")
    add("--encoding", help="the encoding of files that are not Unicode, such as cp1250")
    add("--decimal", choices=DECIMAL_MARKS, help="the decimal mark in tables")


def run(arguments: argparse.Namespace) -> int:
    """Describe the map. That its targets cannot all be patrolled is a finding, not a failure."""
    given = {
        field.name: getattr(arguments, field.name) for field in fields(MapOptions) if field.name in arguments
    }
    facts = _facts(*survey_map(arguments.map, MapOptions(**given)), with_edges=arguments.edges)
    print(json.dumps(facts, indent=2) if arguments.json else "\n".join(map(_printable, _lines(facts))))
    return 0


def _tick(word: str) -> float | None:
    try:
        return None if word == "auto" else float(word)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{word!r} is neither a number nor auto") from None


def _targets(word: str) -> str | list[str]:
    is_list = not os.path.lexists(word) and ("," in word or word.startswith("["))
    return _split(word) if is_list else word


def _lane(word: str) -> str | list[str]:
    return _split(word) if "," in word else word


def _split(word: str) -> list[str]:
    return [name.strip() for name in word.strip("[]").split(",") if name.strip()]


def _facts(kind: str, survey: Survey, *, with_edges: bool) -> dict[str, Any]:
    """The counts describe what was read; `planned` describes the component that holds the most targets."""
    network = survey.network
    facts: dict[str, Any] = {
        "name": network.name,
        "format": kind,
        "vertices": len(network.vertices),
        "edges": len(survey.times),
        "targets": len(survey.targets),
        "one_way_edges": sum((head, tail) not in survey.times for tail, head in survey.times),
        "parallel_edges_merged": len(network.lanes) - len(survey.times),
        "closed_edges": len(survey.closed),
        "coordinates": bool(network.positions),
        "geographic": network.geographic,
        "levels": list(dict.fromkeys(at.level for at in network.positions.values() if at.level)),
        "unit": network.unit or None,
        "speed": survey.options.speed,
        "tick": survey.tick if survey.kept else None,
        "components": len(survey.components),
        "component_sizes": [len(part) for part in survey.components],
        "planned": _planned(survey) if survey.kept else None,
        "stranded_targets": survey.stranded,
        "problem": survey.obstacle,
        "warnings": survey.warnings,
        "assumed": survey.notes.assumed,
        "weights": dict(survey.targets),
    }
    if with_edges:
        facts["edge_list"] = [
            [*edge, time, survey.kept_ticks.get(edge)] for edge, time in survey.times.items()
        ]
    return facts


def _planned(survey: Survey) -> dict[str, Any]:
    ticks, times = survey.kept_ticks, survey.kept_times.values()
    return {
        "vertices": len(survey.kept),
        "edges": len(ticks),
        "targets": len(survey.kept_targets),
        "times": [min(times, default=0), max(times, default=0)],
        "ticks": [min(ticks.values()), max(ticks.values())],
        "rounding_loss": rounding_loss(times, survey.tick),
    }


def _lines(facts: dict[str, Any]) -> Iterator[str]:
    yield f"{facts['name']}, read as {facts['format']}"
    for label, text in _rows(facts):
        yield f"  {label:<12}{text}"
    for key, label in (("assumed", "Assumed"), ("warnings", "Warning")):
        yield from (f"{label}: {note}" for note in facts[key])
    if facts["problem"]:
        yield f"Problem: {facts['problem']}"
    for tail, head, time, ticks in facts.get("edge_list", ()):
        yield f"{tail} -> {head}: time {time:g}, " + (f"ticks {ticks:,}" if ticks else "not used")


def _rows(facts: dict[str, Any]) -> Iterator[tuple[str, str]]:
    placed = "longitude and latitude" if facts["geographic"] else "coordinates"
    levels = f", on levels {listing(facts['levels'])}" if facts["levels"] else ""
    yield (
        "vertices",
        f"{facts['vertices']:,}, {'with' if facts['coordinates'] else 'without'} {placed}{levels}",
    )
    remarks = {
        "one_way_edges": "one-way",
        "closed_edges": "closed",
        "parallel_edges_merged": "parallel merged",
    }
    counted = [f"{facts[key]:,} {remark}" for key, remark in remarks.items() if facts[key]]
    yield "edges", f"{facts['edges']:,} directed" + (f" ({', '.join(counted)})" if counted else "")
    weights = facts["weights"].values()
    weighing = "" if set(weights) == {1} else f", with weights {_span(min(weights), max(weights))}"
    yield "targets", f"{facts['targets']:,}{weighing}: {listing(facts['weights'], 5)}"
    sizes = ", ".join(map(str, facts["component_sizes"][:_MOST_COMPONENTS]))
    more = ", ..." if facts["components"] > _MOST_COMPONENTS else ""
    yield "components", f"{facts['components']:,} strongly connected, of {sizes}{more} vertices"
    if planned := facts["planned"]:
        unit = f" {facts['unit']}" if facts["unit"] else ""
        if any(planned[key] != facts[key] for key in ("vertices", "edges")):
            counts = ", ".join(f"{planned[key]:,} {key}" for key in ("vertices", "edges", "targets"))
            yield "largest" if facts["problem"] else "planned on", counts
        yield (
            "edge times",
            f"{_span(*planned['times'])}{unit or ' (unit not given)'} at speed {facts['speed']:g}",
        )
        yield "tick", f"{facts['tick']:g}{unit}; ticks per edge: {_span(*planned['ticks'])}"
        yield "rounding", f"adds {planned['rounding_loss']:.1%} to the time of all edges"


def _span(least: float, most: float) -> str:
    shown = (f"{value:,.0f}" if value >= 1000 else f"{value:.4g}" for value in (least, most))
    return " to ".join(dict.fromkeys(shown))


def _printable(line: str) -> str:
    """A name must not steer the terminal, nor fail in its encoding."""
    escaped = "".join(sign if sign.isprintable() else ascii(sign)[1:-1] for sign in line)
    encoding = sys.stdout.encoding or "utf-8"
    return escaped.encode(encoding, "backslashreplace").decode(encoding)
