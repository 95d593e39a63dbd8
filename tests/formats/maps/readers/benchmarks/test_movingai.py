import pytest

from ftrv_pipeline.base.errors import InputError
from tests.formats.maps.samples import MOVINGAI
from tests.support.graphs import both_ways


def test_free_cells_join_their_four_neighbours(survey):
    found = survey(MOVINGAI)
    assert found.times == both_ways({("x0y0", "x1y0"): 1, ("x1y0", "x1y1"): 1, ("x1y1", "x2y1"): 1})
    assert found.raw.positions["x0y0"].y > found.raw.positions["x1y1"].y


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("TS.O", "TS.", "line 6: the row has 3 cells"),
        ("TS.O", "T?.O", r"line 6: '\?' is no terrain"),
        ("height 2", "height 3", "line 6: the grid has 2 rows"),
        ("width 4", "width four", "line 3: the width is 'four'"),
        ("map\n", "", "line 1: a grid opens with"),
    ],
)
def test_damage_names_its_line(survey, old, new, message):
    with pytest.raises(InputError, match=message):
        survey(MOVINGAI.replace(old, new))


def test_stations_are_free(survey):
    assert set(survey("type octile\nheight 1\nwidth 3\nmap\nSE@\n").times) == {
        ("x0y0", "x1y0"),
        ("x1y0", "x0y0"),
    }
