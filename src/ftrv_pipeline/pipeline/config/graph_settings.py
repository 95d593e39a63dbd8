"""The `graph` section of the config: a built-in graph, a map file or a user's function, and its options."""

import json
import os
import random
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, fields, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ftrv_pipeline.base.checks import at_least, is_number, mapping_of, one_of, text, whole
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.maps.floor_plan.metadata import image_of
from ftrv_pipeline.formats.maps.read import apply_options, from_networkx, read_map
from ftrv_pipeline.graphs.builtin import KINDS
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.graphs.options import MapOptions
from ftrv_pipeline.pipeline.config.identity import content_digest, digest, later_fields
from ftrv_pipeline.pipeline.config.section import Section, as_it_is, own_file
from ftrv_pipeline.pipeline.config.users_class import TARGET, build, decoded, parameters_of
from ftrv_pipeline.pipeline.host.remarks import remarks

GRAPH_FILE_KEYS = ("path", "targets", "keepout", "docks")
_DEFAULTS = {"size": 5, "seed": 0}
"""These keys have an effect on some graphs only. Elsewhere, any other value gets a warning."""


@dataclass(frozen=True)
class GraphSettings:
    """A graph, and the files that it was read from, by their keys."""

    graph: Graph
    files: dict[str, tuple[Path, ...]]
    digest: str
    """The digest changes with the content of the files and of the graph, but not with the files' paths."""
    warnings: tuple[str, ...]
    """What the user should check: the guesses of the map's reader, and keys that had no effect."""


class _Source(NamedTuple):
    """Where a graph comes from. `kind` is a built-in graph, "file", or the name of a user's function."""

    kind: str
    size: int
    seed: int
    path: Path | None
    arguments: str | None
    """The arguments of a user's function, as JSON so that they can be a key of the cache."""


def read_graph(key: str, raw: Any) -> GraphSettings:
    """Build the graph. The jobs of a sweep share one reading, for as long as the files stay the same."""
    section = Section(key, raw)
    source = _read_source(section)
    # MapOptions checks its own fields.
    given = section.given(**{field.name: as_it_is for field in fields(MapOptions)})
    if raw.get("docks") == "auto":  # For this key alone, auto is not the default.
        given["docks"] = "auto"
    section.close(" A function's arguments go under `arguments:`." * (source.arguments is not None))
    files = {} if source.path is None else {"path": source.path}
    for name in GRAPH_FILE_KEYS:
        # `targets` and `docks` may also be the name of a vertex.
        word = given.get(name)
        if isinstance(word, str) and word != "auto" and os.path.isfile(os.path.expanduser(word)):  # noqa: PTH111, PTH113
            files[name] = Path(word).expanduser()
            given[name] = str(files[name])
    read = {name: _with_image(file.absolute()) for name, file in files.items()}
    contents = tuple(content_digest(file) for group in read.values() for file in group)
    return replace(_build(source, json.dumps(given), contents, tuple(files)), files=read)


def _read_source(section: Section) -> _Source:
    """Read the keys that choose the graph, and refuse those that contradict each other."""
    function = section.optional(TARGET, text)
    if function is None:
        kind = section.read("kind", one_of([*KINDS, "file"]))
    elif other := section.optional("kind", text):
        raise InputError(f"graph.{TARGET} is set beside graph.kind={other}. {own_file('graph')}")
    else:
        kind = function
    size, seed = section.read("size", whole), section.optional("seed", at_least(0, whole)) or 0
    path = section.optional("path", text)
    arguments = section.optional("arguments", mapping_of(as_it_is)) or {}
    if kind == "file" and path is None:
        raise InputError("graph=file needs a map. Add graph.path=FILE.")
    if kind != "file" and path is not None:
        raise InputError(f"graph.path is set, but graph is {kind}. Add graph=file.")
    if arguments and function is None:
        raise InputError(f"graph.arguments is set, but graph={kind} takes none. {own_file('graph')}")
    if TARGET in arguments:
        raise InputError(f"graph.arguments has a {TARGET}. Write it beside `arguments`, not within.")
    file = None if path is None else Path(path).expanduser()
    return _Source(kind, size, seed, file, None if function is None else json.dumps(arguments))


