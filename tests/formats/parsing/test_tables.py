import csv
import io
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.parsing.tables import parse_table
from ftrv_pipeline.formats.parsing.text import Text


def parse(content):
    return parse_table(Text(Path("t.csv"), content))


def cells(content):
    return [row.cells for row in parse(content).rows]


NAMES = st.text('ab1 ,;"é', max_size=5).map(lambda middle: f"x{middle}y")


@given(st.lists(st.tuples(NAMES, NAMES), min_size=1, max_size=6), st.sampled_from(",;\t|"))
def test_what_the_csv_module_writes_is_read_back(pairs, delimiter):
    rows, file = [("from", "to", "length"), *((*pair, "2.5") for pair in pairs)], io.StringIO()
    csv.writer(file, delimiter=delimiter, lineterminator="\n").writerows(rows)
    assert cells(file.getvalue()) == rows


def test_rows_keep_their_lines():
    table = parse('# a "remark\n\nA,"B\nb"\n,\nC,D\n')
    assert [row.line for row in table.rows] == [3, 6]
    assert [row.line for row in table.comments] == [1]


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        ("A B 1,5\nB C 2,5", [("A", "B", "1,5"), ("B", "C", "2,5")]),
        ('"Room 1" B # remark', [("Room 1", "B")]),
        ("Room 1\tRoom 2\nRoom 2\tRoom 3", [("Room 1", "Room 2"), ("Room 2", "Room 3")]),
        ("#1,#2\n#2,#3\n#note", [("#1", "#2"), ("#2", "#3")]),
        ("Cafe\u0301,A\u200b\xa0", [("Café", "A")]),
    ],
)
def test_splitting(content, rows):
    assert cells(content) == rows


def test_an_open_quote_names_its_line():
    with pytest.raises(InputError, match=r"t\.csv, line 2: a quoted cell"):
        parse('A,B\n"B,C\nC,D\n')
