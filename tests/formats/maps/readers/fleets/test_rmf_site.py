import pytest

from ftrv_pipeline.base.errors import InputError
from tests.formats.maps.samples import SITE
from tests.support.graphs import both_ways


def test_a_lift_joins_the_levels_that_it_visits(survey):
    # The door's anchors are at x = 10 and it faces west, so the cabin's centre is 1.135 m east of them.
    found = survey(SITE)
    times = both_ways({("roof", "top_71"): 5, ("low_71", "top_71"): 40}) | {
        ("hall", "low_71"): 12,
        ("low_71", "hall"): 6,
    }
    assert found.times == pytest.approx(times)
    assert found.raw.positions["low_71"] == pytest.approx((11.135, 0, "low"))
    assert (set(found.targets), found.warnings) == ({"roof", "hall"}, [])


@pytest.mark.parametrize("graph", ["carts", 41])
def test_choosing_a_graph(survey, graph):
    found = survey(SITE, lane_graph=graph)
    assert set(found.times) == {("hall", "low_71"), ("low_71", "hall"), ("hall", "low_22")}
    assert found.times["hall", "low_22"] == 2


def test_a_levels_own_anchor_in_the_cabin_is_in_the_lift(survey):
    found = survey(
        SITE.replace('"anchors": {"11"', '"anchors": {"12": {"Translate2D": [11, 0]}, "11"').replace(
            "[11, 71]", "[11, 12]"
        )
    )
    assert found.times["low_71", "top_12"] == 40


def test_a_lane_into_a_lift_that_does_not_stop_is_left_out(survey):
    assert (
        "The lanes '50' are left out" in survey(SITE.replace('"visits": [1, 2]', '"visits": [2]')).warnings[0]
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[21, 71]", "[21, 99]", "line 13: the site has no anchor 99"),
        ('{"Different": {}}', '"Never"', "line 13: .* Give Same, Disable or Different"),
        ("[10, 1]", "[10, -1]", "line 9: a lift's two anchors"),
    ],
)
def test_damage_names_its_line(survey, old, new, message):
    with pytest.raises(InputError, match=message):
        survey(SITE.replace(old, new))
