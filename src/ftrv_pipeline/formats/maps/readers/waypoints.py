"""Lays out the points of a JSON or YAML file as a table, so that they are read by the rules of a CSV file.

Robots' own code keeps waypoints in many shapes: a list of `[x, y, yaw]`, of `{name, x, y}` or of ROS poses; a
mapping from names to any of these; one list for x and one for y; or one flat list of numbers. Any of them may
stand under a key of the user's choice, as under `ros__parameters`. GeoJSON keeps them as features.

So the document is searched for collections of points, and one is chosen. Each of its points becomes a
*record*, and each record a row. A `Part` is a value in the document that knows its line, and `Steps` are the
keys that lead to it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

from ftrv_pipeline.base.errors import FtrvError
from ftrv_pipeline.formats.maps.readers.columns.points import TITLES, include_position
from ftrv_pipeline.formats.maps.readers.columns.values import to_number
from ftrv_pipeline.formats.maps.readers.geojson_parts import is_geojson, position_of, reference_system, shapes
from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.formats.parsing.documents import Part
from ftrv_pipeline.formats.parsing.length_keys import words_of
from ftrv_pipeline.formats.parsing.tables import Row, Table, title_key
from ftrv_pipeline.formats.parsing.text import Text
from ftrv_pipeline.formats.parsing.yaml_tree import Steps

LISTS = ("waypoints", "poses", "points", "goals", "locations", "patrol_points", "docks")
"""These are the usual keys of a list of waypoints."""
_POSITION_KEYS = ("pose", "position", "point", "translation", "coordinates")
"""A waypoint's coordinates may stand under these keys."""
_WRAPPERS = ("properties", "metadata", "attributes", "data")
"""The keys under these count as the waypoint's own."""
_POSE_LENGTH = 7
"""The longest list of numbers that is one point has x, y, z and a quaternion."""
_MAX_DEPTH = 6
"""Waypoints are looked for under this many keys. ROS 2 needs a namespace, a node and `ros__parameters`."""
_MOST_COLUMNS = 200
"""Each column has a cell in every row, so a small file with ever new keys could fill the memory."""


class _Record(NamedTuple):
    """One point: the part of the file that gives it, its name if it has one, and its values by their keys."""

    part: Part
    name: str
    values: dict[str, Any]


@dataclass(frozen=True)
class _RecordText(Text):
    """A text whose line n is the nth record, so that a message about a row names its true line."""

    parts: Sequence[Part] = ()

    def where(self, line: int) -> str:
        return self.parts[max(line - 1, 0)].where()


def lists_waypoints(source: Source) -> bool:
    """Return whether the file is JSON or YAML that gives points and has no list of edges."""
    if source.is_json:
        if source.text.content.lstrip()[0] == "[":
            return True
        if any(map(source.has_keys, ("edges", "links"))):
            return False
        if any(map(source.has_keys, LISTS)):
            return True
    # YAML counts if it opens with a list of points, or has one of the usual keys. Else it must at least open
    # with a key, and is then searched.
    elif source.opens_with(r"\A(\s*(#.*|---)\n)*+\s*- +(\[ *[-\d]|\{? *\w+:)") or source.opens_with(
        rf"""^["']?({"|".join(LISTS)})["']? *: *($|[\[{{#&])"""
    ):
        return True
    elif not source.opens_with(r"\A(\s*(#.*|---)\n)*+\s*[^\s,;][^\n,;]{0,80}:(\s|$)"):
        return False
    try:
        return any(_candidates(source.document.value))
    except FtrvError:
        return False


def as_table(source: Source) -> Source:
    """Return the source with a table that has a row for each point, below a row of titles."""
    records = list(_geojson_records(source) if is_geojson(source) else _waypoint_records(source))
    source.check_size(vertices=len(records))
    titles: dict[str, str] = {}
    for record in records:
        for key in record.values:
            titles.setdefault(key.casefold(), key)
        if len(titles) > _MOST_COLUMNS:
            raise record.part.error(
                f"the points have over {_MOST_COLUMNS} different keys. Delete unused ones."
            )
    rows = [Row(0, ("vertex", *titles.values()))]
    for line, record in enumerate(records, 1):
        cells = {key.casefold(): _cell(value) for key, value in record.values.items()}
        rows.append(Row(line, (record.name, *(cells.get(key, "") for key in titles))))
    text = _RecordText(source.text.path, "", parts=[record.part for record in records])
    return replace(source, text=text, records=Table(text, ",", rows))


