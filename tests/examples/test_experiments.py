"""The notebook and the tuning script, each run as a user would."""

import runpy
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import ftrv_pipeline as ftrv
from tests.pipeline.conftest import own_surroundings  # noqa: F401
from tests.support.markdown import table_rows

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_notebook_goes_from_a_policy_to_the_table(tmp_path):
    notebook = nbformat.read(EXAMPLES / "policy_to_table.ipynb", as_version=4)
    for cell in notebook.cells:  # Two graphs and one worker keep the test short.
        cell.source = cell.source.replace("graphs = 7", "graphs = 2")
        cell.source = cell.source.replace("ftrv.launch(", "ftrv.launch('hydra.launcher.n_jobs=1', ")
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    printed = [output.get("text", "") for cell in notebook.cells for output in cell.get("outputs", [])]
    assert "Jobs: 2 finished" in "".join(printed) and "\x1b" not in "".join(printed)
    rows = {row["baselines"]: row for row in table_rows(notebook.cells[-1].outputs[-1].data["text/markdown"])}
    assert list(rows) == ["plan", "sebs", "Oldest"] and rows["Oldest"]["ratio"] == "reference"
    runs = ftrv.read_runs(tmp_path / "outputs")
    for name, row in rows.items():
        mean = runs[f"baselines.{name}.mean_idleness"].mean()
        assert row["graphs"] == "2" and float(row["mean"].split()[0]) == pytest.approx(mean, abs=1e-3)
    stored = ftrv.read_runs(uri=f"sqlite:///{tmp_path}/outputs/mlflow.db")
    assert stored.sort_index(axis="columns").equals(runs.sort_index(axis="columns"))


def test_a_trial_of_optuna_is_tracked_and_scored_by_its_jobs(monkeypatch, capsys):
    problem = ["graph.size=3,4", "agent.count=1", "agent.memory=2", "hydra.launcher.n_jobs=1", "threads=1"]
    monkeypatch.setattr(sys, "argv", ["tune", "--trials", "1", *problem])
    study = runpy.run_path(str(EXAMPLES / "tune_with_optuna.py"))["study"]
    runs = ftrv.read_runs(experiment="tuning")
    assert list(runs["tags.trial"]) == ["0", "0"] and "The best is trial 0" in capsys.readouterr().out
    assert set(runs["optimiser.learning_rate"]) == {study.best_params["learning_rate"]}
    assert study.best_value == pytest.approx(runs["value"].prod() ** 0.5)
