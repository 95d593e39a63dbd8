"""A real MLflow server on loopback as the store, for submitit's jobs and for a line that breaks."""

import signal
import socket
import socketserver
import sys
import threading
from contextlib import suppress
from select import select

import pytest

from ftrv_pipeline.pipeline.state.store_location import locate_store
from ftrv_pipeline.pipeline.tracking.connection import QUIET_MLFLOW
from ftrv_pipeline.pipeline.tracking.store import Store
from tests.pipeline.jobs import ENDLESS, FILES, assert_true_result, fetch, free_port

PASSWORD = "walrus-77"


@pytest.fixture(scope="module")
def server(module_desk):
    desk, port = module_desk, free_port()
    desk.environment |= {**QUIET_MLFLOW, "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    command = desk.spawn(
        *(sys.executable, "-m", "mlflow", "server", "--workers", "1", "--host", "127.0.0.1"),
        *(
            "--port",
            str(port),
            "--backend-store-uri",
            "sqlite:///server.db",
            "--artifacts-destination",
            "kept",
        ),
    )
    address = f"http://127.0.0.1:{port}/api/2.0/mlflow/experiments/get?experiment_id=0"
    command.until(lambda: fetch(address), "the server")
    desk.port = port
    return desk


class Relay(socketserver.BaseRequestHandler):
    """Passes bytes between a client and the server for as long as the line is up."""

    def handle(self):
        line = self.server
        with suppress(OSError), socket.create_connection(("127.0.0.1", line.target)) as upstream:
            other = {self.request: upstream, upstream: self.request}
            while (source := select(list(other), [], [])[0][0]) and line.is_up:
                if not (data := source.recv(1 << 16)):
                    return
                other[source].sendall(data)


@pytest.fixture
def line(server):
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as line:
        line.target, line.is_up, line.daemon_threads = server.port, True, True
        threading.Thread(target=line.serve_forever, daemon=True).start()
        yield line
        line.shutdown()


def runs_named(server, name):
    return [run for run in server.runs("server.db") if run.name == name]


def kept_files(server, run):
    return {path.name for path in server.folder.glob(f"kept/*/{run.id}/artifacts/*")}


def assert_no_password(*desks):
    for path in (path for desk in desks for path in desk.folder.parent.rglob("*") if path.is_file()):
        assert PASSWORD.encode() not in path.read_bytes(), path


def test_submitit_logs_to_the_server_and_a_pre_empted_job_continues(server, desk):
    sweep = desk.pipeline(
        *("-m", "hydra/launcher=submitit_local", "optimiser=routes,search", *ENDLESS, "name=submitted"),
        *(f"tracking.uri=http://ann:{PASSWORD}@127.0.0.1:{server.port}", "hydra.sweep.dir=s"),
    )
    sweep.until((desk.folder / "s/1/checkpoint").exists, "a checkpoint")
    first = sweep.worker("s/1")
    first.send_signal(signal.SIGUSR2)
    assert sweep.worker("s/1", attempt=2) != first
    (desk.folder / "s/1/.pulse").unlink()
    sweep.until_planned("s/1")
    sweep.until(lambda: "FINISHED" in [run.status for run in runs_named(server, "submitted")], "job 0")
    sweep.process.send_signal(signal.SIGTERM)
    printed = sweep.wait(143)
    sweep.assert_all_gone()

    runs = sorted(runs_named(server, "submitted"), key=lambda run: run.tags["ftrv.job"])
    assert [run.status for run in runs] == ["FINISHED", "KILLED"]
    assert [run.tags["ftrv.attempts"] for run in runs] == ["1", "2"]
    assert runs[1].metrics["value"] == assert_true_result(desk.folder / "s/1")["value"]
    assert kept_files(server, runs[0]) == FILES
    assert f"127.0.0.1:{server.port}/#/experiments/" in printed
    assert_no_password(desk, server)


def test_a_result_outlives_a_server_that_goes_away_and_is_logged_once(server, line, desk):
    uri = f"http://ann:{PASSWORD}@127.0.0.1:{line.server_address[1]}"
    desk.environment["MLFLOW_TRACKING_URI"] = uri
    job = desk.pipeline("optimiser=routes", "name=cut off", "hydra.run.dir=job")
    worker = job.worker("job")
    worker.suspend()
    job.until(lambda: runs_named(server, "cut off"), "the run")
    line.is_up = False
    worker.resume()
    assert "ftrv sync job" in job.wait()
    result = assert_true_result(desk.folder / "job")
    assert [run.status for run in runs_named(server, "cut off")] == ["RUNNING"]

    printed = desk.sync(code=1)
    assert "The files are kept" in printed
    assert PASSWORD not in printed
    line.is_up = True
    assert "1 logged" in desk.sync()
    assert "Nothing to log" in desk.sync()
    (run,) = runs_named(server, "cut off")
    assert (run.status, run.metrics["value"]) == ("FINISHED", result["value"])
    assert kept_files(server, run) == FILES
    assert_no_password(desk, server)


def test_files_come_back_from_the_server_in_their_folders(server, tmp_path):
    names = ["result.json", "inputs/path/site.csv"]
    for name in names:
        (tmp_path / "sent" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "sent" / name).write_text(name)
    store = Store(locate_store(f"http://127.0.0.1:{server.port}"), "files")
    run = store.start("files", 1.0, {})
    store.upload(run, tmp_path / "sent", ["result.json", "inputs", "absent"])
    store.download(run, tmp_path / "back")
    assert [(tmp_path / "back" / name).read_text() for name in names] == names
    assert len(list((tmp_path / "back").iterdir())) == 2
