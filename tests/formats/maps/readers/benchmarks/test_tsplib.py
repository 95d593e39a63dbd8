import pytest

from ftrv_pipeline.base.errors import InputError
from tests.formats.maps.samples import EXPLICIT, TSPLIB
from tests.support.graphs import both_ways


@pytest.mark.parametrize(
    ("metric", "distance"), [("EUC_2D", 5), ("CEIL_2D", 6), ("MAN_2D", 7), ("MAX_2D", 4), ("ATT", 2)]
)
def test_metrics_from_the_origin_to_3_and_4_4(survey, metric, distance):
    times = survey(TSPLIB.replace("EUC_2D", metric)).times
    assert (len(times), times["1", "2"]) == (6, distance)


def test_geo_coordinates_are_latitude_then_longitude_in_degrees_and_minutes(survey):
    found = survey(TSPLIB.replace("EUC_2D", "GEO").replace("3.0 4.4", "0 -1.30"))
    assert found.times["1", "2"] == 167  # 1.5 degrees of 111.32 km, rounded down, plus 1
    assert found.raw.positions["2"][:2] == pytest.approx((-1.5, 0))


def test_an_asymmetric_matrix_without_its_diagonal(survey):
    assert survey(EXPLICIT).times == {("1", "2"): 3, ("2", "1"): 5}


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("UPPER_ROW", "12 13 14\n23 24 34"),
        ("LOWER_COL", "12 13 14 23 24 34"),
        ("LOWER_ROW", "12 13 23 14 24 34"),
        ("UPPER_COL", "12 13 23 14 24 34"),
        ("UPPER_DIAG_ROW", "0 12 13 14 0 23 24 0 34 0"),
        ("LOWER_DIAG_COL", "0 12 13 14 0 23 24 0 34 0"),
        ("LOWER_DIAG_ROW", "0 12 0 13 23 0 14 24 34 0"),
        ("UPPER_DIAG_COL", "0 12 0 13 23 0 14 24 34 0"),
    ],
)
def test_triangles(survey, layout, numbers):
    content = f"DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n"
    pairs = ("12", "13", "14", "23", "24", "34")
    assert survey(content + numbers).times == both_ways({pair: int(pair) for pair in pairs})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3 1e1 0\n", "", "line 7: the NODE_COORD_SECTION has 2 entries"),
        ("3 1e1 0", "2 1e1 0", "line 8: give city 2 once"),
        ("4.4", "north", "line 7: a coordinate is 'north'"),
        ("EUC_2D", "XRAY1", "line 4: the EDGE_WEIGHT_TYPE 'XRAY1'"),
        (": TSP", ": CVRP", "line 2: the TYPE 'CVRP'"),
    ],
)
def test_damage_names_its_line(survey, old, new, message):
    with pytest.raises(InputError, match=message):
        survey(TSPLIB.replace(old, new))
