"""A store that is locked and a disk that is full."""

import re
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path

import pytest

from tests.pipeline.jobs import FILES, assert_true_result


def test_a_locked_store_is_waited_for_briefly_and_filled_in_later_once(desk):
    job = desk.pipeline("optimiser=routes", "hydra.run.dir=job")
    worker = job.worker("job")
    worker.suspend()
    job.until(desk.runs, "the run")
    with closing(sqlite3.connect(desk.folder / "outputs/mlflow.db", timeout=60)) as store:
        store.execute("BEGIN EXCLUSIVE")
        worker.resume()
        printed = job.wait()
    assert "locked" in printed
    assert "ftrv sync job" in printed
    result = assert_true_result(desk.folder / "job")

    assert "1 logged" in desk.sync()
    history = desk.runs()[0].history
    (desk.folder / "job/.logged").unlink()
    desk.sync()
    (run,) = desk.runs()
    assert (run.status, run.metrics["value"], run.history) == ("FINISHED", result["value"], history)
    assert run.parent is None
    assert {path.name for path in run.artifacts.iterdir()} == FILES


def test_a_result_that_finds_the_disk_full_is_saved_elsewhere(desk, tmp_path):
    (desk.folder / "disk").mkdir()
    (tmp_path / "temporary").mkdir()
    desk.environment["TMPDIR"] = str(tmp_path / "temporary")
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    mount = "mount -t tmpfs -o size=2m small disk"
    try:
        subprocess.run([*private, mount], cwd=desk.folder, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("a process cannot mount a small disk of its own here")
    words = ("-m", "ftrv_pipeline", "optimiser=routes", "hydra.run.dir=disk/job")
    job = desk.spawn(*private, f'{mount} && exec "$@"', "sh", sys.executable, *words)
    disk = Path(f"/proc/{job.process.pid}/cwd/disk")
    worker = job.worker(disk / "job")
    worker.suspend()
    with suppress(OSError):
        (disk / "ballast").write_bytes(bytes(4 << 20))
    worker.resume()

    printed = job.wait(1)
    assert "No space left on device" in printed
    result = assert_true_result(Path(re.search(r"The files are in (\S+) instead", printed)[1]))
    (run,) = desk.runs()
    assert (run.status, run.metrics["value"]) == ("FINISHED", result["value"])
    assert (run.artifacts / "strategy.json").is_file()
