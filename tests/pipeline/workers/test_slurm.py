"""The watch on Slurm's queue, with scripts in the place of squeue and scancel."""

import os
from concurrent.futures import Future

import pytest

from ftrv_pipeline.base.errors import FtrvError
from ftrv_pipeline.pipeline.workers.slurm import SlurmQueue


@pytest.fixture
def queue(tmp_path, monkeypatch):
    """An earlier launch's job 5 stays queued. Our array 7 is gone at the fourth look; the second fails."""
    scripts = {
        "squeue": "echo >> looks; n=$(wc -l < looks); echo 5; [ $n != 2 ] || exit 1; [ $n -ge 4 ] || echo 7",
        "scancel": 'echo "$@" >> cancelled',
    }
    for name, script in scripts.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    def submit(job):
        (tmp_path / "logs" / job).mkdir(parents=True)
        (tmp_path / "logs" / job / f"{job}_submitted.pkl").touch()

    submit("5")
    queue = SlurmQueue("logs/%j", poll_seconds=0.01)
    submit("7_0")
    submit("7_1")
    return queue


def test_jobs_that_leave_the_queue_without_a_word_are_not_waited_for(queue, tmp_path):
    with pytest.raises(FtrvError, match="cancelled, or ran out of time or memory"):
        queue.see_out(Future())
    assert (tmp_path / "looks").read_text().count("\n") == 5


def test_after_one_jobs_failure_the_others_are_waited_for(queue, tmp_path):
    launch = Future()
    launch.set_exception(RuntimeError("job 7_0 failed"))
    with pytest.raises(RuntimeError, match="7_0"):
        queue.see_out(launch)
    assert (tmp_path / "looks").read_text().count("\n") == 4


def test_only_this_launchs_jobs_are_cancelled(queue, tmp_path):
    queue.cancel()
    assert (tmp_path / "cancelled").read_text() == "7\n"
