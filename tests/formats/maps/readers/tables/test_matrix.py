import pytest

from ftrv_pipeline.base.errors import InputError
from tests.formats.maps.samples import MATRIX
from tests.support.graphs import both_ways


def test_rows_are_tails_and_blanks_are_no_lanes(survey):
    expected = {("Café", "01"): 2.5, ("01", "Café"): 3, ("01", "NA"): 1250.5, ("NA", "Café"): 4}
    assert survey(MATRIX).times == expected


@pytest.mark.parametrize(
    "content",
    [
        "from/to,A,B,C\nA,0,1,2\nB,1,0,3\nC,2,3,0",
        ",a,b,c\nC,2,3,-\nA,-,1,2\nB,1,-,3",
        "A B C\nA 0 1 2\nB 1 0 3\nC 2 3 0",
        "A,B,C\n0,1,2\n1,0,3\n2,3,0",
        "Times\nA,0,1,2\nB,1,0,3\nC,2,3,0",
        ",A,B,C\nA,,1,2\nB,,,3\nC,,,",
        ",A,B,C\nA,0,1,2\nB,0,0,3\nC,0,0,0",
        "A B C\nA 0\nB 1 0\nC 2 3 0",
    ],
)
def test_layouts(survey, content):
    assert survey(content).times == both_ways({"AB": 1, "AC": 2, "BC": 3})


def test_numbered_rows_and_columns_as_pandas_writes_them(survey):
    assert survey(",0,1\n0,0.0,4.0\n1,5.0,0.0").times == {("0", "1"): 4, ("1", "0"): 5}


def test_zero_is_a_lane_only_if_missing_lanes_are_marked_otherwise(survey):
    adjacency = survey(",A,B,C\nA,0,1,0\nB,1,0,1\nC,0,1,0")
    assert adjacency.times == both_ways({"AB": 1, "BC": 1})
    assert "2 zeros" in adjacency.warnings[0]
    assert survey(",A,B,C\nA,0,0,inf\nB,0,0,1\nC,NA,1,0").times == both_ways({"AB": 0, "BC": 1})


def test_a_time_on_the_diagonal_is_a_loop(survey):
    assert survey(",A,B\nA,2,1\nB,1,0").times == both_ways({"AA": 2, "AB": 1})


def test_three_by_three_numbers_could_be_lanes(survey):
    content = "0,1,5\n1,0,6\n1,2,0"
    assert survey(content).times["0", "2"] == 5
    assert "graph.format=edges" in survey(content).warnings[0]
    assert survey(content, format="edges").times["0", "1"] == 5


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (",A,B,C\nA,0,far,2\nB,1,0,3\nC,2,3,0", "line 2: the time from 'A' to 'B' is 'far'"),
        (",A,B,C\nA,0,1,2\nB,1,0,-3\nC,2,3,0", "line 3: the time -3 is negative"),
        (",A,B,C,D\nA,0,1,2,1\nB,1,0,3,1\nC,2,3,0,1", "line 4: the matrix has 3 rows and 4 columns"),
        (",A,B,C\nA,0,1,2\nB,1,0,3\nD,2,3,0", "line 4: the map has no vertex 'D'"),
        (",A,B,C\nA,0,1,2\nB,1,0,3\nB,2,3,0", "line 4: 'B' has a second row"),
        (",A,B,C\nA,0,1,2\nB,1,0,3,5\nC,2,3,0", "line 3: the row has 5 cells"),
        ("to A B C\nA 0 1 2\nB 1 3\nC 2 3 0", "line 3: the row has 2 times"),
    ],
)
def test_damage_names_its_line(survey, content, message):
    with pytest.raises(InputError, match=message):
        survey(content)
