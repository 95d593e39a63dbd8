import csv
import io

from ftrv_pipeline.paper.rows import ROWS
from ftrv_pipeline.paper.tables import Line, table_files
from tests.support.markdown import rendered, table_rows
from tests.support.trials import saved, trial

LINES = [
    Line(ROWS[0], [trial(0, saved(2.7, 2.5)), trial(1, saved(2.6, 2.6, 1.25)), trial(2, None)]),
    Line(ROWS[1], [trial(3, saved(2.004, optimal=True, seconds_per_step=None))]),
    Line(ROWS[2], [trial(4, saved(3.84, et_r=8.4))]),
    Line(ROWS[3], [trial(5, None)]),
    Line(ROWS[4], [trial(6, saved(1))], altered=True),
]
FILES = table_files({"optimiser=my_own": {line.row.number: line for line in LINES}})


def test_a_row_shows_its_best_seed_beside_the_paper():
    row = table_rows(FILES["table1.md"])[0]
    assert list(row.items())[:4] == [("row", "1"), ("value", "2.600"), ("paper", "2.720"), ("bound", "1.250")]
    assert list(row.values())[4:-1] == ["2.700", "9.500", "path5", "1", "0", "0"]
    assert FILES["table1.tex"].partition("\\midrule\n")[2].split(" & ")[:19] == [
        *("1", "path5", "1", "0", "0"),
        *("2.72", "2.60", "1.30", "1.25", "--", r"$\infty$", "$<$0.01", "0.0012", "2.720", r"\textbf{2.600}"),
        *("2.700", "2.588", "9.500", "1.250"),
    ]
    assert [bold.text for bold in rendered(FILES["table1.md"]).iter("strong")] == ["2.600"]


def test_no_format_hides_a_row_that_is_missing_failed_or_worse():
    notes = ["1 of 3 failed", "proved optimal", "worse than the paper", "failed", "not the paper's problem"]
    notes += ["not run"] * 2
    records = list(csv.DictReader(io.StringIO(FILES["table1.csv"])))
    body = FILES["table1.tex"].partition("\\midrule\n")[2].partition("\\bottomrule")[0]
    latex = [line.removesuffix(r" \\").split(" & ") for line in body.splitlines()]
    assert [row["notes"] for row in table_rows(FILES["table1.md"])] == notes
    assert [record["notes"] for record in records] == [cells[-1] for cells in latex] == notes
    assert [record["against_paper"] for record in records] == ["better", "equal", "worse", "", "", "", ""]
    assert "Jobs 2, 5: `out of memory`" in FILES["table1.md"]


def test_the_latex_is_plain_and_has_as_many_cells_as_columns():
    text = FILES["table1.tex"]
    columns = text.partition(r"\begin{tabular}{")[2].partition("}")[0]
    lines = [line for line in text.splitlines() if line.endswith(r"\\")]
    assert {line.count("&") + 1 for line in lines[1:]} == {len(columns)}
    assert text.isascii() and r"my\_own" in text and text.count("{") == text.count("}")


def test_several_tables_are_written_apart_and_together():
    files = table_files({"a": {1: Line(ROWS[0]), 27: Line(ROWS[26])}, "b": {}})
    assert {name.partition(".")[0] for name in files} == {"table1", "table4", "tables"}
    assert len(table_rows(files["tables.md"])) == 2 * (7 + 4)
    assert table_files({}) == {}
