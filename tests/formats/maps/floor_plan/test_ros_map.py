"""Expected cells are worked out by hand from the rules of Nav2's map server."""

import json
import math
import struct
import zlib

import numpy as np
import pytest
from PIL import Image

from ftrv_pipeline.base.errors import InputError, TooLargeError
from ftrv_pipeline.formats.maps.floor_plan.grid import read_floor
from ftrv_pipeline.formats.maps.floor_plan.metadata import image_of
from ftrv_pipeline.formats.maps.read import read_map
from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.graphs.options import MapOptions
from ftrv_pipeline.graphs.raw_map import Notes
from tests.graphs.roadmap.floors import FREE, WALL, Sketch, save

ROOM = Sketch(7, 4).room(0.5, 0.5, 6.5, 3.5).greys
GREYS = np.array([[255, 254, 206, 205, 128, 90, 89, 49, 0]], dtype=np.uint8)


def read(path, **options):
    """Rows from the top: . free, ~ free but in a saver's grey, x closed, ? unknown and # occupied."""
    source = Source.open(path, MapOptions(**options), Notes())
    rows = ["".join(".~x?#"[cell] for cell in row) for row in read_floor(source).cells[::-1]]
    return "/".join(rows), " ".join(source.notes.warnings)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, "...???###"),
        ({"free_thresh": 0.25}, "...???###"),
        ({"negate": 1}, "####???.."),
        ({"negate": "true"}, "####???.."),
        ({"occupied_thresh": 1, "free_thresh": 0}, ".???????#"),
        ({"mode": "Scale"}, "...?#####"),
        ({"mode": "raw", "negate": 1}, "?????###."),
    ],
)
def test_thresholds_modes_and_negate(keys, expected, tmp_path):
    assert read(save(tmp_path, GREYS, **keys)) == (expected, "")


@pytest.mark.parametrize(
    ("mode", "name"),
    [("RGB", "a.png"), ("RGBA", "a.png"), ("LA", "a.png"), ("P", "a.png"), ("RGB", "a.ppm"), ("L", "a.bmp")],
)
def test_an_image_reads_the_same_however_it_was_saved(mode, name, tmp_path):
    assert read(save(tmp_path, Image.fromarray(GREYS).convert(mode), image=name)) == ("...???###", "")


@pytest.mark.parametrize("name", ["deep.png", "deep.pgm"])
def test_sixteen_bits(name, tmp_path):
    assert read(save(tmp_path, GREYS.astype(np.uint16) * 257, image=name))[0] == "...???###"


@pytest.mark.parametrize(
    "content",
    [
        b"P2\n# saved by hand\n2 2\n15\n15 0\n8 15\n",
        b"P5 2 2 1000\n" + struct.pack(">4H", 1000, 0, 500, 1000),
    ],
)
def test_a_pgm_is_scaled_by_its_own_maximum(content, tmp_path):
    path = save(tmp_path, GREYS)
    (tmp_path / "floor.pgm").write_bytes(content)
    assert read(path)[0] == ".#/?."


@pytest.mark.parametrize("mode", ["trinary", "scale"])
def test_what_is_not_opaque_is_unknown(mode, tmp_path):
    pixels = np.array([[(255, 255), (255, 254), (255, 0), (0, 0), (0, 255)]], dtype=np.uint8)
    assert read(save(tmp_path, pixels, image="a.png", mode=mode))[0] == ".???#"


def test_colours_go_by_brightness_and_a_difference_from_older_releases_is_warned_of(tmp_path):
    pixels = np.array([[(255, 255, 0), (255, 0, 0), (0, 255, 0), (0, 0, 255)]], dtype=np.uint8)
    cells, warning = read(save(tmp_path, pixels, image="a.png"))
    assert cells == ".#?#" and "1 coloured pixels" in warning


