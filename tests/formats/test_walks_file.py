import pytest

from ftrv_pipeline.base.errors import FtrvError
from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.formats.walks_file import read_walks
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.graphs.options import MapOptions
from ftrv_pipeline.graphs.raw_map import Notes
from ftrv_pipeline.strategies.strategy import Strategy
from ftrv_pipeline.strategies.walks import walk_team

LANES = {("01", "Ward A"): 2, ("Ward A", "Küche"): 3, ("Küche", "NA"): 1, ("NA", "01"): 9}
GRAPH = Graph(LANES | {edge[::-1]: ticks for edge, ticks in LANES.items()}, {"01": 1}, tick=0.5)
PLAN = Strategy(GRAPH, (walk_team(GRAPH, ["01", "Ward A", "Küche", "NA"]), walk_team(GRAPH, ["NA", "01"], 3)))


@pytest.fixture
def read(tmp_path):
    def from_text(text, encoding="utf-8", graph=GRAPH, **options):
        (tmp_path / "walks.csv").write_bytes(text.encode(encoding))
        source = Source.open(tmp_path / "walks.csv", MapOptions(), Notes(), graph.vertices)
        return read_walks(source, graph, **options)

    return from_text


@pytest.mark.parametrize(
    "text",
    [
        "01,Ward A,Küche,NA\nNA,01,@1.5\n",
        "01,Ward A,Küche,NA,mind the step\nNA,01,@1.5\n",
        "01,Ward A,Küche,NA,by day\nNA,01,@1.5,,checked\n",
        "1st,2nd,3rd,4th,Notes\n01,Ward A,Küche,NA\nNA,01,@1.5,,checked\n",
        "01, Ward A, Küche, NA, 01\r\n\r\nNA, 01, NA, @1.5,\r\n",
        "# Night shift\n01;ward a;KÜCHE;NA\nNA;01;@1,5;\n",
        "Night shift,,,,\n01,,Ward A,Küche,NA\nNA,,01,@1.5,\n",
        "01\tWard A\tKüche\tNA\nNA\t01\t@1.5",
        '01 -> "Ward A" -> Küche -> NA\nNA 01 @1.5',
        "agent,vertex,offset\na,01\na,Ward A\nb,NA,1.5\na,Küche\na,NA\nb,01,1.5\n",
        "Night shift\n\nStop;Robot;Offset (s)\n01;1;0\nWard A;;\nKüche;;\nNA;;\nNA;2;1,5\n01;;\n;;\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_every_spelling_is_the_same_plan(read, text, encoding):
    assert read(text, encoding) == PLAN


def test_shortest_paths_follow_time_and_not_the_number_of_edges(read):
    expected = walk_team(GRAPH, ["01", "Ward A", "Küche", "Ward A"])
    assert read("01,Küche", shortest_paths=True).teams == (expected,)


def test_an_agent_may_stand_where_the_map_lets_it(read):
    graph = Graph({**GRAPH.edges, ("NA", "NA"): 1}, GRAPH.targets)
    plan = read("NA\n01,NA,NA\n01,NA", graph=graph)
    assert plan.teams[:2] == (walk_team(graph, ["NA"]), walk_team(graph, ["01", "NA", "NA"]))


@pytest.mark.parametrize(
    ("text", "vertices", "offset"),
    [
        ("A,B,C,B", "AAABBBCBBB", 0),
        ("A,B,C,(B),@4", "AAABBBCB", 4),
        ("A,C", "AAABCB", 0),
        ("agent,vertex\na,A\na,( b )\na,C\na,B", "AAABCBBB", 0),
        ("A,A,B,C,C,B", "AAABBBCCBBB", 0),
        ("A,A,A,A,B,C,B,B", "AAAABCBB", 0),
        ("A,(B),A,A", "AABA", 0),
        ("A", "A", 0),
    ],
)
def test_listed_stops_are_inspected_unless_the_walk_says_otherwise(read, text, vertices, offset):
    graph = Graph(
        {tuple(edge): 1 for edge in ("AB", "BA", "BC", "CB", "CC")}, {"A": 1}, dwell={"A": 2, "B": 2}
    )
    assert read(text, graph=graph, shortest_paths=True).teams == (walk_team(graph, vertices, offset),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("01,NA\n1,NA", "line 2: the map has no vertex '1'. Did you mean '01'?"),
        ("01,Ward B\nNA,Kuche", "no vertex 'Ward B'. Did you mean"),
        ("01,Küche", "line 1: no edge leads from '01' to 'Küche'. List the stops between"),
        ("01,Ward A,Küche", "no edge leads from 'Küche' to '01'"),
        ("01,NA,NA", "stays at 'NA'. Add --wait"),
        ("01,,NA\n01,NA", "a cell between two stops is empty"),
        ("01,NA,@soon", "the offset is 'soon'"),
        ("01,NA,@-1", "the offset is -1"),
        ("->", "the walk has no stop"),
        ("agent,vertex\na,01\nTotal,", "line 3: the row has no vertex"),
        ("agent,vertex\n", "lists no walk"),
        ("vertex,agent\n01,\nNA,a", "line 2: the stop belongs to no agent"),
        ("agent,vertex,offset\na,01,1\na,NA,2", "line 3: the agent already has the offset 1"),
        ("01,NA\n" * 65, "65 walks, and the limit is 64"),
        ('{"format": "ftrv-strategy"}', "leave out --map"),
    ],
    ids=lambda text: text[:24],
)
def test_a_mistake_is_named_with_its_place(read, text, message):
    with pytest.raises(FtrvError) as caught:
        read(text)
    assert message in str(caught.value) and "walks.csv" in str(caught.value)
