"""`ftrv.launch` runs a sweep from Python, and returns its jobs as a table.

The sweep runs in a process of its own. Hydra, MLflow and the supervisor all change the state of their
process, such as its signal handlers, logging and environment, and so none of that reaches the caller.
"""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ftrv_pipeline.base.checks import refuse
from ftrv_pipeline.base.errors import FtrvError, InputError

if TYPE_CHECKING:
    import pandas as pd

Override = str | os.PathLike[str]
_CLAIMS_A_TERMINAL = ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE")
"""A notebook sets such variables. With them the child would take its pipe for a terminal, and draw bars."""
_SEVERAL_IN_ONE = r"[+~]*[\w./]+=[^\s'\"]+(\s+[+~]*[\w./]+=[^\s'\"]+)+|--?[a-z-]+\s.*"


def launch(*overrides: Override | Sequence[Override]) -> "pd.DataFrame":
    """Run what `python -m ftrv_pipeline -m` would, with the same files and MLflow runs.

    The progress and the summary go to `sys.stderr`. After Ctrl-C the running jobs save their best plans, and
    then `KeyboardInterrupt` is raised.

    Args:
        *overrides: The words of the command line, singly or in lists, with no quotes for a shell. An example
            is `launch("graph=grid", "kappa=0,1", "--config-dir", "mine")`. A class that they name must lie in
            a module that the caller could import.

    Returns:
        What `read_runs` gives for the sweep's folder: a row for each job, also for one that failed.

    Raises:
        FtrvError: The overrides are wrong, so that no job can run.
    """
    words = list(_words(overrides))
    with tempfile.TemporaryDirectory(prefix="ftrv-launch-") as scratch:
        answer_file = Path(scratch, "answer.json")
        code = _run_child(words, answer_file)
        answer = json.loads(answer_file.read_bytes()) if answer_file.exists() else {}
    if "error" in answer:
        raise (InputError if answer["is_input"] else FtrvError)(answer["error"])
    if "folder" not in answer:
        raise FtrvError(
            f"The sweep's process ended early, with code {code}. To continue, launch again with resume=true."
        )

    from ftrv_pipeline.pipeline.runs.read import read_runs

    return read_runs(answer["folder"])


def _words(overrides: Iterable[Any]) -> Iterator[str]:
    for item in overrides:
        for word in item if isinstance(item, list | tuple) else [item]:
            word = os.fspath(word) if isinstance(word, os.PathLike) else word
            if not isinstance(word, str):
                refuse("An override", word, 'text such as "kappa=0,1"')
            if re.fullmatch(_SEVERAL_IN_ONE, word):
                raise InputError('An override holds several words. Give each alone: launch("a=1", "b=2").')
            yield word


def _run_child(words: list[str], answer_file: Path) -> int:
    """Run the sweep's process to its end, pass on what it prints, and return its exit code."""
    # The child finds the modules that the caller would. `-P` keeps it from putting another folder first.
    search_path = os.pathsep.join(os.path.abspath(folder) for folder in sys.path)  # noqa: PTH100
    environment = {key: value for key, value in os.environ.items() if key not in _CLAIMS_A_TERMINAL}
    with subprocess.Popen(
        [sys.executable, "-P", "-u", "-m", __name__, str(answer_file)],
        env=environment | {"PYTHONPATH": search_path, "PYTHONIOENCODING": "utf-8:backslashreplace"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    ) as child:
        assert child.stdin and child.stdout
        # A command line would show a password in `tracking.uri` to the machine's other users.
        print(json.dumps(words), file=child.stdin, flush=True)
        interruption = None
        while child.returncode is None:
            try:
                for line in child.stdout:
                    print(line, end="", file=sys.stderr, flush=True)
                child.wait()
            except KeyboardInterrupt as error:
                # A notebook may interrupt only its kernel, and not the kernel's children.
                interruption = error
                child.send_signal(signal.SIGINT)
    if interruption is not None:
        raise interruption
    return child.returncode


def _serve(answer_file: Path) -> None:
    """Run the sweep in the child, and write down its folder or the reason why it cannot run."""
    from ftrv_pipeline.pipeline.host.passwords import hide_passwords
    from ftrv_pipeline.pipeline.main import parse, run_jobs

    words = json.loads(sys.stdin.readline())
    threading.Thread(target=_stop_with_caller, daemon=True).start()
    answer: dict[str, object]
    try:
        answer = {"folder": str(run_jobs(parse(["-m", *words])).folder)}
    except FtrvError as error:
        answer = {"error": hide_passwords(str(error)), "is_input": isinstance(error, InputError)}
    except KeyboardInterrupt:
        return
    if answer_file.parent.is_dir():
        answer_file.write_text(json.dumps(answer), encoding="utf-8")


def _stop_with_caller() -> None:
    """Stop the sweep in good order once the caller has gone, which closes this process's input."""
    os.read(sys.stdin.fileno(), 1)
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    _serve(Path(sys.argv[1]))
