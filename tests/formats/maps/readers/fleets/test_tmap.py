import pytest

from ftrv_pipeline.base.errors import InputError
from tests.formats.maps.samples import TMAP
from tests.support.graphs import both_ways


@pytest.mark.parametrize("content", [TMAP, TMAP.partition("nodes:\n")[2]])
def test_nodes_list_their_edges_also_by_alias(survey, content):
    found = survey(content)
    assert (found.times, found.warnings) == (both_ways({("shed", "row"): 13}), [])


def test_a_restriction_is_named(survey):
    assert "'restrictions_planning'" in survey(TMAP.replace("'True'", "robot_short")).warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("node: shed", "node: barn", "line 12: an edge leads to 'barn'"),
        ("name: row", "name: shed", "line 9: a second node"),
    ],
)
def test_damage_names_its_line(survey, old, new, message):
    with pytest.raises(InputError, match=message):
        survey(TMAP.replace(old, new))
