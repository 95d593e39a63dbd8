"""Small files as other programs save them, where the shared folder has them with their right values."""

import csv
from itertools import pairwise, permutations

import networkx as nx
import pytest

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
