import pytest

from ftrv_pipeline.base.errors import InputError
from tests.formats.maps.samples import NAV2


def test_lines_are_directed_and_coordinates_are_metres(survey):
    found = survey(NAV2)
    assert found.times == {("4", "9"): 5, ("9", "4"): 7}
    assert not found.raw.geographic


@pytest.mark.parametrize(
    ("metadata", "time"),
    [
        ('"abs_speed_limit": 0.5', 10),
        ('"abs_speed_limit": 9', 2.5),
        ('"speed_limit": 50', 5),
        ('"speed_limit": 0.25', 10),
        ('"speed_limit": 1', 2.5),
        ('"abs_time_taken": 9, "speed_limit": 50', 9),
        ('"speed_limit": 0', 2.5),
        ('"speed_limit": 50, "abs_speed_limit": 0.5', 10),
        ('"speed_limit": 10, "abs_speed_limit": 0.5', 25),
    ],
)
def test_the_lowest_speed_limit_holds(survey, metadata, time):
    content = NAV2.replace('"endid": 9', f'"endid": 9, "metadata": {{{metadata}}}')
    assert survey(content, speed=2).times["4", "9"] == time


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"endid": 9', '"endid": 8', "line 4: an edge ends at the id 8"),
        ('"startid": 9, ', "", r"line 5: features\[3\]\.properties\.startid is missing"),
        ('{"id": 9}', '{"id": 4}', "line 3: a second node"),
        ('"cost": 7', '"cost": -7', "line 5: the cost -7"),
    ],
)
def test_damage_names_its_line(survey, old, new, message):
    with pytest.raises(InputError, match=message):
        survey(NAV2.replace(old, new))


@pytest.mark.parametrize("mark", ['"overridable": true', '"frame": "map"'])
def test_a_cost_that_nav2_would_replace_is_not_used(survey, mark):
    found = survey(NAV2.replace('"overridable": false', mark))
    assert found.times["9", "4"] == 5 and "overridable" in found.warnings[0]
