"""Small files as other programs save them, where the shared folder has them with their right values."""

import csv
from itertools import pairwise, permutations
from pathlib import Path

import networkx as nx
import pytest

from ftrv_pipeline import Agents, Objective, Problem, Routes, synthesise
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.maps.read import survey_map
from ftrv_pipeline.graphs.options import MapOptions


def shortest_tour(found):
    far = nx.floyd_warshall(nx.DiGraph((*edge, {"weight": time}) for edge, time in found.times.items()))
    first, *others = found.targets
    return min(sum(far[a][b] for a, b in pairwise([first, *order, first])) for order in permutations(others))


def test_counts_and_tours(shared):
    rows = list(csv.DictReader((shared / "inputs" / "expected.csv").read_text().splitlines()))
    read, expected = {}, {}
    for row in rows:
        targets = row["options"].removeprefix("graph.targets=") or None
        options = MapOptions(
            targets=targets.strip("[]").split(",") if targets not in (None, "all") else targets
        )
        if not row["tour"]:
            with pytest.raises(InputError, match=row["or_message"]):
                survey_map(shared / "inputs" / row["file"], options)
            continue
        found = survey_map(shared / "inputs" / row["file"], options)[1]
        read[row["file"]] = (len(found.raw.vertices), len(found.times), round(shortest_tour(found), 6))
        expected[row["file"]] = (int(row["vertices"]), int(row["edges"]), float(row["tour"]))
    assert read == expected
    assert len(read) > 20


@pytest.mark.parametrize("folder", ["waypoints", "sites"])
def test_each_file_gives_its_values_or_names_the_cause(shared, folder, monkeypatch):
    monkeypatch.chdir(shared / "inputs" / folder)
    for row in csv.DictReader(Path("expected.csv").read_text().splitlines()):
        options = MapOptions(tick=1, targets=row["options"].removeprefix("graph.targets=") or None)
        try:
            found = survey_map(row["file"], options)[1]
        except InputError as error:
            assert not row["tour"] and row["or_message"] in str(error)
            continue
        if not row["tour"]:
            assert row["or_message"] in " ".join(found.warnings)
            continue
        objective = Objective("max((ET(v, 0) + tick) * w(v) for v in targets)")
        plan = synthesise(Problem(found.graph(), Agents(1), objective), Routes())
        assert plan.value == float(row["tour"]), row["file"]
        if row["vertices"]:
            assert (len(found.raw.vertices), len(found.times)) == (int(row["vertices"]), int(row["edges"]))
