import json
import math
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import ftrv_pipeline as ftrv
from ftrv_pipeline.pipeline.tracking.store import Store
from ftrv_pipeline.pipeline.tracking.upload import Uploader
from tests.released.test_files import JOBS, unpack


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def sweep(tmp_path):
    unpack("0_2_0", tmp_path)
    return tmp_path / "outputs" / "sweep"


@pytest.mark.parametrize("release", JOBS)
def test_what_a_release_wrote_reads_alike_from_its_folders_and_its_store(release, tmp_path):
    unpack(release, tmp_path)
    before = contents(tmp_path)
    runs = ftrv.read_runs("outputs").set_index("folder")
    assert sorted(runs.index) == sorted(str(tmp_path / "outputs" / job) for job in JOBS[release])
    for folder, row in runs.iterrows():
        result = json.loads(Path(folder, "result.json").read_text())
        assert (row["value"], row["agent.count"]) == (result["value"], result["settings"]["agent"]["count"])
    swept = runs[runs["launch"] == str(tmp_path / "outputs" / "sweep")]
    assert swept[["job", "optimiser", "graph", "graph.size", "seed"]].values.tolist() == [
        [job, optimiser, "path", 5, 0] for job, optimiser in enumerate(["search", "routes", "paper"])
    ]
    # Two agents that split a path never cover for each other. A single agent has no such figure.
    alone = runs.loc[str(tmp_path / "outputs" / "intruder")]
    assert swept["et_r_max"].iloc[1] == math.inf and math.isnan(alone["et_r_max"])
    assert alone["objective.constants.deadline"] == 2 and math.isnan(swept["seconds_per_step"].iloc[1])
    stored = ftrv.read_runs(uri="sqlite:///outputs/mlflow.db", experiment="ftrv")
    pd.testing.assert_frame_equal(
        stored.drop(columns=["launch", "folder"]), runs.drop(columns="launch").reset_index(drop=True)
    )
    assert contents(tmp_path) == before


def test_failed_and_waiting_jobs_have_rows_with_their_settings(launch_for, tmp_path):
    (tmp_path / "mine" / "optimiser").mkdir(parents=True)
    (tmp_path / "mine" / "optimiser" / "brief.yaml").write_text("name: routes\neffort: 0.1\n")
    words = (
        "-m --config-dir mine optimiser=brief,paper optimiser.effort=2 +tags.why=test hydra.sweep.dir=sweep"
    )
    checked = launch_for(*words.split())
    checked.launch.save()
    uploader = Uploader(Store(checked.launch.store, "ftrv"), checked.launch)
    for job in checked.jobs:
        job.save()
        uploader.log_job(job)
    runs = ftrv.read_runs(tmp_path / "sweep")
    assert runs[["status", "optimiser", "optimiser.effort"]].values.tolist() == [
        ["waiting", "brief", 2],
        ["failed", "paper", 2],
    ]
    assert runs["value"].isna().all() and "effort" in runs["cause"][1] and runs["tags.why"][0] == "test"
    assert ftrv.read_runs()[["job", "status", "cause"]].values.tolist() == [[1, "failed", runs["cause"][1]]]


def test_a_group_is_named_by_its_keys_where_those_replace_the_default_choice(launch_for):
    checked = launch_for("-m", "experiment=table3", "hydra.sweep.dir=sweep")
    for job in checked.jobs:
        job.save()
    runs = ftrv.read_runs("sweep")
    assert set(runs["graph"]) == {"paper_g", "paper_h"} and runs["case"][0] == "row18"


@pytest.mark.parametrize("edit", [{"config": []}, {"config": {}, "overrides": ["= ="]}, {"overrides": 3}])
def test_an_edited_job_file_counts_as_damaged(sweep, edit):
    file = sweep / "1" / "job.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | edit))
    assert list(ftrv.read_runs(sweep)["status"]) == ["finished", "damaged", "finished"]


def test_damaged_jobs_keep_their_rows(sweep):
    (sweep / "0" / "result.json").write_text("{")
    (sweep / "1" / "result.json").unlink()
    shutil.rmtree(sweep / "2")
    runs = ftrv.read_runs(sweep)
    assert list(runs["status"]) == ["damaged"] * 3 and list(runs["job"]) == [0, 1, 2]
    assert all(str(sweep / str(job)) in cause for job, cause in enumerate(runs["cause"]))


def test_a_job_left_from_an_earlier_launch_is_no_part_of_the_sweep(sweep):
    shutil.copytree(sweep / "0", sweep / "10")
    assert len(ftrv.read_runs(sweep)) == 3


def test_one_job_and_a_copy_without_hidden_files_are_read(sweep, tmp_path):
    assert list(ftrv.read_runs(sweep / "2", experiment="ftrv")["optimiser"]) == ["paper"]
    shutil.copytree(sweep, tmp_path / "copy", ignore=shutil.ignore_patterns(".*"))
    assert list(ftrv.read_runs("copy")["optimiser"]) == ["search", "routes", "paper"]


@pytest.mark.parametrize("place", [{"folder": "outputs"}, {"uri": "sqlite:///outputs/mlflow.db"}])
def test_an_unknown_experiment_is_refused_with_the_known_ones(sweep, place):
    with pytest.raises(ftrv.FtrvError, match=r"'other'.*'ftrv'"):
        ftrv.read_runs(**place, experiment="other")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "no MLflow store"),
        ({"uri": "sqlite:///new/mlflow.db"}, "no MLflow store"),
        ({"uri": "sqlite:///empty.db"}, "no MLflow store"),
        ({"uri": "sqlite:///other.db"}, "no MLflow store"),
        ({"uri": "sqlite:///notes.txt"}, "not a database"),
        ({"uri": "mlruns"}, "uri is 'mlruns'"),
        ({"uri": 3}, "uri is 3"),
        ({"folder": "~nobody_here/x"}, "no folder"),
        ({"folder": "nowhere"}, "no folder"),
        ({"folder": "notes.txt"}, "no folder"),
        ({"folder": "."}, "holds no job"),
        ({"folder": 3}, "folder is 3"),
        ({"folder": "sqlite:///other.db"}, "Pass it as uri="),
        ({"folder": ".", "uri": "sqlite:///other.db"}, "Give one of them"),
        ({"folder": ".", "experiment": ["a"]}, "experiment is"),
    ],
)
def test_a_wrong_place_is_refused_and_nothing_is_created(arguments, message, tmp_path):
    Path("empty.db").touch()
    Path("notes.txt").write_text("These notes are no database. " * 9)
    with closing(sqlite3.connect("other.db")) as database:
        database.execute("CREATE TABLE runs (distance)")
    before = contents(tmp_path)
    with pytest.raises(ftrv.FtrvError, match=message):
        ftrv.read_runs(**arguments)
    assert contents(tmp_path) == before