def _cell(value: Any) -> str:
    """Return a value as text. The entries of a list, such as a point's neighbours, get a line each."""
    if isinstance(value, list):
        return "\n".join(map(_cell, value))
    return "" if value is None else str(value).strip()


def _geojson_records(source: Source) -> Iterator[_Record]:
    """Yield the Point features, with their properties and with coordinates in degrees or metres."""
    found = list(shapes(source.document))
    marks = [shape for shape in found if shape.kind == "Point"]
    drawn = [position_of(at) for shape in found if shape.kind == "LineString" for at in shape.coordinates]
    system = reference_system(source, drawn or [position_of(shape.coordinates) for shape in marks])
    axes = [title for axis in ("x", "y", "east", "north") for title in TITLES[axis]]
    for _, coordinates, about in marks:
        x, y, _ = position_of(coordinates)
        at = {"lon": x, "lat": y} if system.geographic else {"x": x * system.metres, "y": y * system.metres}
        others = {key: value for key, value in about.attributes().items() if title_key(key) not in axes}
        yield _record(about, "", others | at, ("name", "label", "title"))


def _waypoint_records(source: Source) -> Iterator[_Record]:
    """Yield the points under the first of the usual keys, or else those of the longest list in the file."""
    document = source.document
    found = dict(_candidates(document.value))
    usual = [steps for key in LISTS for steps in found if key in steps and found[steps]]
    top = next(((key,) for key in LISTS if isinstance(document.value, dict) and key in document.value), ())
    value = document[top[0]].value if top else None
    if _holds_records(value) or (isinstance(value, dict) and any(map(_is_point, value.values()))):
        steps: Steps = top
    else:
        steps = usual[0] if usual else max(found, key=found.__getitem__, default=top)
    name, where = source.text.path.name, ".".join(map(str, steps)) or "the top level"
    found = {other: size for other, size in found.items() if not steps or other[: len(steps)] != steps}
    if others := [
        ".".join(map(str, other)) for other, size in found.items() if size and other and other != steps
    ]:
        source.notes.warnings.append(
            f"The points of {name} are those under {where!r}. Those under {', '.join(map(repr, others[:8]))}"
            " are not used. Keep one list in each file."
        )
    elif steps not in (top, *usual):
        source.notes.assumed.append(f"The points of {name} are those under {where!r}.")
    yield from _records(
        reduce(Part.__getitem__, steps, document), source, is_known_list=bool(top) and steps == top
    )


def _holds_records(value: Any) -> bool:
    """Return whether the value is a list of mappings or lists, which then must all be points."""
    return isinstance(value, list) and any(isinstance(entry, dict | list) for entry in value)


def _candidates(value: Any, steps: Steps = ()) -> Iterator[tuple[Steps, int]]:
    """Yield the keys that lead to each collection of points, with its size.

    A flat list of numbers has size 0, so that it is taken only where there is nothing else.
    """
    if isinstance(value, list):
        if len(value) > 3 and _are_numbers(value):
            yield steps, 0
        elif size := sum(_is_point(entry) or _is_named_point(entry) for entry in value):
            yield steps, size
    elif isinstance(value, dict) and len(steps) < _MAX_DEPTH:
        if columns := _columns(value):
            yield steps, len(next(iter(columns.values())))
            return
        points = {key for key, entry in value.items() if _is_point(entry)}
        # Nav2's docking server lists the names of its docks beside them, and may have just one.
        if len(points) > ("docks" not in value):
            yield steps, len(points)
        for key in value:
            if len(points) == 1 or key not in points:
                yield from _candidates(value[key], (*steps, key))


def _are_numbers(value: Any) -> bool:
    return isinstance(value, list) and all((number := to_number(entry)) == number for entry in value)


def _is_point(value: Any) -> bool:
    if isinstance(value, dict):
        return not _columns(value) and include_position(_flattened(value))
    return _are_numbers(value) and 2 <= len(value) <= _POSE_LENGTH


def _is_named_point(value: Any) -> bool:
    """Return whether the value is a mapping with one key, which names the point under it."""
    return isinstance(value, dict) and len(value) == 1 and not _is_point(value) and _is_point(*value.values())


