import pytest

from ftrv_pipeline.base.errors import InputError
from tests.formats.maps.samples import PLANT


def test_millimetres_limits_and_locks(survey):
    found = survey(PLANT)
    assert found.times == {("A", "B"): 12, ("B", "A"): 3, ("C", "B"): 3, ("A", "C"): 2}
    assert (found.raw.positions["B"][:2], found.raw.positions["C"][:2]) == ((1.5, 2), (0, 2))


def test_locations_are_the_targets_and_name_their_points(survey):
    assert survey(PLANT).targets == {"B": 1}
    assert survey(PLANT, targets={"goods in": 2, "C": 1}).targets == {"B": 2, "C": 1}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('destinationPoint="B"', 'destinationPoint="D"', "line 6: the destinationPoint 'D' is no point"),
        ('length="1500"', 'length="-1"', "line 7: length is '-1'"),
        ('positionY="2000"', "", "line 4: this <point> has no positionY"),
        ('locked="true"', 'locked="soon"', "line 9: locked is 'soon'"),
    ],
)
def test_damage_names_its_line(survey, old, new, message):
    with pytest.raises(InputError, match=message):
        survey(PLANT.replace(old, new))
