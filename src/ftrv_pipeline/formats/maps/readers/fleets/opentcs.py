"""Reads openTCS plant models: XML with points, the paths between them, and locations linked to points.

Positions and lengths are millimetres, and speeds millimetres per second. A path is closed if it is `locked`,
and in a direction whose greatest speed is 0. The points that locations link to are the targets. A block is
a zone for one vehicle at a time, and no vehicle may halt at a report position. The chargers are the points of
locations whose type allows an operation such as CHARGE.
"""

from collections.abc import Iterator, Mapping

from ftrv_pipeline.formats.maps.readers.columns.unused import warn_unused
from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.formats.parsing.xml_tree import XmlElement, parse_xml, required
from ftrv_pipeline.graphs.graph import Edge, Origin, Position
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.graphs.raw_map import Lane, RawMap

_MILLIMETRES = 1000
"""A metre has so many of the format's units."""
_READ = {
    "point": "name type xPosition yPosition positionX positionY",
    "path": "name sourcePoint destinationPoint length maxVelocity maxReverseVelocity locked",
    "location": "name locked type",
    "locationType": "name",
    "allowedOperation": "name",
    "link": "point",
    "block": "name type",
    "member": "name",
}
"""These are the elements that are read, each with those of its attributes."""


def recognises(source: Source) -> bool:
    """Return whether the file is XML with a model of points."""
    return source.is_xml and source.opens_with(r"<model[\s>]") and source.opens_with(r"<point\s")


def read(source: Source) -> RawMap:
    """Return the map. A target may also be asked for by the name of its location."""
    text = source.text
    source.check_size(vertices=source.occurrences(r"<point\s"), edges=source.occurrences(r"<path\s"))
    model = parse_xml(text)
    positions: dict[str, Position] = {}
    for point in model.all("point"):
        if (name := required(point, "name", text)) in positions:
            raise text.error(point.line, f"a second point is named {name!r}. Give each its own name.")
        # Before version 6 of the format, positionX was xPosition.
        keys = [
            old if (old := f"{axis.lower()}Position") in point.attributes else f"position{axis}"
            for axis in "XY"
        ]
        x, y = (source.number(point.line, required(point, key, text), key) / _MILLIMETRES for key in keys)
        positions[name] = Position(x, y)

    def point_of(element: XmlElement, key: str) -> str:
        if (name := required(element, key, text)) not in positions:
            raise text.error(element.line, f"the {key} {name[:60]!r} is no point of the model. Correct it.")
        return name

    lanes, locked = [], []
    members: dict[str, list[Edge]] = {name: [(name, name)] for name in positions}
    for path in model.all("path"):
        ends = point_of(path, "sourcePoint"), point_of(path, "destinationPoint")
        length, *limits = (
            source.number(path.line, word, key, least=0) / _MILLIMETRES
            for key, word in (
                ("length", required(path, "length", text)),
                ("maxVelocity", required(path, "maxVelocity", text)),
                ("maxReverseVelocity", path.attributes.get("maxReverseVelocity", "0").removeprefix("-")),
            )
        )
        members.setdefault(path.attributes.get("name", ""), []).extend([ends, ends[::-1]])
        if _is_locked(source, path):
            locked.append("-".join(ends))
        else:
            lanes += [
                Lane(*way, length, limit, name=path.attributes.get("name", ""))
                for way, limit in zip((ends, ends[::-1]), limits, strict=True)
                if limit
            ]
    if locked:
        source.notes.assumed.append(f"Locked paths are left out: {listing(locked)}.")
    labels, chargers = [], []
    charging_types = {
        kind.attributes.get("name")
        for kind in model.all("locationType")
        if any("charg" in one.attributes.get("name", "").lower() for one in kind.all("allowedOperation"))
    }
    targets: dict[str, float] = {}
    for location in model.all("location"):
        linked = [point_of(link, "point") for link in location.all("link")]
        labels += [(point, required(location, "name", text)) for point in linked]
        members.setdefault(location.attributes.get("name", ""), []).extend(zip(linked, linked, strict=True))
        if not _is_locked(source, location):
            targets |= dict.fromkeys(linked, 1.0)
            chargers += linked if location.attributes.get("type") in charging_types else []
    if targets and source.options.targets is None:
        source.notes.assumed.append(
            "The points of locations are the targets (graph.targets=all takes every point)."
        )
    if any(path.all("peripheralOperation") for path in model.all("path")):
        source.notes.assumed.append("Peripheral operations, such as doors, take no time.")
    warn_unused(
        (key.attributes.get("name", "") for path in model.all("path") for key in path.all("property")),
        source.notes,
    )
    source.notes.unused(f"Parts of {text.path.name}", _unused(model))
    reports = (one for one in model.all("point") if one.attributes.get("type") == "REPORT_POSITION")
    return RawMap(
        list(positions),
        lanes,
        positions,
        targets,
        "s",
        labels=labels,
        origin=Origin(coordinates="m"),
        zones=_zones(source, model, members),
        no_halt=frozenset(point.attributes["name"] for point in reports),
        chargers=chargers,
    )


def _unused(element: XmlElement) -> Iterator[str]:
    """Yield the attributes, elements and properties inside an element that are not read."""
    for child in element.children:
        if child.tag in _READ:
            yield from (key for key in child.attributes if key not in _READ[child.tag].split())
            yield from _unused(child)
        else:
            yield child.attributes.get("name", child.tag) if child.tag == "property" else child.tag


def _zones(source: Source, model: XmlElement, members: Mapping[str, list[Edge]]) -> dict[str, list[Edge]]:
    """Return the edges of each block. `members` has those of each point, path and location."""
    zones: dict[str, list[Edge]] = {}
    for block in model.all("block"):
        name = required(block, "name", source.text)
        for member in block.all("member"):
            if (its := required(member, "name", source.text)) not in members:
                raise source.text.error(
                    member.line, f"the member {its[:60]!r} is not in the model. Correct it."
                )
            zones.setdefault(name, []).extend(members[its])
        if block.attributes.get("type") == "SAME_DIRECTION_ONLY":
            source.notes.assumed.append(
                f"The block {name!r} takes one vehicle at a time, even in one direction."
            )
    return zones


def _is_locked(source: Source, element: XmlElement) -> bool:
    word = element.attributes.get("locked", "false").strip().lower()
    if word not in ("true", "false", "1", "0"):
        raise source.text.error(element.line, f"locked is {word[:40]!r}. Give true or false.")
    return word in ("true", "1")
