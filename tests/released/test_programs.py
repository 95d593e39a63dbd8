"""Programs written against a release keep working. The files beside this one are never edited."""

import json
import shutil
from pathlib import Path

import pytest

import ftrv_pipeline
from tests.released.surface import flags, members, parameters

HERE = Path(__file__).parent
RELEASES = ["0_1_0", "0_2_0"]
SURFACES = {release: json.loads((HERE / f"surface_{release}.json").read_text()) for release in RELEASES}


def released_names(kind):
    return [(release, name) for release in RELEASES for name in SURFACES[release][kind]]


@pytest.mark.parametrize("release", RELEASES)
def test_the_programs_of_its_manual_run(release, tmp_path, monkeypatch, capsys):
    shutil.copytree(HERE.parents[1] / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    exec((HERE / f"programs_{release}.txt").read_text(), {})
    printed = capsys.readouterr().out
    assert "fixed routes" in printed and "Waypoint(name=" in printed
    written = {file.name for file in (tmp_path / "outputs" / "clinic").iterdir()}
    assert written == {"strategy.json", "strategy.png", "report.html"}


@pytest.mark.parametrize(("release", "name"), released_names("parameters"))
def test_a_name_keeps_its_parameters_and_members(release, name):
    thing, released = getattr(ftrv_pipeline, name), SURFACES[release]["parameters"][name]
    now = parameters(thing)
    assert {key: now.get(key) for key in released} == released
    assert [key for key in now if key not in released and now[key][1] == "required"] == []
    assert set(SURFACES[release]["members"][name]) <= set(members(thing))


@pytest.mark.parametrize(("release", "command"), released_names("flags"))
def test_a_command_keeps_its_flags(release, command):
    assert set(SURFACES[release]["flags"][command]) <= set(flags(command))
