"""The benchmarks write the manual's figures, and the cheapest of those figures are computed again here."""

import importlib
import re
import shutil
import subprocess
import sys
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from benchmarks import pages, public_maps, worker
from benchmarks.__main__ import main
from benchmarks.run import PROJECT
from benchmarks.suites import SUITES

DOCS = PROJECT / "docs"


def written(suite):
    page = (DOCS / SUITES[suite].page).read_text(encoding="utf-8")
    return page.partition(pages.marker(suite))[2].partition(pages.END)[0]


def rows_of(text):
    lines = [
        [cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines() if line[:1] == "|"
    ]
    return [dict(zip(lines[0], line, strict=False)) for line in lines[2:]]


@pytest.mark.parametrize("name", SUITES)
def test_each_suite_has_its_function(name):
    assert callable(getattr(importlib.import_module(f"benchmarks.suites.{SUITES[name].module}"), name))


def test_each_table_stands_once_on_the_page_that_its_suite_names():
    found = [
        (name, page.name)
        for page in DOCS.glob("*.md")
        for name in re.findall(r"<!-- bench (\w+) -->", page.read_text(encoding="utf-8"))
    ]
    assert sorted(found) == sorted((name, suite.page) for name, suite in SUITES.items() if suite.page)


def test_a_suite_replaces_its_own_table_and_nothing_else(tmp_path, monkeypatch):
    shutil.copytree(DOCS, tmp_path / "docs")
    page = tmp_path / "docs" / "speed.md"
    before = page.read_text(encoding="utf-8")
    monkeypatch.setattr(pages, "PROJECT", tmp_path)

    def measure(run):
        run.table("Command", "Seconds")("nap", 12.3456)
        run.target(False, "It is quick.")

    monkeypatch.setattr("benchmarks.suites.commands.startup", measure)
    assert main(["startup", "--rows", "1", "--strict"]) == 1
    assert page.read_text(encoding="utf-8") == before
    assert main(["startup"]) == main(["startup"]) == 0
    head, _, rest = page.read_text(encoding="utf-8").partition(pages.marker("startup"))
    table, _, tail = rest.partition(pages.END)
    assert rows_of(table) == [{"Command": "nap", "Seconds": "12.35"}]
    assert before.startswith(head) and before.endswith(tail)


def test_cases_of_ones_own_are_solved_beside_a_release(tmp_path):
    (tmp_path / "ring.csv").write_text("from,to,length\na,b,1\nb,c,1\nc,d,1\nd,a,1\n")
    (tmp_path / "cases.csv").write_text(
        "map,agents,objective,optimiser,target\nring.csv,2,patrol,routes,1.5\n"
    )
    words = ["maps", "--maps", tmp_path, "--cases", tmp_path / "cases.csv", "--released", PROJECT]
    printed = subprocess.check_output([sys.executable, "-m", "benchmarks", *words], cwd=PROJECT, text=True)
    # Two agents that face each other on a ring of four visit each vertex every second tick.
    (compared,), (solved,) = (rows_of(part) for part in printed.split("The release took"))
    assert compared["Release"] == compared["Now"] == solved["Value"] == "2"
    assert "reaches 1.5." in printed.partition("These targets were missed:")[2]


def test_seeded_weights_do_not_depend_on_the_order_of_the_vertices():
    # Python's generator with seed 0 begins 0.844, 0.758, 0.421, 0.259; the shares end at 0.6, 0.85 and 1.
    assert worker.seeded_weights(list("dcba"), 0) == {"a": 2, "b": 2, "c": 1, "d": 1}


@pytest.fixture
def publisher(tmp_path, monkeypatch):
    """A server on loopback stands in for the publisher of one map."""
    file = tmp_path / "served/owner/maps/abc/hall.graph"
    file.parent.mkdir(parents=True)
    source = {"repository": "owner/maps", "commit": "abc", "path": "hall.graph"}
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "served"))
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(public_maps, "HOST", f"http://127.0.0.1:{server.server_port}")
    listed = {"hall.graph": source | {"checksum": public_maps.checksum(b"1 2 3")}}
    monkeypatch.setattr(public_maps, "PUBLISHED", listed)
    yield file
    server.shutdown()
    server.server_close()


def test_only_the_listed_map_is_fetched_and_only_when_asked(publisher, tmp_path):
    folder = tmp_path / "maps"
    with pytest.raises(SystemExit, match="Add --fetch"):
        public_maps.find(folder, "hall.graph")
    with pytest.raises(SystemExit, match=r"could not be fetched.*404"):
        public_maps.fetch(folder)
    publisher.write_text("1 2 4")
    with pytest.raises(SystemExit, match="is not the map"):
        public_maps.fetch(folder)
    assert list(folder.iterdir()) == []
    publisher.write_bytes(b"1\r\n2\r\n3\r\n")
    public_maps.fetch(folder)
    assert public_maps.is_as_published(public_maps.find(folder, "hall.graph"))
