"""Launches that are only files, logged to SQLite stores by this process."""

import json
import shutil
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest

from ftrv_pipeline.cli.main import main as ftrv
from ftrv_pipeline.pipeline.host.background import in_background
from ftrv_pipeline.pipeline.state.job import Job
from ftrv_pipeline.pipeline.state.launch import Launch, load_launch
from ftrv_pipeline.pipeline.state.store_location import VIEW_TAG, locate_store
from ftrv_pipeline.pipeline.tracking.connection import StoreError, await_store, connect
from ftrv_pipeline.pipeline.tracking.live_upload import LiveUploader
from ftrv_pipeline.pipeline.tracking.store import Store
from tests.pipeline.conftest import wait_for
from tests.pipeline.jobs import OLD_RESULT


@pytest.fixture
def here(desk, monkeypatch):
    monkeypatch.chdir(desk.folder)
    return desk


def sweep_of(*values, uri=None, kappa=lambda number: 0):
    folder = Path("outputs/s").resolve()
    names = [str(number) for number in range(len(values))]
    common = {"name": "sweep", "command": "", "on_cluster": False, "experiment": "ftrv", "job_folders": names}
    launch = Launch(folder=folder, is_sweep=True, store=locate_store(uri), status="finished", **common)
    launch.save()
    for number, value in enumerate(values):
        job = Job(
            folder=folder / str(number), number=number, name=str(number), label="", overrides=[], config={}
        )
        config = json.loads(OLD_RESULT.read_text())["settings"] | {"kappa": kappa(number)}
        replace(job, config=config, identity=str(number)).ended_as("finished").save()
        result = json.loads(OLD_RESULT.read_text()) | {"value": value, "et_max": value + 1}
        (job.folder / "result.json").write_text(json.dumps(result))
    return launch


def assert_whole(runs, values):
    (parent,), jobs = ([run for run in runs if run.is_job == is_job] for is_job in (False, True))
    assert sorted(run.metrics["value"] for run in jobs) == sorted(values)
    assert {(run.status, run.parent) for run in jobs} == {("FINISHED", parent.id)}
    assert all((run.artifacts / "result.json").is_file() for run in jobs)
    best = min(values)
    assert (parent.status, parent.metrics["value"], parent.metrics["et_max"]) == ("FINISHED", best, best + 1)


def test_what_one_store_has_is_still_logged_to_another_and_to_each_once(here):
    sync = partial(here.sync, "outputs/s")
    launch = sweep_of(5, 3)
    assert "2 logged" in sync("--uri", "sqlite:///first.db")
    assert "2 logged" in sync()
    assert "2 logged" in sync("--uri", "sqlite:///second.db")
    connect(locate_store("sqlite:///first.db")).delete_run(here.runs("first.db")[-1].id)
    assert "Nothing to log" in sync("--uri", "sqlite:///first.db")
    assert load_launch(launch.folder).store == launch.store
    for database in ("first.db", "second.db", "outputs/mlflow.db"):
        assert_whole(here.runs(database), [5, 3])


@pytest.mark.parametrize(
    ("folder", "uri", "database"),
    [("a", "sqlite:///q.db?timeout=30", "q.db"), ("p%20q #č?", None, "outputs/mlflow.db")],
)
def test_the_store_is_the_file_that_the_uri_names(here, monkeypatch, folder, uri, database):
    (here.folder / folder).mkdir()
    monkeypatch.chdir(folder)
    assert sweep_of(4, uri=uri).store == locate_store(f"sqlite:///{database}")
    assert ftrv(["sync", "outputs"]) == 0
    assert_whole(here.runs(f"{folder}/{database}"), [4])
    assert [path.name for path in here.folder.iterdir()] == [folder]
    assert list(here.folder.rglob("*.db*[!k]")) == []
    assert list(here.folder.rglob("*.db")) == [here.folder / folder / database]


def test_the_table_of_runs_has_the_newest_first_under_a_name_that_folds_nothing(here):
    launch = sweep_of(5, 3)
    here.sync("outputs")
    client = connect(launch.store)
    order = json.loads(client.get_experiment("1").tags[VIEW_TAG])["orderByKey"]
    assert "start_time" not in order
    times = [run.info.start_time for run in client.search_runs(["1"], order_by=[f"{order} DESC"])]
    assert times == sorted(times, reverse=True)
    assert len(times) == 3


def test_an_experiment_that_was_made_in_the_ui_takes_files_which_move_with_the_store(here):
    launch = sweep_of(4)
    connect(launch.store).create_experiment("ftrv", "mlflow-artifacts:/1")
    assert ftrv(["sync", "outputs"]) == 0
    shutil.move("outputs", "moved")
    Store(locate_store("sqlite:///moved/mlflow.db"), "ftrv")
    assert_whole(here.runs("moved/mlflow.db"), [4])


def test_deleted_runs_are_made_again_and_a_damaged_job_holds_up_no_other(here):
    launch = sweep_of(5, 3, 1, 4)
    first, *others = launch.jobs()
    (others[1].folder / "result.json").write_text("{")
    uploader = LiveUploader(launch, lambda _: None)
    uploader.report(replace(first, status="running"))
    wait_for(here.statuses, "the first job's run")
    deleted = [run.id for run in here.runs()]
    for run in deleted:
        connect(launch.store).delete_run(run)
    for job in (first, *others):
        uploader.report(job)
    with pytest.raises(StoreError, match=r"the run of job 2 was not written: .*result\.json"):
        uploader.close(launch, lambda: 600)
    assert_whole([run for run in here.runs() if run.id not in deleted and run.name != "2"], [5, 3, 4])


def test_a_store_is_alive_for_as_long_as_it_answers(here, monkeypatch):
    client = connect(locate_store(None))
    monkeypatch.setattr("mlflow.MlflowClient.get_run", lambda _, seconds: time.sleep(seconds))
    monkeypatch.setattr(time, "process_time", lambda: 0.0)
    assert (
        len(await_store(in_background(lambda: [client.get_run(0.1) for _ in range(25)]), lambda: 1.5)) == 25
    )
    with pytest.raises(StoreError, match="does not answer"):
        await_store(in_background(lambda: time.sleep(60)), lambda: 0.1)


def test_a_sweep_over_objectives_has_no_value_and_no_best_job(here):
    sweep_of(5, 3, kappa=lambda number: number)
    here.sync("outputs")
    (parent,) = [run for run in here.runs() if not run.is_job]
    assert set(parent.metrics) == {"jobs_finished", "jobs_failed", "jobs_stopped"}
    assert "ftrv.best_job" not in parent.tags and "2 objectives" in parent.tags["mlflow.note.content"]
