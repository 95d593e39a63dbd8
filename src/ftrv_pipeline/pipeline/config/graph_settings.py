"""The `graph` section of the config: a built-in graph or a map file, and the options for either."""

import json
import os
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from ftrv_pipeline.base.checks import is_number, one_of, text, whole
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.maps.floor_plan.metadata import image_of
from ftrv_pipeline.formats.maps.read import apply_options, read_map
from ftrv_pipeline.graphs import builtin
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.graphs.options import MapOptions
from ftrv_pipeline.pipeline.config.identity import content_digest, digest, later_fields
from ftrv_pipeline.pipeline.config.section import Section
from ftrv_pipeline.pipeline.host.remarks import remarks

GRAPH_FILE_KEYS = ("path", "targets", "keepout")

_SIZED = {"path": builtin.path, "cycle": builtin.cycle, "grid": builtin.grid}
_FIXED = {"paper_g": builtin.paper_g, "paper_h": builtin.paper_h, "triangle": builtin.triangle}


@dataclass(frozen=True)
class GraphSettings:
    """A graph, and the files that it was read from, by their keys."""

    graph: Graph
    files: dict[str, tuple[Path, ...]]
    digest: str
    """The digest changes with the content of the files and of the graph, but not with the files' paths."""
    warnings: tuple[str, ...]
    """What the map's reader wants the user to check."""


def read_graph(key: str, raw: Any) -> GraphSettings:
    """Build the graph. The jobs of a sweep share one reading, for as long as the files stay the same."""
    section = Section(key, raw)
    kind = section.read("kind", one_of([*_SIZED, *_FIXED, "file"]))
    size = section.read("size", whole)
    path = section.optional("path", text)
    # MapOptions checks its own fields.
    given = section.given(**{field.name: lambda _, value: value for field in fields(MapOptions)})
    section.close()
    if kind == "file" and path is None:
        raise InputError("graph=file needs a map. Add graph.path=FILE.")
    if kind != "file" and path is not None:
        raise InputError(f"graph.path is set, but graph is {kind}. Add graph=file.")
    files = {} if path is None else {"path": Path(path).expanduser()}
    for name in GRAPH_FILE_KEYS:
        # `targets` may also be the name of a vertex.
        if isinstance(word := given.get(name), str) and os.path.isfile(os.path.expanduser(word)):  # noqa: PTH111, PTH113
            files[name] = Path(word).expanduser()
            given[name] = str(files[name])
    read = {name: _with_image(file.absolute()) for name, file in files.items()}
    contents = tuple(content_digest(file) for group in read.values() for file in group)
    return replace(_build(kind, size, files.get("path"), json.dumps(given), contents), files=read)


def _with_image(file: Path) -> tuple[Path, ...]:
    """Return a file, and the image that it names if it is a floor plan or a mask."""
    image = image_of(file)
    return (file,) if image is None else (file, image)


@lru_cache(maxsize=8)
def _build(kind: str, size: int, path: Path | None, given: str, contents: tuple[str, ...]) -> GraphSettings:
    options = json.loads(given)
    with remarks() as heard:
        if path is not None:
            graph = read_map(path, **options)
        else:
            graph = apply_options(_SIZED[kind](size) if kind in _SIZED else _FIXED[kind](), **options)
    parts: list[Any] = [list(graph.edges.items()), list(graph.targets.items()), float(graph.tick), contents]
    # The first options count through the graph that they give. Later ones may also move its vertices.
    later = {
        name: float(value) if is_number(value) else value
        for name, value in later_fields(MapOptions(**options)).items()
        if name not in GRAPH_FILE_KEYS
    }
    if graph.dwell:
        later["dwell"] = dict(graph.dwell)
    parts += [later] if later else []
    return GraphSettings(graph, {}, digest(parts), tuple(heard))
