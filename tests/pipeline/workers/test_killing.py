"""Workers and whole sweeps that are killed or interrupted."""

import signal

from tests.pipeline.jobs import ENDLESS, TWO_WORKERS, assert_true_result


def test_a_workers_death_disturbs_no_other_job_and_ctrl_c_saves_both_plans(desk):
    sweep = desk.pipeline("-m", "seed=0,1,2", *ENDLESS, TWO_WORKERS, "hydra.sweep.dir=s")
    victim, bystander = sweep.worker("s/0"), sweep.worker("s/1")
    victim.kill()
    assert sweep.worker("s/0", attempt=2) != victim
    sweep.until_planned("s/0")
    sweep.until_planned("s/1")
    assert sweep.worker("s/1") == bystander

    sweep.signal_group(signal.SIGINT)
    printed = sweep.wait(130)
    sweep.assert_all_gone()
    assert "1 not started, 2 stopped" in printed
    assert "resume=true" in printed
    for folder in ("s/0", "s/1"):
        assert assert_true_result(desk.folder / folder)["status"] == "stopped"
    assert [(run.status, run.tags["ftrv.status"]) for run in desk.runs()] == [("KILLED", "stopped")] * 3
    assert all("value" in run.metrics for run in desk.runs() if run.is_job)


def test_jobs_that_are_wrong_too_large_or_always_killed_fail_alone(desk):
    (desk.folder / "optimiser").mkdir()
    (desk.folder / "optimiser" / "endless.yaml").write_text("name: search\nrestarts: 100000\n")
    (desk.folder / "optimiser" / "wrong.yaml").write_text("name: search\nrestarts: 0\n")
    sweep = desk.pipeline(
        *("-m", "--config-dir", ".", "optimiser=endless,wrong,paper,routes", "graph=grid", "graph.size=4"),
        *("agent.count=6", "kappa=1", TWO_WORKERS, "hydra.sweep.dir=s"),
    )
    for attempt in (1, 2, 3, 4):
        sweep.worker("s/0", attempt).kill()
    printed = sweep.wait(1)
    assert "FAILED #0 optimiser=endless: Its worker was killed 4 times" in printed
    assert "FAILED #1 optimiser=wrong: optimiser.restarts is 0" in printed
    assert "agent.count" in printed.partition("FAILED #2 optimiser=paper: ")[2].splitlines()[0]
    assert [job["status"] for job in desk.read("s/jobs.json")] == ["failed"] * 3 + ["finished"]
    assert desk.statuses() == ["FAILED"] * 3 + ["FINISHED"]
    assert all(
        run.tags["ftrv.cause"] in printed for run in desk.runs() if run.is_job and run.status == "FAILED"
    )
    assert [run.status for run in desk.runs() if not run.is_job] == ["FAILED"]
