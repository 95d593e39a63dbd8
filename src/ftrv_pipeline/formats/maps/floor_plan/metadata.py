"""Reads the YAML file of a ROS map, which has the keys of Nav2's map server. The image is not loaded here."""

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path

from ftrv_pipeline.base.errors import FtrvError
from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.formats.parsing.documents import Part
from ftrv_pipeline.graphs.options import MapOptions
from ftrv_pipeline.graphs.raw_map import Notes

MODES = ("trinary", "scale", "raw")
_DEFAULTS = {"negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}
"""A missing key takes the value that map savers write."""
_RESOLUTIONS = (1e-4, 100.0)
"""A resolution outside this range of metres must be in some other unit."""


@dataclass(frozen=True)
class GridMetadata:
    """How to read an image as an occupancy grid. `origin` is x, y and yaw of its lower left corner."""

    image: Path
    resolution: float
    origin: tuple[float, float, float]
    mode: str
    negate: bool
    occupied_thresh: float
    free_thresh: float


def recognises(source: Source) -> bool:
    """Return whether the file's top level names an image, and a resolution or an origin."""
    key = r"""(^ *|[{{,]\s*)["']?({})["']? *:"""
    if not (source.opens_with(key.format("image")) and source.opens_with(key.format("resolution|origin"))):
        return False
    if source.opens_with(r"^image *:"):
        return True
    try:
        return "image" in source.document.mapping()
    except FtrvError:
        return False


def image_of(path: str | os.PathLike[str]) -> Path | None:
    """Return the image that a ROS map's YAML file names, or None for any other or unreadable file."""
    try:
        source = Source.open(path, MapOptions(), Notes())
        return _find_image(source) if recognises(source) else None
    except FtrvError:
        return None


def read_metadata(source: Source) -> GridMetadata:
    """Return the checked keys of the file. Those that all map savers set alike may be left out."""
    document = _document(source)
    image, resolution, origin = _find_image(source), document["resolution"].number(), document["origin"]
    if not _RESOLUTIONS[0] <= resolution <= _RESOLUTIONS[1]:
        raise document["resolution"].error(
            f"the resolution is {resolution:g}. Give the side of a pixel in metres, such as 0.05."
        )
    if not isinstance(origin.value, list) or len(origin) != 3:
        raise origin.error(
            "the origin must be [x, y, yaw], of the image's lower left corner. Give all three."
        )
    mode = document["mode"].text(MODES[0]).lower()
    if mode not in MODES:
        raise document["mode"].error(f"the mode is {mode[:40]!r}. Give one of {', '.join(MODES)}.")
    occupied, free = (_threshold(document, key) for key in ("occupied_thresh", "free_thresh"))
    if free > occupied and mode != "raw":
        raise document["free_thresh"].error(
            f"free_thresh is {free:g}, above occupied_thresh, so a pixel could be both. Swap or correct them."
        )
    if missing := [f"{key}: {value}" for key, value in _DEFAULTS.items() if document[key].value is None]:
        source.notes.warnings.append(
            f"{source.text.path.name} lacks keys that Nav2 requires. It is read with {', '.join(missing)}."
        )
    negate = document["negate"]
    negated = negate.whole() != 0 if re.fullmatch(r"-?[\d.]+", negate.text("")) else negate.flag(False)
    x, y = origin[0].number(), origin[1].number()
    if has_no_yaw := bool(re.fullmatch(r"(?i)[-+]?\.?nan", origin[2].text(""))):
        source.notes.warnings.append(
            f"{origin.where()}: the origin's yaw is not a number, as map_saver writes it when it is given no"
            " rotation. It is read as 0. Write 0 there."
        )
    yaw = 0.0 if has_no_yaw else origin[2].number()
    source.notes.unused(
        f"Keys of {source.text.path.name}", (key for key in document.unused_keys() if key != "image")
    )
    return GridMetadata(image, resolution, (x, y, yaw), mode, negated, occupied, free)


def _document(source: Source) -> Part:
    """Parse the file without the line `%YAML:1.0`, which OpenCV writes though it is not valid YAML."""
    content = re.sub(r"\A%YAML:.*", "", source.text.content)
    return replace(source, text=replace(source.text, content=content)).document


def _threshold(document: Part, key: str) -> float:
    value = document[key].number(_DEFAULTS[key])
    if not 0 <= value <= 1:
        raise document[key].error(f"{key} is {value:g}. Give a share from 0 to 1, such as {_DEFAULTS[key]}.")
    return value


def _find_image(source: Source) -> Path:
    """Return the path of the image, or else of a file with its name beside the YAML file."""
    part, folder = _document(source)["image"], source.text.path.parent
    name = part.text()
    # Map savers often write the full path that the image had on the robot.
    named, beside = folder / name, folder / re.split(r"[/\\]", name)[-1]
    # Path.is_file raises for a name that is too long.
    if os.path.isfile(named):  # noqa: PTH113
        return named
    if not os.path.isfile(beside):  # noqa: PTH113
        raise part.error(f"there is no image {str(named)[:300]!r}. Put it there, or correct its name.")
    source.notes.warnings.append(f"{part.where()}: there is no {name!r}, so {str(beside)!r} is read.")
    return beside
