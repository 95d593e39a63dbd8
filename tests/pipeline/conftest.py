"""Real commands in a folder of their own, and a reader of the store that shares no code with the pipeline."""

import inspect
import io
import json
import os
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import chdir, closing, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from types import SimpleNamespace
from unittest import mock
from urllib.parse import unquote, urlparse

import psutil
import pytest

DEADLINE = 600


def wait_for(condition, what):
    deadline = time.monotonic() + DEADLINE
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return found


def _read(path):
    return json.loads(path.read_text()) if path.exists() else {}


class Command:
    """A process at the head of its own group, as a shell starts it."""

    def __init__(self, words, folder, log, environment):
        self._log = log
        self._folder = folder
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

    def worker(self, folder, attempt=1):
        """The process that has the job in `folder`, once it does."""

        def taken_up():
            job = _read(self._folder / folder / "job.json")
            return job if job.get("attempts", 0) >= attempt else None

        return psutil.Process(self.until(taken_up, f"attempt {attempt} in {folder}")["pid"])

    def until_planned(self, folder):
        """Wait until the job in `folder` has a plan."""
        pulse = self._folder / folder / ".pulse"
        self.until(lambda: pulse.exists() and _read(pulse)[2], f"a plan in {folder}")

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
        self.environment = {key: value for key, value in os.environ.items() if not key.startswith("MLFLOW")}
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

    def sync(self, *words, code=0):
        """What `ftrv sync` prints. It runs in this process, which loads MLflow only once."""
        from ftrv_pipeline.cli.main import main

        with (
            chdir(self.folder),
            mock.patch.dict(os.environ, self.environment),
            redirect_stdout(io.StringIO()) as printed,
            redirect_stderr(printed),
        ):
            assert main(["sync", *words]) == code, printed.getvalue()
        return printed.getvalue()

    def read(self, path):
        """A JSON file, or {} while it is not there."""
        return _read(self.folder / path)

    def runs(self, database="outputs/mlflow.db"):
        """The runs of a store, straight from its tables, oldest first."""
        if not (self.folder / database).exists():
            return []
        with closing(sqlite3.connect(self.folder / database, timeout=60)) as store:
            rows = store.execute("SELECT run_uuid, name, status, artifact_uri FROM runs ORDER BY start_time")
            return [self._run(store, *row) for row in rows.fetchall()]

    def statuses(self, database="outputs/mlflow.db"):
        """The sorted statuses of the jobs' runs."""
        return sorted(run.status for run in self.runs(database) if run.is_job)

    def close(self):
        for command in self._commands:
            with suppress(psutil.Error):
                if command.process.poll() is None:
                    for child in psutil.Process(command.process.pid).children(recursive=True):
                        with suppress(psutil.Error):
                            child.kill()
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
    """An empty current folder, no store from the environment, and no variable or module left afterwards."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    with mock.patch.dict(os.environ):
        for key in [key for key in os.environ if key.startswith("MLFLOW")]:
            del os.environ[key]
        yield
    for name, module in list(sys.modules.items()):
        if str(vars(module).get("__file__") if inspect.ismodule(module) else "").startswith(str(tmp_path)):
            del sys.modules[name]


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path)
    yield desk
    desk.close()


@pytest.fixture(scope="module")
def module_desk(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("desk"))
    yield desk
    desk.close()


@pytest.fixture
def launch_for():
    """Checks a command line in this process and returns its launch, with nothing run."""
    from ftrv_pipeline.pipeline.config.composition import Composer
    from ftrv_pipeline.pipeline.config.preflight import check_launch
    from ftrv_pipeline.pipeline.main import parse

    return lambda *words: check_launch(Composer(parse(words)))
