"""`ftrv inspect`: what is read from a map, what is assumed, and what would be planned on."""

import argparse
import json
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.cli.flags.maps import add_map_flags, map_options
from ftrv_pipeline.formats.maps.floor_plan.metadata import image_of
from ftrv_pipeline.formats.maps.read import survey_map
from ftrv_pipeline.graphs.discretise import Discretisation
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.graphs.ticks import rounding_loss

_MOST_COMPONENTS = 8


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the map and one flag for each map option."""
    parser.add_argument("map", metavar="MAP", help="a map file")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--edges", action="store_true", help="also list each edge with its time and ticks")
    parser.add_argument(
        "--picture", type=Path, metavar="FILE", help="draw what was read, with its names, as PNG, SVG or PDF"
    )
    add_map_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    """Describe the map. That its targets cannot all be patrolled is a finding, not a failure."""
    picture, options = arguments.picture, map_options(arguments)
    if picture:
        _check_picture(picture, [arguments.map, options.keepout])
    kind, survey = survey_map(arguments.map, options)
    facts = _facts(kind, survey, with_edges=arguments.edges)
    print(json.dumps(facts, indent=2) if arguments.json else "\n".join(map(_printable, _lines(facts))))
    if picture:
        from ftrv_pipeline.reports.picture.map_as_read import draw_as_read

        draw_as_read(survey, picture)
        print(_printable(f"Wrote {picture}."), file=sys.stderr if arguments.json else sys.stdout)
    return 0


def _check_picture(picture: Path, maps: Iterable[str | os.PathLike[str] | None]) -> None:
    """`ftrv inspect map.yaml --picture map.png` is an easy slip, and must not cost the map its image."""
    if picture.suffix.lower() not in (".png", ".svg", ".pdf") or os.path.isdir(picture):  # noqa: PTH112
        raise InputError(f"--picture is {str(picture)!r}. Name a file that ends in .png, .svg or .pdf.")
    for image in (image_of(path) for path in maps if path):
        if image and os.path.exists(picture) and image.samefile(picture):  # noqa: PTH110
            raise InputError(f"--picture {picture} would overwrite the map's own image. Name another file.")


def _facts(kind: str, survey: Discretisation, *, with_edges: bool) -> dict[str, Any]:
    """The counts describe what was read; `planned` describes the component that holds the most targets."""
    raw = survey.raw
    facts: dict[str, Any] = {
        "name": raw.name,
        "format": kind,
        "vertices": len(raw.vertices),
        "edges": len(survey.times),
        "targets": len(survey.targets),
        "one_way_edges": sum((head, tail) not in survey.times for tail, head in survey.times),
        "parallel_edges_merged": len(raw.lanes) - len(survey.times),
        "closed_edges": len(survey.closed),
        "coordinates": bool(raw.positions),
        "geographic": raw.geographic,
        "levels": list(dict.fromkeys(at.level for at in raw.positions.values() if at.level)),
        "unit": raw.unit or None,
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
        "dwell": dict(survey.dwell),
        "intervals": dict(survey.intervals),
        "docks": list(survey.docks),
        "chargers": list(raw.chargers),
    }
    if with_edges:
        facts["edge_list"] = [
            [*edge, time, survey.kept_ticks.get(edge)] for edge, time in survey.times.items()
        ]
        facts["merged_edges"] = [
            edge
            for edge in survey.times
            if survey.component.issuperset(edge)
            and edge not in survey.kept_ticks
            and edge not in survey.closed
        ]
    return facts


def _planned(survey: Discretisation) -> dict[str, Any]:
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
    merged = set(facts.get("merged_edges", ()))
    for tail, head, time, ticks in facts.get("edge_list", ()):
        unused = "merged into a longer lane" if (tail, head) in merged else "not used"
        yield f"{tail} -> {head}: time {time:g}, " + (f"ticks {ticks:,}" if ticks else unused)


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
    for key in ("dwell", "intervals"):
        if own := facts[key].values():
            times = f"{_span(min(own), max(own))} {facts['unit'] or ''}".rstrip()
            yield key, f"{times}, at {len(own):,} of the targets"
    if facts["docks"]:
        yield "docks", f"{len(facts['docks']):,}: {listing(facts['docks'], 5)}"
    elif facts["chargers"]:
        yield "chargers", f"{listing(facts['chargers'], 5)} (graph.docks=auto keeps the plan off them)"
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
