from pathlib import Path

import pytest

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.parsing.numerals import Numerals
from ftrv_pipeline.formats.parsing.tables import Table
from ftrv_pipeline.formats.parsing.text import Text


def read(cells, delimiter=",", decimal=None):
    table, numbered = Table(Text(Path("t.csv"), ""), delimiter, []), list(enumerate(cells, 1))
    numerals = Numerals(table, numbered, decimal=decimal, setting="graph.decimal")
    return [numerals.read(line, cell, "length") for line, cell in numbered]


@pytest.mark.parametrize(
    ("cells", "delimiter", "values"),
    [
        (["1.250"], ",", [1.25]),
        (["1,250"], ";", [1.25]),
        (["1,250", "0.5"], ";", [1250, 0.5]),
        (["1.250", "2,5"], "\t", [1250, 2.5]),
        (["1 250,5", "1'000", "1,5E+02"], ";", [1250.5, 1000, 150]),
        (["+.5", "\u22122", "\uff11\uff12", "'3"], ",", [0.5, -2, 12, 3]),
    ],
)
def test_the_cells_settle_the_decimal_mark(cells, delimiter, values):
    assert read(cells, delimiter) == values


@pytest.mark.parametrize(("cell", "delimiter"), [("1,250", "\t"), ("1,250", ","), ("1.250", ";")])
def test_a_doubtful_mark_is_not_guessed(cell, delimiter):
    with pytest.raises(InputError, match=r"line 2: .* may mean .*graph\.decimal"):
        read(["3", cell], delimiter)
    assert {read([cell], delimiter, decimal)[0] for decimal in ("point", "comma")} == {1.25, 1250}


@pytest.mark.parametrize("cell", ["", "nan", "inf", "1e999", "1_0", "2,5", "5 m", "1.2.3", "#DIV/0!"])
def test_what_is_no_number(cell):
    with pytest.raises(InputError, match="line 2: the length is"):
        read(["0.5", cell])