def test_coordinates_are_in_the_maps_frame(tmp_path):
    # The room is the image's top left quarter, so a quarter turn takes it to x in (6, 8) and y in (20, 23).
    greys = np.full((80, 120), WALL, dtype=np.uint8)
    greys[:40, :60] = FREE
    graph = read_map(save(tmp_path, greys, origin=[10, 20, math.pi / 2]))
    assert all(6.24 < x < 7.76 and 20.24 < y < 22.76 for x, y, _ in graph.positions.values())
    assert (graph.unit, graph.name) == ("s", "floor")


def test_a_savers_grey_that_counts_as_free_does_not_draw_the_patrol_outside(tmp_path, caplog):
    graph = read_map(save(tmp_path, np.pad(ROOM, 100, constant_values=205), free_thresh=0.25))
    assert all(5.5 < x < 11.5 and 5.5 < y < 8.5 for x, y, _ in graph.positions.values()) and not caplog.text
    leaking = np.pad(ROOM, 30, constant_values=205)
    leaking[50:80, 36:42] = FREE
    path = save(tmp_path, leaking, free_thresh=0.25)
    assert all(1.5 < x < 8 and 2 < y < 5 for x, y, _ in read_map(path).positions.values()) and not caplog.text
    assert any(y < 2 or y > 5 for _, y, _ in read_map(path, unknown="open").positions.values())
    assert "graph.unknown=closed" in caplog.text


def test_with_unknown_open_the_thresholds_alone_decide(tmp_path):
    assert read(save(tmp_path, GREYS, free_thresh=0.25), unknown="open")[0] == "...~??###"
    assert read(save(tmp_path, GREYS), unknown="open")[0] == "...???###"


def test_walls_on_white_are_warned_of_and_a_point_chooses_the_inside(tmp_path, caplog):
    path = save(tmp_path, np.pad(ROOM, 40, constant_values=FREE))

    def in_room(graph):
        return [2.5 < x < 8.5 and 2.5 < y < 5.5 for x, y, _ in graph.positions.values()]

    assert all(in_room(read_map(path, inside=[4, 4]))) and not caplog.text
    assert not any(in_room(read_map(path))) and "may be the outside" in caplog.text
    with pytest.raises(InputError, match=r"graph\.inside is \(2\.2, 4\), which is in unknown space"):
        read_map(path, inside=(2.2, 4))
    with pytest.raises(InputError, match=r"graph\.inside"):
        read_map(path, inside=[4])


@pytest.mark.parametrize("yaw", ["nan", "-nan", ".nan"])
def test_a_yaw_that_is_no_number_is_zero_with_a_warning(yaw, tmp_path, caplog):
    assert read_map(save(tmp_path, ROOM, origin=f"[0, 0, {yaw}]")) == read_map(save(tmp_path, ROOM))
    assert "yaw is not a number" in caplog.text


def test_an_image_without_floor_is_told_why(tmp_path):
    with pytest.raises(InputError, match="transparent"):
        read_map(
            save(tmp_path, np.dstack([ROOM, np.where(ROOM == FREE, 0, 255).astype(np.uint8)]), image="a.png")
        )
    with pytest.raises(InputError, match="unknown space"):
        read_map(save(tmp_path, np.where(ROOM == FREE, 205, ROOM).astype(np.uint8), free_thresh=0.25))


