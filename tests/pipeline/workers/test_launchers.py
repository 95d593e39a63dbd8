import os

import pytest

from ftrv_pipeline.base.cores import usable_cores
from ftrv_pipeline.pipeline.workers.launchers import count_workers


@pytest.mark.parametrize(
    ("cores", "jobs", "asked", "threads", "workers"),
    [
        (8, 100, -1, None, 8),
        (8, 3, -1, None, 3),
        (8, 100, -2, None, 7),
        (8, 100, -1, 3, 2),
        (2, 100, -1, 4, 1),
        (8, 100, 5, None, 5),
        (8, 0, -1, None, 1),
    ],
)
def test_workers_share_the_cores(cores, jobs, asked, threads, workers):
    assert count_workers(cores=cores, jobs=jobs, asked=asked, threads=threads) == workers


def test_slurm_lowers_the_cores_but_cannot_raise_them(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert usable_cores() == 1
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "100000")
    assert usable_cores() <= os.cpu_count()


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="no CPU affinity on this system")
def test_affinity_lowers_the_cores():
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        assert usable_cores() == 1
    finally:
        os.sched_setaffinity(0, allowed)
