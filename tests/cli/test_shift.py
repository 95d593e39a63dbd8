"""`ftrv shift`, and the examples of docs/shifts.md."""

import json
import re
import shlex
import shutil
from itertools import pairwise
from pathlib import Path

import pytest

import ftrv_pipeline as ftrv
from ftrv_pipeline.cli.main import main
from ftrv_pipeline.pipeline.config.composition import Composer
from ftrv_pipeline.pipeline.config.preflight import _job_settings
from ftrv_pipeline.pipeline.config.settings import read_settings
from ftrv_pipeline.pipeline.main import parse
from tests.fleet.shift.checker import check
from tests.fleet.shift.sites import ring

PROJECT = Path(__file__).parents[2]


@pytest.fixture
def shift(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(words="", code=0, plan=None):
        ftrv.save_strategy(plan or ring(), "strategy.json")
        usual = "shift strategy.json --run 10min --charge 120 --duration 1h --output day"
        assert main([*usual.split(), *words.split()]) == code
        output = capsys.readouterr()
        return " ".join((output.out + output.err).split())

    return run


def test_every_flag_reaches_the_files(shift):
    Path("starts.csv").write_text("robot,place,charge\nann,E,0.7\n")
    text = shift("--robots ann bob cy dee --starts starts.csv --withdraw bob=20min --reserve 0.25 --seed 7")
    assert text.startswith("4 robots keep 2 on patrol for 60 min, and no visit is late.")
    assert "the reserve is 25%. bob is withdrawn at 20 min" in text
    assert sorted(path.name for path in Path("day").iterdir()) == ["report.html", "routes.csv", "shift.json"]
    stored = json.loads(Path("day/shift.json").read_text())
    assert (stored["format"], stored["version"], stored["seed"], stored["end"]) == ("ftrv-shift", 1, 7, 3600)
    assert stored["battery"] == {"run": 600, "charge": 120, "reserve": 0.25}
    ann, bob, *_ = stored["robots"]
    assert (ann["name"], ann["charge"], ann["path"][0][0], bob["withdrawn"]) == ("ann", 0.7, "E", 1200)
    assert check(ring(), stored).faults == []


@pytest.mark.parametrize(
    ("interval", "verdict"), [(12, "intervals are kept"), (11, "'C' by 1 s (12 against 11)")]
)
def test_it_says_whether_the_intervals_are_kept(shift, interval, verdict):
    assert verdict in shift(plan=ring(intervals={"C": interval}))
    assert json.loads(Path("day/shift.json").read_text())["kept"] is (interval == 12)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--robots a b", "needs 3 robots"),
        ("--withdraw r0", "NAME=TIME"),
        ("--withdraw r0=1 --withdraw r0=2", "each robot once"),
        ("--duration 1day", "duration is '1day'"),
        ("--starts nowhere.csv", "nowhere.csv does not exist"),
        ("--output day.json", "names a file"),
        ("--output . --starts routes.csv", "would replace a file"),
    ],
)
def test_a_refusal_writes_nothing(shift, words, message):
    assert message in shift(words, code=2)
    assert list(Path().iterdir()) == [Path("strategy.json")]


def test_the_page_of_the_plan_is_not_replaced(shift):
    Path("report.html").write_text("the plan")
    assert "holds a plan's report.html" in shift("--output .", code=2)
    assert Path("report.html").read_text() == "the plan"


def run_job(overrides):
    """Do in this process what `python -m ftrv_pipeline` does with these overrides, without the tracking."""
    composer = Composer(parse(overrides))
    settings = read_settings(_job_settings(composer, composer.master))
    result = ftrv.synthesise(settings.problem, settings.optimiser, seed=settings.seed, threads=1)
    ftrv.save_strategy(result, Path(composer.select("hydra.run.dir"), "strategy.json"))


def test_the_examples_in_the_docs_run_and_go_round_the_blocked_lane(tmp_path, monkeypatch, capsys):
    (tmp_path / "examples").mkdir()
    shutil.copy(PROJECT / "examples" / "warehouse.csv", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    page = (PROJECT / "docs" / "shifts.md").read_text(encoding="utf-8")
    for language, code in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if language == "csv":
            Path("starts.csv").write_text(code)
        elif language == "python":
            exec(code, {})
        elif language == "text":
            assert code in capsys.readouterr().out
        for words in map(shlex.split, code.replace("\\\n", "").splitlines() if language == "sh" else ()):
            if words[0] == "ftrv":
                assert main(words[1:]) == 0
            else:
                run_job(words[3:])

    def lanes(folder):
        robots = json.loads(Path("outputs", folder, "shift.json").read_text())["robots"]
        return {frozenset((a[0], b[0])) for robot in robots for a, b in pairwise(robot["path"])}

    assert frozenset(("gate", "north")) in lanes("day") - lanes("rest_of_day")
    stored = json.loads(Path("outputs/rest_of_day/shift.json").read_text())
    found = check(ftrv.load_strategy("outputs/detour/strategy.json"), stored)
    assert found.faults == [] and found.lost_visits == set() and len(found.gaps) == 9
    assert [robot["path"][0][0] for robot in stored["robots"]] == ["ramp", "dock3", "dock4"]