def test_the_yaml_reads_the_same_however_it_was_saved(tmp_path):
    path = save(tmp_path, ROOM)
    clean, text = read_map(path), path.read_text()
    keys = {"resolution": 0.05, "origin": [0, 0, 0], "image": "floor.pgm", "negate": False}
    for content in (
        ("# saved\n---\n" + text).replace("\n", "\r\n").encode("utf-16"),
        ("%YAML:1.0\n---\n" + text).encode(),
        text.replace("0.05", "5e-2").replace("[0, 0, 0]", "\n- 0\n- 0\n- -0.0").encode("utf-8-sig"),
        json.dumps(keys).encode(),
        text.replace("floor.pgm", "/home/robot/maps/floor.pgm").encode(),
    ):
        path.write_bytes(content)
        assert read_map(path) == clean and image_of(path) == tmp_path / "floor.pgm"
    assert image_of(tmp_path / "floor.pgm") is None


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"resolution": 0}, "line 2: the resolution is 0"),
        ({"resolution": None}, "resolution is missing"),
        ({"origin": [1, 2]}, r"line 3: the origin must be \[x, y, yaw\]"),
        ({"origin": "[0, nan, 0]"}, r"line 3: origin\[1\]"),
        ({"mode": "binary"}, "line 7: the mode is 'binary'"),
        ({"free_thresh": 25}, "line 6: free_thresh is 25"),
        ({"free_thresh": 0.9}, "above occupied_thresh"),
        ({"negate": "perhaps"}, "line 4: negate"),
        ({"free_thresh": 0}, "no free cell"),
    ],
)
def test_a_bad_key_is_named(keys, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_map(save(tmp_path, ROOM, **keys))


@pytest.mark.parametrize(
    ("content", "message"),
    [(None, "line 1: there is no image"), (b"", "not an image"), (b"P5 9 9 255\n123", "cannot be read")],
)
def test_a_bad_image_is_named(content, message, tmp_path):
    path, image = save(tmp_path, ROOM), tmp_path / "floor.pgm"
    image.unlink() if content is None else image.write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_map(path)


@pytest.mark.parametrize("side", [8001, 100_000])
def test_a_huge_image_is_refused_from_its_header(side, tmp_path):
    path, fields = save(tmp_path, ROOM), b"IHDR" + struct.pack(">2I5B", side, side, 8, 0, 0, 0, 0)
    png = b"\x89PNG\r\n\x1a\n\0\0\0\r" + fields + struct.pack(">I", zlib.crc32(fields)) + b"\0\0\0\1IDAT"
    for header in (f"P5 {side} {side} 255\n".encode(), png):
        (tmp_path / "floor.pgm").write_bytes(header)
        with pytest.raises(TooLargeError, match="limit is 64,000,000"):
            read_map(path)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"resolution": 1}, "..../x..."),
        ({"resolution": 1, "origin": [1.5, 0.5, 0]}, ".xx./.xx."),
        ({"resolution": 0.1, "origin": [2.4, 1.4, 0]}, "..x./...."),
        ({"resolution": 2, "origin": [4, 0, math.pi / 2]}, "..xx/..xx"),
    ],
)
def test_a_mask_closes_each_cell_that_its_black_overlaps(keys, expected, tmp_path):
    path = save(tmp_path, np.full((2, 4), FREE, dtype=np.uint8), resolution=1)
    mask = save(tmp_path, np.array([[WALL, 205, FREE]], dtype=np.uint8), "mask", **keys)
    assert read(path, keepout=mask)[0] == expected


@pytest.mark.parametrize("paint", [(255, 90, 90), (160, 160, 160), (205, 205, 205), (255, 255, 0)])
def test_paint_that_closes_nothing_is_measured(paint, tmp_path):
    mask = np.full((*ROOM.shape, 3), 255, dtype=np.uint8)
    mask[20:40, 20:50], mask[20:30, 100:110] = paint, 0
    _, warning = read(save(tmp_path, ROOM), keepout=save(tmp_path, mask, "mask", image="mask.png"))
    assert "1.5 m² of floor are painted in mask.png" in warning


def test_no_lane_enters_a_keep_out_area(tmp_path):
    mask = save(tmp_path, np.zeros((1, 1), dtype=np.uint8), "mask", resolution=4, origin=[4, 0, 0])
    assert max(at.x for at in read_map(save(tmp_path, ROOM), keepout=mask).positions.values()) <= 3.75


def test_a_mask_that_closes_nothing_or_is_no_mask_is_pointed_out(tmp_path):
    path = save(tmp_path, ROOM)
    _, warning = read(path, keepout=save(tmp_path, np.full_like(ROOM, 128), "mask", mode="scale"))
    assert "18.0 m² of floor are painted" in warning and "closes no free floor" in warning
    with pytest.raises(InputError, match=r"graph\.keepout: .*mask\.pgm"):
        read(path, keepout=tmp_path / "mask.pgm")
