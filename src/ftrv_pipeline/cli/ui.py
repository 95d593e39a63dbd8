"""`ftrv ui`: the MLflow UI on this project's store, on loopback."""

import argparse
import os
import signal
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing, suppress

from ftrv_pipeline.base.errors import FtrvError, InputError
from ftrv_pipeline.pipeline.host.passwords import real_uri, scrub
from ftrv_pipeline.pipeline.state.store_location import (
    VIEW,
    VIEW_TAG,
    StoreLocation,
    experiment_page,
    follow_moved_artifacts,
    locate_store,
)
from ftrv_pipeline.pipeline.tracking.connection import QUIET_MLFLOW

_HOST = "127.0.0.1"
_PORTS = range(5000, 5020)


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("--uri", help="the store (default: MLFLOW_TRACKING_URI, else outputs/mlflow.db)")
    parser.add_argument("--port", type=int, help=f"the port (default: the first free one from {_PORTS[0]})")


def run(arguments: argparse.Namespace) -> int:
    """Serve until Ctrl-C or SIGTERM."""
    location = locate_store(arguments.uri)
    if location.is_server:
        print(f"The store is a server with a UI of its own: {location.uri}")
        return 0
    experiment = _latest_experiment(location)
    port = _free_port(arguments.port)
    address = f"http://{_HOST}:{port}"
    environment = {
        **QUIET_MLFLOW,
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        "MLFLOW_ENABLE_AI_GATEWAY": "false",
        **os.environ,
        "MLFLOW_BACKEND_STORE_URI": real_uri(location.uri) or location.uri,
    }
    command = [sys.executable, "-m", "mlflow", "server", "--workers=1", f"--host={_HOST}", f"--port={port}"]
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    print(f"Starting the MLflow UI on {location.uri} ...", flush=True)
    with tempfile.TemporaryFile("w+", errors="replace") as log:
        server = subprocess.Popen(command, env=environment, stdout=log, stderr=log, start_new_session=True)
        try:
            while server.poll() is None and not _is_listening(port):
                time.sleep(0.2)
            if server.poll() is None:
                print(f"Open {experiment_page(address, experiment) if experiment else address}")
                print("Ctrl-C ends it.", flush=True)
            server.wait()
        except KeyboardInterrupt:
            return 0
        finally:
            _end(server)
        log.seek(0)
        last_words = scrub("".join(log.readlines()[-5:]))
    raise FtrvError(f"The MLflow server ended by itself. Its last lines were:\n{last_words}")


def _latest_experiment(location: StoreLocation) -> str | None:
    """The id of our experiment with the newest run, in an SQLite store, which is repaired if it has moved."""
    if location.database is None:
        return None
    if not location.database.is_file():
        raise InputError(
            f"There is no store at {location.database}. Run a job first (python -m ftrv_pipeline),"
            " change to the folder that has outputs/, or give --uri."
        )
    try:
        follow_moved_artifacts(location)
        with closing(sqlite3.connect(location.database)) as database:
            row = database.execute(
                "SELECT experiment_id FROM runs JOIN experiment_tags USING (experiment_id)"
                " WHERE key = ? ORDER BY start_time DESC",
                [VIEW_TAG],
            ).fetchone()
            # An earlier version's view is brought up to date, unless the store is locked or read-only.
            with suppress(sqlite3.OperationalError), database:
                database.execute("UPDATE experiment_tags SET value = ? WHERE key = ?", [VIEW, VIEW_TAG])
    except sqlite3.Error as error:
        raise InputError(
            f"Cannot open {location.database}: {error}. Give an MLflow store in --uri."
        ) from error
    return None if row is None else str(row[0])


def _free_port(asked: int | None) -> int:
    for port in _PORTS if asked is None else [asked]:
        with suppress(OSError, OverflowError), socket.create_server((_HOST, port)) as probe:
            return int(probe.getsockname()[1])
    raise InputError(f"Port {asked or _PORTS[0]} is not free. Choose another with --port.")


def _is_listening(port: int) -> bool:
    with suppress(OSError), socket.create_connection((_HOST, port), timeout=1):
        return True
    return False


def _end(server: "subprocess.Popen[bytes]") -> None:
    """End the server's own process group, which holds its web worker too."""
    with suppress(ProcessLookupError):
        os.killpg(server.pid, signal.SIGKILL)
    server.wait()
