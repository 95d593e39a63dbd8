"""The `graph` section of the configuration: a built-in graph or a map file, and the options for either."""

import hashlib
import json
import logging
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

from ftrv_pipeline.checks import one_of, text, whole
from ftrv_pipeline.errors import InputError
from ftrv_pipeline.formats.maps.read import apply_options, read_map
from ftrv_pipeline.graphs import builtin
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.graphs.options import MapOptions
from ftrv_pipeline.pipeline.config.section import Section

_SIZED = {"path": builtin.path, "cycle": builtin.cycle, "grid": builtin.grid}
_FIXED = {"paper_g": builtin.paper_g, "paper_h": builtin.paper_h, "triangle": builtin.triangle}


@dataclass(frozen=True)
class GraphSettings:
    """A graph, and the files that it was read from, by their keys."""

    graph: Graph
    files: dict[str, Path]
    digest: str
    """Changes with the content of the files and of the graph, but not with the files' places."""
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
    targets = given.get("targets")
    if isinstance(targets, str) and Path(targets).expanduser().is_file():
        files["targets"] = Path(targets).expanduser()
        given["targets"] = str(files["targets"])
    contents = tuple(_content_digest(file) for file in files.values())
    built = _build(kind, size, files.get("path"), json.dumps(given), contents)
    return replace(built, files={name: file.absolute() for name, file in files.items()})


@lru_cache(maxsize=8)
def _build(kind: str, size: int, path: Path | None, given: str, contents: tuple[str, ...]) -> GraphSettings:
    options = json.loads(given)
    logger, heard = logging.getLogger("ftrv_pipeline.graphs"), BufferingHandler(capacity=10**6)
    logger.addHandler(heard)
    try:
        if path is not None:
            graph = read_map(path, **options)
        else:
            graph = apply_options(_SIZED[kind](size) if kind in _SIZED else _FIXED[kind](), **options)
    finally:
        logger.removeHandler(heard)
    parts = [list(graph.edges.items()), list(graph.targets.items()), float(graph.tick), contents]
    digest = hashlib.sha256(json.dumps(parts, default=float).encode()).hexdigest()
    return GraphSettings(graph, {}, digest, tuple(record.getMessage() for record in heard.buffer))


def _content_digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""  # The map's reader has the better message.
