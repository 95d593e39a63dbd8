"""A sweep that is killed outright, and resumed while another launch is alive."""

import shutil
import signal
import time

import pytest

from ftrv_pipeline.pipeline.output.results import describe
from ftrv_pipeline.pipeline.resume import History, prepare, recall
from ftrv_pipeline.pipeline.state.job import JobOutcome, load_job
from ftrv_pipeline.pipeline.state.store_location import OUTPUTS
from tests.pipeline.jobs import ENDLESS, SITE, assert_true_result
from tests.released.test_files import unpack

SWEEP = (
    *("-m", "graph=file", "graph.path=site.csv", "agent.memory=3", "kappa=1", "alpha=0.5", "threads=1"),
    *("optimiser=routes,search", "optimiser.restarts=40", "hydra.launcher.n_jobs=1"),
)


@pytest.fixture(scope="module")
def resumed(module_desk):
    desk = module_desk
    (desk.folder / "site.csv").write_text(SITE)
    live = desk.pipeline(*ENDLESS, "name=live", "hydra.run.dir=live")
    held = live.worker("live")
    held.suspend()
    live.until(desk.runs, "its run")

    unbroken = desk.pipeline(*SWEEP, "hydra.sweep.dir=unbroken", "tracking.experiment=other")
    killed = desk.pipeline(*SWEEP, "hydra.sweep.dir=killed")
    killed.until_planned("killed/1")
    slowed = killed.worker("killed/1")

    def has_checkpoint():
        """Let the search run in short turns, so that no machine finishes it before a checkpoint is due."""
        slowed.resume()
        time.sleep(0.03)
        slowed.suspend()
        return (desk.folder / "killed/1/checkpoint").exists()

    killed.until(has_checkpoint, "a checkpoint")
    killed.until(lambda: any("=search " in run.name for run in launched(desk, "killed")), "a run")
    killed.process.kill()
    killed.process.wait()
    slowed.resume()
    killed.assert_all_gone()

    again = desk.pipeline(*SWEEP, "hydra.sweep.dir=again", "resume=true")
    again.worker("again/1")
    desk.first_checkpoint = (desk.folder / "again/1/checkpoint").read_bytes()
    desk.printed = again.wait()
    unbroken.wait()
    desk.live, desk.held = live, held
    return desk


def launched(desk, folder):
    return [run for run in desk.runs() if run.tags["ftrv.launch_folder"] == str(desk.folder / folder)]


def test_only_what_is_missing_is_run_and_the_summary_is_an_unbroken_sweeps(resumed):
    assert "1 finished before, 1 to run" in resumed.printed
    assert resumed.read("again/0/result.json") == resumed.read("killed/0/result.json")
    for name in ("jobs.json", "summary.csv", "summary.md", "tradeoff.png"):
        assert (resumed.folder / "again" / name).read_bytes() == (
            resumed.folder / "unbroken" / name
        ).read_bytes()
    assert resumed.read("again/1/strategy.json") == resumed.read("unbroken/1/strategy.json")


def test_the_long_job_starts_from_its_checkpoint(resumed):
    assert resumed.first_checkpoint == (resumed.folder / "killed/1/checkpoint").read_bytes()
    assert not (resumed.folder / "again/1/checkpoint").exists()


def test_dead_runs_are_closed_and_one_parent_has_the_whole_sweep(resumed):
    parent, finished, dead = launched(resumed, "killed")
    assert [run.status for run in (parent, finished, dead)] == ["KILLED", "FINISHED", "KILLED"]
    parent, continued = launched(resumed, "again")
    assert (parent.status, continued.status) == ("FINISHED", "FINISHED")
    assert finished.parent == continued.parent == parent.id


def test_the_live_job_is_left_alone_until_sigterm_saves_its_plan(resumed):
    assert [run.status for run in launched(resumed, "live")] == ["RUNNING"]
    resumed.held.resume()
    resumed.live.until_planned("live")
    resumed.live.process.send_signal(signal.SIGTERM)
    resumed.live.wait(143)
    resumed.live.assert_all_gone()
    (run,) = launched(resumed, "live")
    assert (run.status, run.metrics["value"]) == (
        "KILLED",
        assert_true_result(resumed.folder / "live")["value"],
    )


def test_results_come_from_the_store_if_their_folders_are_gone_but_not_for_an_edited_map(
    resumed, launch_for, tmp_path
):
    def prepared():
        checked = launch_for(*SWEEP, "resume=true")
        history = recall(checked, OUTPUTS, pytest.fail)
        return [prepare(job, history) for job in checked.jobs]

    shutil.copytree(resumed.folder / "outputs", tmp_path / "outputs", ignore=shutil.ignore_patterns(".*"))
    (tmp_path / "site.csv").write_text(SITE)
    values = [entry["value"] for entry in resumed.read("again/jobs.json")]
    assert [job.result().value for job in prepared()] == values
    (tmp_path / "site.csv").write_text(SITE.replace("dock,pier,1", "dock,pier,2"))
    assert [job.status for job in prepared()] == ["waiting"] * 2


@pytest.mark.parametrize(("name", "is_safe"), [("office", False), ("dwell", True)])
def test_a_released_plan_that_fails_todays_proof_is_skipped_and_said_to_need_planning_again(
    launch_for, tmp_path, name, is_safe
):
    unpack("0_2_0", tmp_path)
    released = load_job(tmp_path / "outputs" / name)
    (job,) = launch_for(*released.overrides, "hydra.run.dir=again").jobs
    job = prepare(job, History({released.identity: [released]}))
    printed = describe([JobOutcome(job, job.result())], is_sweep=False)
    assert job.reused
    assert ("proved free of collisions" in printed, "planned again" in printed) == (is_safe, not is_safe)
