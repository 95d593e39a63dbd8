"""Command lines and checks that the tests of real processes share."""

import json
import os
import socket
from dataclasses import replace
from pathlib import Path
from unittest import mock
from urllib.request import ProxyHandler, build_opener

import pytest

from ftrv_pipeline.formats.strategy_file import load_strategy
from ftrv_pipeline.pipeline.state.launch import PERMIT
from ftrv_pipeline.pipeline.workers import products, worker
from tests.support.naive import Naive

TWO_WORKERS = "hydra.launcher.n_jobs=2"
ENDLESS = ("agent.memory=3", "kappa=1", "alpha=0.5", "optimiser.restarts=100000", "optimiser.steps=20")
"""Its plans never meet the lower bound, so only a signal ends it."""
FILES = {"strategy.json", "result.json", "strategy.png", "report.html", "curve.csv", "job.json"}
SITE = "from,to,length\ngate,yard,1\nyard,shed,2\nshed,dock,1\nyard,dock,2\ndock,pier,1\n"
OLD_RESULT = Path(__file__).parents[1] / "formats" / "data" / "result_version_1.json"


def work(checked):
    """Run a launch's one job in this process, with no drawing. As on a cluster, it has no supervisor."""
    (job,), launch = checked.jobs, replace(checked.launch, on_cluster=True)
    job.save()
    (launch.folder / PERMIT).touch()
    with mock.patch.object(products, "_draw", return_value=[]):
        return worker.work_on(job.folder, worker.WorkOrder(launch, os.getpid(), 1, []))


def assert_true_result(folder):
    """The worst mean wait in the result file is that of the saved strategy, by a dense solve."""
    strategy = load_strategy(folder / "strategy.json")
    result = json.loads((folder / "result.json").read_text())
    naive = Naive(strategy)
    waits = [naive.max(lambda ET, VT, MISS, v=target: ET(v, 0)) for target in strategy.graph.targets]
    assert result["et_max"] == pytest.approx(max(waits), rel=1e-6)
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def fetch(address):
    """The body of a page on loopback, or None while nothing answers."""
    try:
        with build_opener(ProxyHandler({})).open(address, timeout=120) as page:
            return page.read()
    except OSError:
        return None
