import pytest

from ftrv_pipeline.base.errors import InputError
from tests.formats.maps.samples import EDGES


@pytest.fixture
def targets(survey, tmp_path):
    def targets(content):
        (tmp_path / "targets.csv").write_text(content, encoding="utf-8")
        return survey(EDGES, targets=str(tmp_path / "targets.csv")).targets

    return targets


@pytest.mark.parametrize(
    "content",
    [
        "01,1\nRoom 7,2",
        "01\nROOM 7 2",
        "Raum;Gewicht\n01;1\nRoom 7;2",
        "name,floor,score\n01,0,1\nRoom 7,3,2",
        "name,x,y,score\n01,0,0,1\nRoom 7,,,2",
        "priority,room\n,01\n2,Room 7\n2,Room 7",
    ],
)
def test_layouts(targets, content):
    assert targets(content) == {"01": 1, "Room 7": 2}


def test_names_alone(targets):
    assert targets("NA\nRoom 7") == targets("vertex\nNA\nRoom 7") == {"NA": 1, "Room 7": 1}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("vertex,weight", "lists no vertices"),
        ("vertex,weight\n1,2", r"line 2: the map has no vertex '1'\. Did you mean '01'"),
        ("Kafé,2\nNA,1", "line 1: the map has no vertex 'Kafé'"),
        ("vertex,weight\nNA,0", "line 2: 'NA' has weight 0"),
        ("vertex,weight\nNA,high", "line 2: the weight of 'NA' is 'high'"),
        ("vertex,weight\nNA,1\nna,2", "line 3: 'NA' already has weight 1"),
        ("vertex,dwell\nNA,-1", "line 2: 'NA' has dwell -1"),
        ("vertex,a,b\nNA,1,2", "line 1: any of 'a', 'b'"),
    ],
)
def test_damage_names_its_line(targets, content, message):
    with pytest.raises(InputError, match=message):
        targets(content)


def test_one_word_is_a_vertex_or_else_a_file(survey):
    assert survey(EDGES, targets="café").targets == {"Café": 1}
    with pytest.raises(InputError, match="Did you mean 'Café'"):
        survey(EDGES, targets="Cafe")
    with pytest.raises(InputError, match=r"graph\.targets: gone\.csv does not exist"):
        survey(EDGES, targets="gone.csv")


def test_a_column_sets_the_dwell_and_the_key_fills_its_gaps(survey, tmp_path):
    (tmp_path / "targets.csv").write_text("vertex,Dwell time\nNA,2 min\n01,\nRoom 7,0 s")
    found = survey(EDGES.replace("length", "length (m)"), targets=tmp_path / "targets.csv", dwell=2.5, tick=1)
    assert (found.targets, found.graph().dwell) == ({"NA": 1, "01": 1, "Room 7": 1}, {"NA": 120, "01": 3})


def test_a_column_that_may_be_meant_as_dwell_is_named(survey, tmp_path):
    (tmp_path / "targets.csv").write_text("vertex,weight,service time\nNA,1,30")
    found = survey(EDGES, targets=tmp_path / "targets.csv")
    assert not found.dwell and "'service time' is not used" in found.warnings[0]
