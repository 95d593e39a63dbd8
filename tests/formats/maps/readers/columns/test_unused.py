import pytest

from ftrv_pipeline.formats.maps.readers.columns.unused import suggested_meaning
from tests.formats.maps import samples


@pytest.mark.parametrize(
    ("kind", "titles"),
    [
        ("direction", "reverse flow_dir isBidirectional oneway:bicycle"),
        ("closure", "closed is_blocked Status access enabled loadRestriction"),
        ("speed", "maxspeed speed_kph vmax maxVelocity"),
        ("length", "Shape_Leng entry_cost walk_time metres penalty"),
        (None, "notes width name timestamp lastUpdate highway id dirt"),
    ],
)
def test_what_titles_suggest(kind, titles):
    assert {suggested_meaning(title) for title in titles.split()} == {kind}


@pytest.mark.parametrize(
    ("sample", "old", "new"),
    [
        ("from,to,length,X\nA,B,1,no", "X", "blocked"),
        (",A,B,C,X\nA,0,1,1,no\nB,1,0,1,\nC,1,1,0,", "X", "blocked"),
        (samples.POINTS, "x,y", "x,y,blocked"),
        (samples.NODE_LINK, '"weight": 3', '"weight": 3, "blocked": true'),
        (samples.NODE_LINK, '"weight": 2', '"blocked": true'),
        (samples.NAV2, '"endid": 9', '"endid": 9, "metadata": {"blocked": true}'),
        (samples.LINES, '"oneway": "no"', '"blocked": true'),
        (samples.NAV_GRAPH, "speed_limit", "blocked"),
        (samples.SITE, '"reverse": {', '"blocked": true, "reverse": {'),
        (samples.TMAP, "action: move", "blocked: true"),
        (
            samples.PLANT,
            '"2000"/>\n<path sourcePoint="B"',
            '"2000"><property name="blocked"/></path><path sourcePoint="B"',
        ),
        (samples.LIF, '"maxSpeed": 0.5', '"blocked": true'),
        (samples.LIF, '"endNodeId": "N1"', '"endNodeId": "N1", "blocked": true'),
    ],
    ids=range(13),
)
def test_every_reader_names_what_it_ignores(survey, sample, old, new):
    assert "'blocked'" not in str(survey(sample).warnings)
    assert "'blocked'" in str(survey(sample.replace(old, new)).warnings)


def test_a_speed_is_not_taken_for_the_length(survey):
    found = survey("from,to,speed\nA,B,3")
    assert (found.times["A", "B"], "a speed of lanes: 'speed'" in found.warnings[0]) == (1, True)
