"""Real commands in a folder of their own, and a reader of the store that shares no code with the pipeline."""

import json
import os
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress
from pathlib import Path
from types import SimpleNamespace
from unittest import mock
from urllib.parse import unquote, urlparse

import psutil
import pytest

DEADLINE = 300


def wait_for(condition, what):
    deadline = time.monotonic() + DEADLINE
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return found


class Command:
    """A process at the head of its own group, as a shell starts it."""

    def __init__(self, words, folder, log, environment):
        self._log = log
        with log.open("w") as file:
            self.process = subprocess.Popen(
                words, cwd=folder, env=environment, stdout=file, stderr=file, start_new_session=True
            )

    @property
    def output(self):
        return self._log.read_text()

    def wait(self, code=0):
        assert self.process.wait(DEADLINE) == code, self.output
        assert "Traceback" not in self.output, self.output
        return self.output

    def until(self, condition, what):
        def holds():
            found = condition()
            assert found or self.process.poll() is None, f"ended before {what}:\n{self.output}"
            return found

        return wait_for(holds, what)

    def group(self):
        members = []
        for process in psutil.process_iter():
            with suppress(psutil.Error, ProcessLookupError):
                if os.getsid(process.pid) == self.process.pid and process.status() != psutil.STATUS_ZOMBIE:
                    members.append(process)
        return members

    def workers(self):
        found = []
        for process in self.group():
            with suppress(psutil.Error):
                found += [process] * any("LokyProcess" in word for word in process.cmdline())
        return found

    def signal_group(self, number):
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, number)

    def assert_all_gone(self):
        deadline = time.monotonic() + 20
        while self.group() and time.monotonic() < deadline:
            time.sleep(0.05)
        assert [process.cmdline() for process in self.group()] == []


class Desk:
    """The folder that a user works in."""

    def __init__(self, root):
        self.folder = root / "my desk"
        self.folder.mkdir()
        self.environment = dict(os.environ)
        self._root = root
        self._commands = []

    def spawn(self, *words):
        log = self._root / f"command{len(self._commands)}.log"
        self._commands.append(Command(words, self.folder, log, self.environment))
        return self._commands[-1]

    def pipeline(self, *words):
        return self.spawn(sys.executable, "-m", "ftrv_pipeline", *words)

    def ftrv(self, *words):
        return self.spawn(Path(sys.executable).with_name("ftrv"), *words)

    def read(self, path):
        """A JSON file, or {} while it is not there."""
        path = self.folder / path
        return json.loads(path.read_text()) if path.exists() else {}

    def runs(self, database="outputs/mlflow.db"):
        """The runs of a store, straight from its tables, oldest first."""
        if not (self.folder / database).exists():
            return []
        with closing(sqlite3.connect(self.folder / database, timeout=60)) as store:
            rows = store.execute("SELECT run_uuid, name, status, artifact_uri FROM runs ORDER BY start_time")
            return [self._run(store, *row) for row in rows.fetchall()]

    def close(self):
        for command in self._commands:
            command.signal_group(signal.SIGKILL)
            command.process.wait()

    @staticmethod
    def _run(store, run_id, name, status, artifacts):
        def table(name, columns="key, value"):
            return store.execute(f"SELECT {columns} FROM {name} WHERE run_uuid = ?", [run_id]).fetchall()

        tags = dict(table("tags"))
        return SimpleNamespace(
            id=run_id,
            name=name,
            status=status,
            tags=tags,
            parent=tags.get("mlflow.parentRunId"),
            is_job="ftrv.job" in tags,
            params=dict(table("params")),
            metrics=dict(table("latest_metrics")),
            history=table("metrics", "key, step, value"),
            artifacts=Path(unquote(urlparse(artifacts).path)),
        )


@pytest.fixture(autouse=True)
def own_surroundings(tmp_path, monkeypatch):
    """An empty current folder, no store from the environment, and no variable left set afterwards."""
    monkeypatch.chdir(tmp_path)
    with mock.patch.dict(os.environ):
        for key in [key for key in os.environ if key.startswith("MLFLOW")]:
            del os.environ[key]
        yield


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path)
    yield desk
    desk.close()


@pytest.fixture
def port():
    """A loopback port that nothing listens on."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@pytest.fixture
def plan_for():
    """Checks a command line in this process and returns its plan, with nothing run."""
    from ftrv_pipeline.pipeline.composition import Composer
    from ftrv_pipeline.pipeline.main import parse
    from ftrv_pipeline.pipeline.plan import make_plan

    return lambda *words: make_plan(Composer(parse(words)))
