import pytest

from ftrv_pipeline.base.errors import InputError


@pytest.mark.parametrize(
    "titles",
    [
        "cost,reverse_cost",
        "cost,rcost",
        "time,time back",
        "FT_Minutes,TF_Minutes",
        "forward length,backward length",
    ],
)
def test_a_column_for_the_way_back(survey, titles):
    found = survey(f"from,to,{titles}\nA,B,2,7\nB,C,3,-1\nA,C,-1,4")
    assert found.times == {("A", "B"): 2, ("B", "A"): 7, ("B", "C"): 3, ("C", "A"): 4}


def test_the_signs_of_costs_hold_under_another_length(survey):
    content = "source,target,length_m,cost,reverse_cost,cost_s,reverse_cost_s\n1,2,50,0.1,-0.1,5,-5"
    assert survey(content).times == {("1", "2"): 5}
    assert survey(content, length_key="length_m").times == {("1", "2"): 50}


def test_a_blank_way_back_is_no_way_with_a_warning(survey):
    found = survey("from,to,cost,reverse_cost\nA,B,2,")
    assert (found.times, "read as no way" in found.warnings[0]) == ({("A", "B"): 2}, True)


@pytest.mark.parametrize(
    ("title", "cells", "times", "unit"),
    [
        ("length", ("12.5 m", "4"), (12.5, 4), "s"),
        ("length", ('"1,5km"', "300 m"), (1500, 300), "s"),
        ("length (km)", ("2", "10 ft"), (2000, 3.048), "s"),
        ("time", ("2 min", "3 Min."), (2, 3), "min"),
        ("time", ("2 min", "30 s"), (120, 30), "s"),
        ("time (min)", ("2", "30 s"), (2, 0.5), "min"),
        ("duration", ("0:01:30", "1:00:00"), (90, 3600), "s"),
        ("time", ("5m", "1 h"), (300, 3600), "s"),
    ],
)
def test_units_in_cells(survey, title, cells, times, unit):
    found = survey(f"from,to,{title}\nA,B,{cells[0]}\nB,C,{cells[1]}")
    assert (found.times["A", "B"], found.times["B", "C"]) == pytest.approx(times)
    assert found.raw.unit == unit


@pytest.mark.parametrize(
    "content",
    [
        "A,B,2 km\nB,A,3 m",
        ",A,B\nA,0 m,2 km\nB,3 m,0 m",
        '{"directed": true, "edges": [["A", "B", "2 km"], ["B", "A", "3 m"]]}',
    ],
)
def test_units_in_other_layouts(survey, content):
    assert survey(content).times == {("A", "B"): 2000, ("B", "A"): 3}


@pytest.mark.parametrize(
    ("cells", "message"),
    [(("2 km", "4"), "line 3: this 'length' has no unit"), (("2 m", "4 s"), "line 3: .* both m and s")],
)
def test_units_that_do_not_go_together(survey, cells, message):
    with pytest.raises(InputError, match=message):
        survey("from,to,length\nA,B,{}\nB,C,{}".format(*cells))
