import pytest

from ftrv_pipeline.base.errors import InputError
from tests.formats.maps.samples import PATROLLING_SIM

TIMES = {("0", "1"): 10, ("1", "0"): 11, ("1", "2"): 4, ("2", "1"): 4}


def test_pixels_become_metres(survey):
    found = survey(PATROLLING_SIM.replace(" ", "\n"))
    assert found.times == TIMES
    assert found.raw.positions["2"][:2] == (14, 11)


def test_early_files_have_no_offsets(survey):
    found = survey(PATROLLING_SIM.replace(" -1 2", ""))
    assert found.times == TIMES
    assert found.raw.positions["2"][:2] == (15, 9)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3 100", "4 100", "line 4: the file ends before the id of vertex 4 of 4"),
        ("3 100", "2 100", "line 4: the file goes on"),
        ("2 N 8", "7 N 8", "line 3: the neighbour 7"),
        ("W 22", "W -22", "line 3: the cost from 1 to 0"),
        ("10 2 0", "10 3 0", "line 4: '30' is not a compass direction"),
        ("2 30 18", "1 30 18", "line 4: vertex 1 is listed twice"),
    ],
)
def test_damage_names_its_line(survey, old, new, message):
    with pytest.raises(InputError, match=message):
        survey(PATROLLING_SIM.replace(old, new))


@pytest.mark.parametrize("header", ["3 100 100 0.5", "3 100 100 0.5 0 0"])
def test_heights_also_after_a_vertex_without_lanes(survey, header):
    found = survey(f"{header}\n0 9 9 1 0\n1 30 10 2 1 2 N 8\n2 30 18 0 1 1 S 6\n", name="ramp.graph")
    assert (found.times, found.raw.positions["2"][:2]) == ({("1", "2"): 4, ("2", "1"): 3}, (15, 9))
