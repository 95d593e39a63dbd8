"""Tables as people and spreadsheets save them read the same as clean ones."""

import re

import pytest

from tests.formats.maps.samples import EDGES, MAPS, MATRIX, POINTS, TARGETS


def each_line(change):
    return lambda text: "".join(f"{change(line)}\n" for line in text.splitlines())


def each_cell(change):
    return each_line(lambda line: ",".join(map(change, line.split(","))))


def in_german(text):
    return text.replace(",", ";").replace(".", ",")


def with_remarks(text):
    header, *rows = text.splitlines()
    return "\n".join([f"{header},notes", f"{rows[0]},wet floor", *rows[1:]])


SAVINGS = {
    "excel": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "unicode text": lambda text: text.replace(",", "\t").encode("utf-16"),
    "windows": lambda text: in_german(text).encode("cp1252"),
    "thousands": lambda text: in_german(text).replace("1250", "1.250"),
    "quoted decimals": each_cell(lambda cell: f'"{cell.replace(".", ",")}"'),
    "declared separator": lambda text: "sep=;\n" + in_german(text),
    "title": lambda text: "North wing, as measured\n\n" + text,
    "padded title": lambda text: "North wing;;\n;;\n" + in_german(text),
    "comments": lambda text: f"# measured, roughly\n{text}# end\n",
    "blank rows": lambda text: "\n" + text.replace("\n", "\n,,\n \n"),
    "blank columns": each_line(lambda line: f",{line},,"),
    "padding": each_cell(lambda cell: f" {cell}\xa0"),
    "capitals": lambda text: re.sub(r".*", lambda header: header[0].upper(), text, count=1),
    "kept zeros": lambda text: text.replace("01", '="01"'),
    "decomposed accents": lambda text: text.replace("é", "e\u0301"),
    "reversed columns": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "remarks": with_remarks,
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("clean", [EDGES, MATRIX, POINTS], ids=["edges", "matrix", "points"])
def test_maps(survey, clean, saving):
    assert survey(SAVINGS[saving](clean)).times == survey(clean).times


@pytest.mark.parametrize("saving", SAVINGS)
def test_targets(survey, tmp_path, saving):
    saved = SAVINGS[saving](TARGETS)
    (tmp_path / "targets.csv").write_bytes(saved if isinstance(saved, bytes) else saved.encode())
    targets = survey(EDGES, targets=tmp_path / "targets.csv").targets
    assert targets == {"Café": 2.5, "01": 1, "NA": 1250.5, "Room 7": 3}


@pytest.mark.parametrize("sample", MAPS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_every_format_as_saved_on_windows(survey, sample, encoding):
    _, clean = MAPS[sample]
    saved = f"\n{clean}\n".replace("\n", " \r\n").encode(encoding)
    assert survey(saved).times == survey(clean).times