def _columns(value: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Return the lists of a mapping that has one for x and one for y, by title. Otherwise return nothing."""
    lists = {}
    for key, entries in value.items():
        if isinstance(entries, list) and not _holds_records(entries):
            words = [
                word for word in words_of(key) if word not in ("waypoint", "waypoints", "wp", "goal", "goals")
            ]
            title = "_".join(words)
            known = any(title_key(title)[:-1] in titles for titles in TITLES.values()) and title.endswith("s")
            lists[title[:-1] if known else title or "name"] = entries
    return lists if include_position(lists) else {}


def _records(listed: Part, source: Source, *, is_known_list: bool) -> Iterator[_Record]:
    """Yield the points of a collection.

    If it `is_known_list` of waypoints, a nested non-point is an error.
    """
    if not isinstance(listed.value, dict):
        if listed.value and _are_numbers(listed.value):
            yield from _flat_list_records(listed, source)
            return
        for entry in listed:
            yield _waypoint(*entry.items()[0]) if _is_named_point(entry.value) else _waypoint("", entry)
    elif columns := _columns(listed.value):
        listed.attributes()
        sizes = {len(entries) for title, entries in columns.items() if _is_axis(title)}
        if len(sizes) > 1:
            raise listed.error("the lists of coordinates differ in length. Give each point both coordinates.")
        size = sizes.pop()
        whole = {title: entries for title, entries in columns.items() if len(entries) == size}
        others = [key for key, value in listed.value.items() if not any(value is e for e in whole.values())]
        source.notes.unused(f"Keys beside the lists of {source.text.path.name}", others)
        for at in range(size):
            yield _record(listed, "", {title: entries[at] for title, entries in whole.items()})
    else:
        for key, value in listed.value.items():
            if _is_point(value) or (is_known_list and isinstance(value, dict | list)):
                yield _waypoint(key, listed[key])


def _is_axis(title: str) -> bool:
    return any(title_key(title) in TITLES[axis] for axis in ("x", "y", "east", "north"))


def _flat_list_records(listed: Part, source: Source) -> Iterator[_Record]:
    """Yield the points of one list of numbers, if its length shows how many belong to each point."""
    shapes = {2: "x and y", 3: "x, y and a heading"}
    widths = [width for width in shapes if len(listed) % width == 0]
    if len(widths) != 1:
        raise listed.error(
            f"this is one flat list of {len(listed)} numbers, and its length does not show how many belong"
            " to each point. Give each point a list of its own, as in gate: [0.0, 0.0]."
        )
    source.notes.warnings.append(
        f"{listed.where()}: this flat list of numbers was read as {shapes[widths[0]]} in turn. If that is"
        " wrong, give each point a list of its own, as in gate: [0.0, 0.0]."
    )
    for at in range(0, len(listed), widths[0]):
        yield _Record(listed[at], "", {"x": listed[at].value, "y": listed[at + 1].value})


def _waypoint(key: str, entry: Part) -> _Record:
    values = _flattened(entry.attributes() if isinstance(entry.value, dict) else {"position": entry.value})
    if not include_position(values):
        raise entry.error("this waypoint has no position. Give it x and y, or a pose.")
    return _record(entry, key, values)


def _flattened(entry: Mapping[str, Any]) -> dict[str, Any]:
    """Return a waypoint's values on one level. A nested key of no known meaning becomes `outer.inner`."""
    values: dict[str, Any] = {}
    for key, value in entry.items():
        if isinstance(value, dict):
            is_own = key.lower() in (*_POSITION_KEYS, *_WRAPPERS)
            values = (_flattened(value) if is_own else {f"{key}.{inner}": None for inner in value}) | values
        elif key.lower() in _POSITION_KEYS and isinstance(value, list):
            values = dict(zip(("x", "y"), value, strict=False)) | values
        else:
            values[f"{key}.*" if _holds_records(value) else key] = None if _holds_records(value) else value
    return values


def _record(
    part: Part, key: str, values: dict[str, Any], name_keys: Sequence[str] = ("name", "label", "id")
) -> _Record:
    """Return a point under the first of `name_keys` that it fills, or else under the key that led to it."""
    spelt = {title.lower(): title for title in values}
    title = next((spelt[word] for word in name_keys if word in spelt and _cell(values[spelt[word]])), None)
    name = _cell(values[title]) if title else key
    return _Record(part, name, {other: value for other, value in values.items() if other != title})
