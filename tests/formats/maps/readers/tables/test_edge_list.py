import networkx as nx
import pytest

from ftrv_pipeline.base.errors import InputError
from tests.formats.maps.samples import EDGES
from tests.support.graphs import both_ways


def test_names_stay_as_they_are(survey):
    assert survey(EDGES).times == both_ways({("Café", "01"): 2.5, ("01", "NA"): 1250.5, ("NA", "Room 7"): 0})


@pytest.mark.parametrize(
    "content",
    [
        "A,B,2\nB,C,3",
        "A B 2\nB\tC   3",
        "Walking distance list\nA B 2\nB C 3",
        "s,t,w\nA,B,2\nB,C,3",
        "Von;Nach;Länge\nA;B;2\nB;C;3",
        "id,Target,Source,cost\n1,B,A,2\n2,C,B,3",
        "from_node,to_node,Length (cm)\nA,B,200\nB,C,300",
        "from,to,time\nA,B,2\nfrom,to,time\nB,C,3\nB,C,9",
    ],
)
def test_layouts(survey, content):
    assert survey(content).times == both_ways({"AB": 2, "BC": 3})


@pytest.mark.parametrize("data", [True, ["weight"]])
def test_what_networkx_writes(survey, data):
    graph = nx.les_miserables_graph()
    expected = both_ways({(tail, head): weight for tail, head, weight in graph.edges(data="weight")})
    assert survey("\n".join(nx.generate_edgelist(graph, data=data))).times == expected


def test_a_row_is_two_way_unless_its_reverse_is_listed_or_it_is_told(survey):
    content = "A,B,1\nB,A,5\nB,C,2"
    listed = {("A", "B"): 1, ("B", "A"): 5, ("B", "C"): 2}
    assert survey(content).times == listed | {("C", "B"): 2}
    assert survey(content, directed=True).times == listed


@pytest.mark.parametrize("content", ["from,to,oneway\nA,B,Yes\nB,C,", "from,to,two-way\nA,B,0\nB,C,TRUE"])
def test_a_column_of_directions(survey, content):
    assert survey(content).times == {("A", "B"): 1, ("B", "C"): 1, ("C", "B"): 1}


def test_places_may_be_called_start_and_end(survey):
    assert ("Start", "End") in survey("Start,End\nStart,A\nA,End").times


def test_time_wins_over_length_unless_told(survey):
    content = "from,to,length,time (min)\nA,B,100,2"
    assert (survey(content).times["A", "B"], survey(content).raw.unit) == (2, "min")
    assert survey(content, length_key="Length").times["A", "B"] == 100


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("from,to\nHall,A\nhall,A", "'Hall', 'hall' are separate"),
        ("from,to,width\nA,B,2", "'width' is the only column of numbers"),
        ("X,Y\nA,B\nB,C", "line 1 was taken for a title"),
        ("A,2.5\nB,2.5", "a column is missing"),
        ("A,B,1\n#7,B,2", "line 2 was skipped as a comment"),
    ],
)
def test_guesses_are_warned_of(survey, content, warning):
    assert warning in " ".join(survey(content).warnings)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("from,to,length\n", "lists no lanes"),
        ("from,to,length\nA,B,1\n\nB,C,", "line 4: the length is missing"),
        ("from,to,length\nA,B,-1", "line 2: the length -1 is negative"),
        ("from,to,length\nA,B,1,5\nB,C,2", "line 2: the row has 4 cells"),
        ("from,to,length\nA,B,1\nTotal,,1", "line 3: .* both ends"),
        ("from,to,length\nA,B,1\nB,C,2\nExported today", "line 4: .* both ends"),
        ("A,B,far\nB,C,2\nC,D,2", "line 1: the length is 'far'"),
        ("to,length\nA,1\nB,2", "line 1: the columns 'to', 'length'"),
        ("from,to,a,b\nA,B,1,2", r"line 1: any of 'a', 'b' .*graph\.length_key"),
        ("from,to,oneway\nA,B,maybe", "line 2: 'maybe'"),
    ],
)
def test_damage_names_its_line(survey, content, message):
    with pytest.raises(InputError, match=message):
        survey(content)


@pytest.mark.parametrize(
    "titles",
    [
        "InputID,TargetID,Distance",
        "IN_FID,NEAR_FID,NEAR_DIST",
        "start_vid,end_vid,agg_cost",
        "OriginID,DestinationID,Total_Length",
    ],
)
def test_origin_destination_tables(survey, titles):
    rows = ["1,1,0", "1,2,4", "1,3,NULL", "2,1,5", "2,2,0", "2,3,6", "3,1,7", "3,2,", "3,3,0"]
    found = survey("\n".join([f"fid,{titles}", *(f"{number},{row}" for number, row in enumerate(rows))]))
    assert found.times == {("1", "2"): 4, ("2", "1"): 5, ("2", "3"): 6, ("3", "1"): 7}
    assert "2 pairs have no" in found.warnings[0]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("A,B,1\nB,A,1\nB,C,1\nC,B,1\nC,A,1", "but not 'C->A', read as two-way"),
        ("from,to,length\n1,2.0,1\n2,3.0,1", "'2.0', '2' are separate"),
        ("from,to,length,width\n1,2,5,1\n2,3,1\n3,1,4,1", "lacks a 'width' on line 3"),
        ("from,to,length,width\nA,B,5,1\nB,3,1,\nC,A,4,1", "lacks a 'width' on line 3"),
    ],
)
def test_a_row_that_is_unlike_the_rest_is_named(survey, content, warning):
    assert warning in " ".join(survey(content).warnings)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("from,to,length,width,notes\nA,B,5,1,\nB,3.5,1\nC,A,4,1,wet", "line 3: .* '3.5' may be a length"),
        ("from to length width\n1 2 5 1\n2 7 1\n3 1 4 1", "line 3: .* '7' may be a length"),
        ("id,from,to,cost\n1,1,2,3\n2,2,3,3\nTotal,3,5,6", "line 4: this is a row of totals"),
    ],
)
def test_a_number_does_not_become_a_vertex(survey, content, message):
    with pytest.raises(InputError, match=message):
        survey(content)


def test_a_numbered_room_in_a_row_without_remarks_is_a_vertex(survey):
    found = survey("from,to,length,notes\nA,B,5,wet\nB,101,1\nC,A,4,dark")
    assert (found.times["B", "101"], found.warnings) == (1, [])
