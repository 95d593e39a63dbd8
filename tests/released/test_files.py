"""What a release stored keeps opening.

Each archive is the folder in which that release ran its commands of `LAUNCHES`, less the jobs' pictures.
"""

import json
import shutil
import tarfile
from pathlib import Path

import pytest

import ftrv_pipeline as ftrv
from ftrv_pipeline.formats.result_file import load_result
from ftrv_pipeline.formats.strategy_file import load_objective
from tests.pipeline.conftest import Desk

BRIEF = "optimiser.restarts=2 optimiser.steps=30"
SWEEP = f"-m optimiser=search,routes,paper {BRIEF} agent.memory=2"
INTRUDER = f"graph=cycle graph.size=4 graph.wait=true agent.count=1 objective=intruder {BRIEF}"
LAUNCHES = {
    "0_1_0": {
        "sweep": SWEEP,
        "intruder": INTRUDER,
        "job": "graph=file graph.path=site.csv graph.targets=targets.csv agent=autonomous agent.memory=2"
        f" kappa=0.5 alpha=0.25 {BRIEF}",
    },
    "0_2_0": {
        "sweep": SWEEP,
        "intruder": INTRUDER,
        "dwell": "graph=file graph.path=site.csv graph.targets=targets.csv graph.dwell=2 agent.clearance=1"
        f" {BRIEF}",
        "office": "graph=file graph.path=office.yaml graph.speed=1 agent.count=8 agent.clearance=3 alpha=0.5"
        " optimiser=routes",
        "clinic": "graph=file graph.path=clinic.building.yaml graph.targets=clinic_targets.csv agent.count=3"
        " agent.clearance=2 alpha=0.5 optimiser=routes",
    },
}
JOBS = {
    release: ["sweep/0", "sweep/1", "sweep/2", *(name for name in launches if name != "sweep")]
    for release, launches in LAUNCHES.items()
}
each_job = pytest.mark.parametrize(("release", "job"), [(one, job) for one in JOBS for job in JOBS[one]])
each_release = pytest.mark.parametrize("release", LAUNCHES)


def unpack(release, folder):
    with tarfile.open(Path(__file__).with_name(f"desk_{release}.tar.xz")) as archive:
        archive.extractall(folder, filter="data")


@pytest.fixture
def outputs(release, tmp_path):
    unpack(release, tmp_path)
    return tmp_path / "outputs"


@pytest.fixture
def desk(release, tmp_path):
    desk = Desk(tmp_path)
    unpack(release, desk.folder)
    yield desk
    desk.close()


@each_job
def test_a_strategy_has_the_value_of_its_result(outputs, job):
    path, stored = outputs / job / "strategy.json", json.loads((outputs / job / "result.json").read_text())
    evaluation = ftrv.evaluate(ftrv.load_strategy(path), load_objective(path))
    assert (evaluation.value, evaluation.et_max) == pytest.approx((stored["value"], stored["et_max"]))
    result = load_result(outputs / job / "result.json")
    assert all(
        getattr(result, key) == value for key, value in stored.items() if key not in ("format", "version")
    )


@each_job
def test_its_settings_are_the_same_job(outputs, job, monkeypatch):
    from ftrv_pipeline.pipeline.config.composition import Composer
    from ftrv_pipeline.pipeline.config.preflight import check_launch
    from ftrv_pipeline.pipeline.main import parse

    monkeypatch.chdir(outputs.parent)
    stored = json.loads((outputs / job / "job.json").read_text())
    for words in (stored["overrides"], ["--repeat", str(outputs / job)]):
        assert [one.identity for one in check_launch(Composer(parse(words))).jobs] == [stored["identity"]]


@each_release
def test_resume_takes_its_jobs_from_a_moved_store_and_runs_none(release, desk):
    before = {run.id: (run.status, run.params, run.history) for run in desk.runs() if run.is_job}
    released = [desk.read(f"outputs/sweep/{job}/strategy.json") for job in range(3)]
    shutil.rmtree(desk.folder / "outputs/sweep/1")
    desk.pipeline(*SWEEP.split(), "resume=true", "hydra.sweep.dir=again").wait()
    assert [desk.read(f"again/{job}/job.json")["reused"] for job in range(3)] == [True] * 3
    assert [desk.read(f"again/{job}/strategy.json") for job in range(3)] == released
    after = [run for run in desk.runs() if run.is_job]
    assert {run.id: (run.status, run.params, run.history) for run in after} == before
    assert len(after) == len(JOBS[release]) and all(
        (run.artifacts / "result.json").is_file() for run in after
    )


@each_release
def test_sync_logs_none_of_its_jobs_a_second_time(desk):
    before = [run.id for run in desk.runs()]
    desk.ftrv("sync").wait()
    assert [run.id for run in desk.runs()] == before
