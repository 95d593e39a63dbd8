import csv
import io

import pytest

from ftrv_pipeline.formats.table_writers import csv_table, latex_literal, markdown_literal, markdown_table
from tests.support.markdown import rendered, table_rows


@pytest.mark.parametrize(
    "text", ["a|b", r"a\|b", "`a``", "<script>x</script>", "$x$ *y* _z_", "![a](b.png)", "&amp;", "ends\\"]
)
def test_text_in_a_markdown_cell_stays_text(text):
    page = markdown_table(["name", "after"], [[markdown_literal(text), "1"]])
    assert table_rows(page) == [{"name": text, "after": "1"}]
    assert [element.tag for element in rendered(page).find(".//td").iter()] == ["td", "code"]


def test_a_line_break_does_not_end_a_markdown_row():
    assert table_rows(markdown_table(["name"], [[markdown_literal("a\nb")]])) == [{"name": r"a\nb"}]


def test_a_spreadsheet_runs_no_text_and_gets_whole_numbers():
    text = csv_table([{"=key": "=1+1", "name": 'a,"b"\nc', "number": -1 / 3, "none": None}])
    assert list(csv.reader(io.StringIO(text))) == [
        ["'=key", "name", "number", "none"],
        ["'=1+1", 'a,"b"\nc', "-0.3333333333333333", ""],
    ]


def test_latex_commands_are_spelled_out():
    assert latex_literal("\\input{a_b}\n\n5% & $") == r"\textbackslash{}input\{a\_b\} 5\% \& \$"


def test_what_pdflatex_cannot_set_shows_as_its_code():
    assert latex_literal("\u03ba=Cafe\u0301\x07") == "{[}U+03BA]=Café{[}U+0007]"
