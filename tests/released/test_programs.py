"""Programs written against a release keep working. The files beside this one are never edited."""

import json
import shutil
from pathlib import Path

import pytest

import ftrv_pipeline
from tests.released.surface import flags, members, parameters

HERE = Path(__file__).parent
SURFACE = json.loads((HERE / "surface_0_1_0.json").read_text())


def test_the_programs_of_its_manual_run(tmp_path, monkeypatch, capsys):
    shutil.copytree(HERE.parents[1] / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    exec((HERE / "programs_0_1_0.txt").read_text(), {})
    printed = capsys.readouterr().out
    assert "fixed routes" in printed and "Waypoint(name=" in printed
    written = {file.name for file in (tmp_path / "outputs" / "clinic").iterdir()}
    assert written == {"strategy.json", "strategy.png", "report.html"}


@pytest.mark.parametrize("name", SURFACE["parameters"])
def test_a_name_keeps_its_parameters_and_members(name):
    thing, released = getattr(ftrv_pipeline, name), SURFACE["parameters"][name]
    now = parameters(thing)
    assert {key: now.get(key) for key in released} == released
    assert [key for key in now if key not in released and now[key][1] == "required"] == []
    assert set(SURFACE["members"][name]) <= set(members(thing))


@pytest.mark.parametrize("command", SURFACE["flags"])
def test_a_command_keeps_its_flags(command):
    assert set(SURFACE["flags"][command]) <= set(flags(command))
