import networkx as nx
import pytest

from ftrv_pipeline.errors import InputError
from tests.formats.maps.samples import EDGES, two_way


def test_names_stay_as_they_are(survey):
    assert survey(EDGES).times == two_way({("Café", "01"): 2.5, ("01", "NA"): 1250.5, ("NA", "Room 7"): 0})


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
    assert survey(content).times == two_way({"AB": 2, "BC": 3})


@pytest.mark.parametrize("data", [True, ["weight"]])
def test_what_networkx_writes(survey, data):
    graph = nx.les_miserables_graph()
    expected = two_way({(tail, head): weight for tail, head, weight in graph.edges(data="weight")})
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