def _with_image(file: Path) -> tuple[Path, ...]:
    """Return a file, and the image that it names if it is a floor plan or a mask."""
    image = image_of(file)
    return (file,) if image is None else (file, image)


@lru_cache(maxsize=8)
def _build(
    source: _Source, given: str, contents: tuple[str, ...], file_keys: tuple[str, ...]
) -> GraphSettings:
    options = json.loads(given)
    used: Collection[str] = ()
    with remarks() as heard:
        if source.path is not None:
            graph = read_map(source.path, **options)
        elif source.arguments is not None:
            graph, used = _generate(source, source.arguments, options)
        else:
            make, used = KINDS[source.kind]
            graph = apply_options(make(*(getattr(source, key) for key in used)), **options)
    heard += [
        _no_effect(key, source)
        for key, default in _DEFAULTS.items()
        if key not in used and getattr(source, key) != default
    ]
    parts: list[Any] = [list(graph.edges.items()), list(graph.targets.items()), float(graph.tick), contents]
    # The first options count through the graph that they give. Later ones may also move its vertices.
    later = {
        name: float(value) if is_number(value) else value
        for name, value in later_fields(MapOptions(**options)).items()
        if name not in file_keys
    }
    if graph.dwell:
        later["dwell"] = dict(graph.dwell)
    if "seed" in used or source.arguments is not None:
        # Two such graphs may have the same edges by chance, and still lie at other positions.
        later["source"] = [source.kind, source.arguments, source.seed * ("seed" in used)]
    parts += [later] if later else []
    return GraphSettings(graph, {}, digest(parts), tuple(heard))


def _generate(source: _Source, written: str, options: Mapping[str, Any]) -> tuple[Graph, list[str]]:
    """Call a user's function. Return its graph, and those of `size` and `seed` that had an effect."""
    import networkx as nx

    arguments = decoded(json.loads(written))
    if "seed" in parameters_of("graph", source.kind) and arguments.get("seed") is None:
        arguments["seed"] = source.seed
    call = partial(build, "graph", {TARGET: source.kind, **arguments}, within="graph.arguments")
    made, drew = _with_global_seed(source.seed, call)
    if not isinstance(made, nx.Graph):
        raise InputError(
            f"graph.{TARGET} is {source.kind}, which returned {type(made).__name__}. Name a function that"
            " returns a networkx graph."
        )
    graph = from_networkx(made, **options)
    # An argument such as `n: ${graph.size}` is resolved by now, so it is known only by its value.
    used = [key for key in _DEFAULTS if re.search(rf"(?<![\w.]){getattr(source, key)}(?![\w.])", written)]
    used += ["seed"] * (drew or arguments.get("seed") == source.seed)
    return replace(graph, name=source.kind.rpartition(".")[2]), used


def _with_global_seed(seed: int, call: Callable[[], Any]) -> tuple[Any, bool]:
    """Call with the global generators of Python and numpy seeded, so that a worker makes the same graph.

    Return the result, and whether the call drew from those generators.
    """
    saved = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seed % 2**32)
    first_draws = random.Random(seed).random(), np.random.RandomState(seed % 2**32).random()
    try:
        return call(), (random.random(), np.random.random()) != first_draws
    finally:
        random.setstate(saved[0])
        np.random.set_state(saved[1])


def _no_effect(key: str, source: _Source) -> str:
    if source.arguments is not None:
        remedy = f"To pass it on, give an entry of graph.arguments the value ${{graph.{key}}}."
    else:
        remedy = f"It is for {', '.join(name for name, kind in KINDS.items() if key in kind.keys)}."
    name = "a map from a file" if source.path else source.kind
    return f"graph.{key} has no effect on {name}. {remedy}"
