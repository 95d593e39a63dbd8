import csv
from collections import Counter

from ftrv_pipeline.paper.rows import ROUNDING, ROWS


def test_the_tables_have_their_rows_and_the_best_known_values_are_no_worse():
    assert [row.number for row in ROWS] == list(range(1, 28))
    assert Counter(row.table for row in ROWS) == {1: 7, 2: 10, 3: 6, 4: 4}
    assert all(row.best_known <= row.paper_value + ROUNDING for row in ROWS)
    assert all((row.printed.et_r is None) == (row.alpha == 0) for row in ROWS)


def test_the_rows_agree_with_a_separate_transcript(shared):
    with (shared / "paper" / "tables.csv").open() as file:
        records = list(csv.DictReader(file))
    keys = [key for key in records[0] if key not in ("row", "graph", "mode", "lower_bound")]
    for row, record in zip(ROWS, records, strict=True):
        ours = [row.table, row.agents.count, row.agents.memory, row.kappa, row.alpha, *row.printed]
        assert [*ours, row.paper_value, row.best_known] == [
            float(record[key]) if record[key] else None for key in keys
        ]
        assert row.graph.name.replace("path", "P") == record["graph"]
        assert row.agents.coordinated == (record["mode"] == "coordinated")
