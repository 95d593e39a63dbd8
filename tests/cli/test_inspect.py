import json
import os
import subprocess
import sys
from dataclasses import fields

import pytest

from ftrv_pipeline.cli.main import main
from ftrv_pipeline.graphs.options import MapOptions
from tests.formats.maps.samples import EXAMPLES
from tests.graphs.roadmap.floors import hall, save

CLINIC = EXAMPLES / "clinic.building.yaml"


@pytest.fixture
def inspect(capsys):
    def inspect(*words):
        assert main(["inspect", *map(str, words)]) == 0
        output = capsys.readouterr().out
        return json.loads(output) if "--json" in words else output

    return inspect


@pytest.fixture
def streets(tmp_path):
    (tmp_path / "streets.csv").write_text("from,to,length\nA,B,1.5\nA,B,9\nB,A,2.5\nB,C,7\n")
    return tmp_path / "streets.csv"


def test_counts_in_json(inspect):
    facts = inspect(CLINIC, "--json", "--targets", EXAMPLES / "clinic_targets.csv")
    assert [facts[key] for key in ("vertices", "edges", "targets", "components")] == [21, 43, 7, 1]
    assert (facts["unit"], facts["levels"], facts["problem"]) == ("s", ["ground", "upper"], None)


def test_the_text_tells_what_was_assumed(inspect):
    output = inspect(CLINIC, "--lift-time", 30)
    for part in (
        "43 directed (1 one-way)",
        "0.05 m on ground",
        "A lift takes 30 s",
        "Lane graph 0",
        "adds 0.0%",
    ):
        assert part in output


def test_a_map_that_allows_no_patrol_can_be_inspected(inspect, streets):
    facts = inspect(streets, "--json", "--edges", "--directed", "--tick", 1)
    assert (facts["vertices"], facts["edges"], facts["parallel_edges_merged"]) == (3, 3, 1)
    assert (facts["component_sizes"], facts["stranded_targets"]) == ([2, 1], ["C"])
    assert facts["planned"]["rounding_loss"] == pytest.approx(5 / 4 - 1)
    assert facts["edge_list"] == [["A", "B", 1.5, 2], ["B", "A", 2.5, 3], ["B", "C", 7, None]]
    assert "Problem: Agents cannot" in inspect(streets, "--directed")


def test_a_map_without_any_cycle_can_be_inspected(inspect, streets):
    assert "can never come back" in inspect(streets, "--directed", "--closed", "B->A", "--edges")


def test_lists_on_the_command_line(inspect, streets):
    facts = inspect(streets, "--json", "--targets", "A,B", "--closed", "B,C")
    assert (facts["weights"], facts["closed_edges"], facts["planned"]["vertices"]) == ({"A": 1, "B": 1}, 2, 2)


def test_every_map_option_has_a_flag(capsys):
    with pytest.raises(SystemExit):
        main(["inspect", "--help"])
    usage = capsys.readouterr().out
    assert [
        field.name for field in fields(MapOptions) if f"--{field.name.replace('_', '-')}" not in usage
    ] == []


def test_a_missing_file(capsys, tmp_path):
    assert main(["inspect", str(tmp_path / "gone.csv")]) == 2
    assert "gone.csv does not exist" in capsys.readouterr().err


def test_nothing_heavy_is_imported_and_any_terminal_will_do(tmp_path):
    (tmp_path / "map.csv").write_text("from,to\nCafé,Hall\n", encoding="utf-8")
    script = (
        "import sys; from ftrv_pipeline.cli.main import main; main(['inspect', sys.argv[1]]);"
        "print(sorted({'torch', 'numba', 'mlflow', 'matplotlib', 'hydra', 'scipy'} & set(sys.modules)))"
    )
    output = subprocess.check_output(
        [sys.executable, "-c", script, tmp_path / "map.csv"], env={**os.environ, "PYTHONIOENCODING": "ascii"}
    )
    assert rb"Caf\xe9" in output
    assert output.endswith(b"[]\n")


def test_a_picture_is_drawn_but_never_over_the_maps_own_image(tmp_path, capsys):
    path = str(save(tmp_path, hall(4, 0), image="floor.png"))
    before = (tmp_path / "floor.png").read_bytes()
    for name, message in (("floor.png", "the map's own image"), ("floor.yaml", "ends in .png")):
        assert main(["inspect", path, "--picture", str(tmp_path / name)]) == 2
        assert message in capsys.readouterr().err
    assert main(["inspect", path, "--json", "--dwell", "5", "--picture", str(tmp_path / "read.svg")]) == 0
    assert json.loads(capsys.readouterr().out)["dwell"] == {"t1": 5}
    assert (
        "<!-- t1 -->" in (tmp_path / "read.svg").read_text()
        and (tmp_path / "floor.png").read_bytes() == before
    )
