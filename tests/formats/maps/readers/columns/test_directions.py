import json

import pytest

from ftrv_pipeline.base.errors import InputError

RING = {("A", "B"), ("B", "C"), ("A", "C"), ("C", "A")}
SPELLINGS = [
    ("direction", "Forward", "backward", "both"),
    ("Travel direction", "->", "<-", "<->"),
    ("dir", "FT", "TF", "B"),
    ("dir", "1", "-1", "0"),
    ("direction", "one-way", "reverse", "Two way"),
    ("oneway", "yes", "-1", "no"),
    ("one_way", "1.0", "-1.0", "0.0"),
    ("ONEWAY", "F", "T", "B"),
    ("isOneWay", "TRUE", "reversed", ""),
    ("bidirectional", "no", "backward", "yes"),
]
ENDS = [("A", "B"), ("C", "B"), ("A", "C")]


@pytest.mark.parametrize("spelling", SPELLINGS, ids="/".join)
def test_tables_and_json_agree_on_each_spelling(survey, spelling):
    title, *values = spelling
    rows = [
        {"from": tail, "to": head, title: value} for (tail, head), value in zip(ENDS, values, strict=True)
    ]
    table = f"from,to,{title}\n" + "\n".join(",".join(row.values()) for row in rows)
    for content in (table, json.dumps({"edges": rows})):
        found = survey(content)
        assert (set(found.times), found.warnings) == (RING, [])


def test_gephis_type_column_but_no_other(survey):
    assert len(survey("Source,Target,Type\nA,B,Directed\nB,C,Undirected").times) == 3
    assert len(survey("Source,Target,Type\nA,B,door\nB,C,stairs").times) == 4


def test_arcgis_closes_a_lane_with_n(survey):
    assert set(survey("from,to,oneway\nA,B,FT\nB,C,N").times) == {("A", "B")}


def test_a_two_way_row_stays_two_way_beside_a_slower_one_way_row(survey):
    assert survey("from,to,length,oneway\nA,B,1,no\nB,A,5,yes").times["B", "A"] == 1
    assert survey("from,to,length,oneway\nA,B,1,no\nB,A,5,no").times["B", "A"] == 5


@pytest.mark.parametrize("values", [("N", "SW"), ("0", "2")])
def test_a_direction_that_means_something_else_is_named(survey, values):
    found = survey("from,to,length,direction\nA,B,1,{}\nB,C,1,{}".format(*values))
    assert len(found.times) == 4
    assert "a direction of lanes: 'direction'" in found.warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("from,to,direction\nA,B,forward\nB,C,up", "line 3: 'up' under 'direction'"),
        ("from,to,oneway\nA,B,t\nB,C,f", "line 2: 't' under 'oneway'"),
        ("from,to,oneway,direction\nA,B,yes,both", "line 2: 'direction', 'oneway' disagree"),
    ],
)
def test_what_is_unclear_is_refused(survey, content, message):
    with pytest.raises(InputError, match=message):
        survey(content)
