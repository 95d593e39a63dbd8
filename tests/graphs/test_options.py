import math

import pytest

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.graphs.options import MapOptions


def test_auto_is_the_default():
    assert MapOptions(tick="auto", targets="auto", format="auto", lane_graph="auto") == MapOptions()


@pytest.mark.parametrize(
    ("key", "value"),
    [
        *(("speed", value) for value in (0, -1, math.nan, math.inf, True, "auto")),
        ("tick", 0),
        ("tick", "fine"),
        ("lift_time", -3),
        ("wait", "yes"),
        ("lane_graph", 1.5),
        ("length_key", 3),
        ("format", 3),
        *(("dwell", value) for value in (-1, "long", None, [2])),
        ("radius", -1),
        ("sight", 0),
        ("keepout", 3),
        ("levels", "L1"),
        ("coordinates", "feet"),
        ("decimal", ","),
        ("encoding", "klingon"),
        ("encoding", "base64"),
        *(("targets", value) for value in ([], 2.5, [1.5], {"A": 0})),
        *(("closed", value) for value in ("A-B", [["A"]], [3])),
    ],
)
def test_a_wrong_value_names_its_key(key, value):
    with pytest.raises(InputError, match=rf"^graph\.{key} "):
        MapOptions(**{key: value})
