"""Two sweeps that start together on a new store, and what a user then does with them."""

import json
import re
import shutil
import signal

import pytest

from ftrv_pipeline.base.cores import usable_cores
from tests.pipeline.jobs import FILES, SITE, TWO_WORKERS, assert_true_result, fetch, free_port, work

BRIEF = ("optimiser.restarts=2", "optimiser.steps=30")


@pytest.fixture(scope="module")
def swept(module_desk):
    desk = module_desk
    (desk.folder / "site.csv").write_text(SITE)
    searches = desk.pipeline(
        *("-m", "graph=file", "graph.path=site.csv", "agent.memory=2", "kappa=0,1", "alpha=0,0.5", *BRIEF),
        *(TWO_WORKERS, "hydra.sweep.dir=outputs/searches"),
    )
    routes = desk.pipeline(
        *("-m", "graph=cycle", "graph.size=6", "optimiser=routes", "agent.count=1,2", "tags={site:ring}"),
        *("hydra.launcher.n_jobs=1", "hydra.sweep.dir=outputs/routes"),
    )
    desk.printed = searches.wait()
    routes.wait()
    searches.assert_all_gone()
    return desk


def jobs_of(desk, folder):
    runs = [run for run in desk.runs() if run.tags["ftrv.launch_folder"].endswith(folder)]
    (parent,) = [run for run in runs if not run.is_job]
    return parent, sorted((run for run in runs if run.is_job), key=lambda run: run.tags["ftrv.job"])


def test_each_sweep_has_one_parent_with_all_its_jobs(swept):
    assert [run.status for run in swept.runs()] == ["FINISHED"] * 8
    for folder, count in [("searches", 4), ("routes", 2)]:
        parent, jobs = jobs_of(swept, folder)
        assert [job.parent for job in jobs] == [parent.id] * count
        assert parent.metrics["jobs_finished"] == count
        # The searches have four objectives, so none of them is the best.
        best = min(job.metrics["value"] for job in jobs) if folder == "routes" else None
        assert parent.metrics.get("value") == best
        assert len(json.loads((parent.artifacts / "jobs.json").read_text())) == count


def test_a_run_holds_its_settings_figures_curves_and_files(swept):
    for number, run in enumerate(jobs_of(swept, "searches")[1]):
        folder = swept.folder / "outputs" / "searches" / str(number)
        result = assert_true_result(folder)
        kappa, alpha = ["0", "1"][number // 2], ["0", "0.5"][number % 2]
        assert run.name == f"site kappa={kappa} alpha={alpha} (2 coordinated)"
        expected = {"kappa": kappa, "alpha": alpha, "seed": "0", "agent.memory": "2", "graph.kind": "file"}
        assert expected.items() <= run.params.items()
        assert {"version.python", "version.torch", "version.ftrv-pipeline"} <= set(run.tags)
        assert run.metrics["value"] == run.metrics["best"] == pytest.approx(result["value"], rel=1e-9)
        # The routes of job 2 meet the bound, so it needs no descent.
        steps = {step for key, step, _ in run.history if key == "loss"}
        assert (result["optimal"] and not steps) if number == 2 else len(steps) >= 30
        for name in FILES:
            assert (run.artifacts / name).read_bytes() == (folder / name).read_bytes()
        assert re.search(rf"{number} +kappa={kappa} alpha={alpha} +{result['value']:.6g} ", swept.printed), (
            swept.printed
        )
    assert "outputs/searches" in swept.printed
    assert "ftrv ui" in swept.printed


def test_agents_evenly_spaced_on_a_ring_and_a_figure_that_does_not_apply(swept):
    alone, pair = jobs_of(swept, "routes")[1]
    assert (alone.metrics["value"], pair.metrics["value"]) == pytest.approx((5, 2))
    assert "et_r_max" not in alone.metrics
    assert "et_r_max" in alone.tags["ftrv.infinite_or_absent"]
    assert alone.tags["site"] == "ring"


def test_two_workers_share_the_cores(swept):
    jobs = [swept.read(f"outputs/searches/{number}/job.json") for number in range(4)]
    assert len({job["pid"] for job in jobs}) >= 2
    assert {job["threads"] for job in jobs} == {max(1, usable_cores() // 2)}


def test_a_run_is_repeated_from_its_artifacts_alone(swept, launch_for, tmp_path):
    run = jobs_of(swept, "searches")[1][3]
    shutil.copytree(run.artifacts, tmp_path / "earlier")
    (swept.folder / "site.csv").unlink()
    job = work(launch_for("--repeat", "earlier/result.json"))
    then, now = (json.loads((folder / "strategy.json").read_text()) for folder in (run.artifacts, job.folder))
    assert now["teams"] == then["teams"]
    assert (job.identity, job.result().value) == (run.tags["ftrv.identity"], run.metrics["value"])


def test_the_ui_shows_the_artifacts_of_a_moved_folder(swept, desk):
    run = jobs_of(swept, "routes")[1][0]
    shutil.copytree(swept.folder / "outputs", desk.folder / "outputs")
    (desk.folder / "outputs" / run.artifacts.relative_to(swept.folder / "outputs") / "moved.txt").touch()
    port = free_port()
    ui = desk.ftrv("ui", "--port", str(port))
    ui.until(lambda: "Ctrl-C" in ui.output, "the address")
    assert f"http://127.0.0.1:{port}/#/experiments/1/runs?workflowType=machine_learning" in ui.output
    listed = json.loads(fetch(f"http://127.0.0.1:{port}/api/2.0/mlflow/artifacts/list?run_id={run.id}"))
    assert {file["path"] for file in listed["files"]} == {*FILES, "moved.txt"}
    ui.process.send_signal(signal.SIGTERM)
    ui.wait()
    assert fetch(f"http://127.0.0.1:{port}/health") is None
