"""The command line of the pipeline: Hydra's, with plain errors and without passwords."""

import argparse
import io
import os
import re
import shlex
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import NamedTuple, NoReturn

from ftrv_pipeline.base.errors import FtrvError, InputError
from ftrv_pipeline.pipeline.config.composition import OPEN_MAPPINGS, Composer, quoted
from ftrv_pipeline.pipeline.config.hydra_private import get_args_parser
from ftrv_pipeline.pipeline.host.passwords import hide_passwords, mask_uri
from ftrv_pipeline.pipeline.host.streams import with_tolerant_output

_MANY_JOBS = 50
"""From so many jobs on, the user is told of the wait. Hydra takes a tenth of a second to compose each."""
_LIBRARY_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
"""BLAS and OpenMP get one thread, here and in the workers, so that only the search's own threads count."""


class Ended(NamedTuple):
    """The exit code of a launch that has ended, and the folder with its files."""

    code: int
    folder: Path


def main(argv: Sequence[str] | None = None) -> int:
    """Run a job or a sweep, and return the exit code: 2 for bad input, else that of `execute`."""
    try:
        return with_tolerant_output(lambda: _run(parse(sys.argv[1:] if argv is None else argv)))
    except FtrvError as error:
        print(f"error: {hide_passwords(str(error))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """Return Hydra's arguments, with `command` (the whole line, masked) and `repeated` (a job's identity)."""
    words = [_for_hydra(word) for word in argv]
    parser = get_args_parser()
    parser.prog = "python -m ftrv_pipeline"
    parser.error = _refuse_flags  # type: ignore[method-assign]
    parser.add_argument("--repeat", type=Path, metavar="RESULT", help="Repeat the job of a result.json")
    arguments = parser.parse_intermixed_args(words)
    if arguments.shell_completion or arguments.experimental_rerun:
        raise InputError("--shell-completion and --experimental-rerun are not offered. See --help.")
    arguments.command = f"{parser.prog} {shlex.join(hide_passwords(word) for word in argv)}".strip()
    arguments.repeated = None
    if arguments.repeat is not None:
        from ftrv_pipeline.pipeline.config.repeat import register_repeat

        override, arguments.repeated = register_repeat(arguments.repeat, arguments.overrides)
        arguments.overrides.insert(0, override)
    return arguments


def run_jobs(arguments: argparse.Namespace) -> Ended:
    """Check the settings of every job, and then run the jobs."""
    if _is_question(arguments):
        raise InputError("--help, --cfg and --info run no job. Give them to python -m ftrv_pipeline.")
    composer = Composer(arguments)
    os.environ.update(dict.fromkeys(_LIBRARY_THREADS, "1"))
    from ftrv_pipeline.pipeline.config.preflight import check_launch

    if (count := len(composer.job_overrides())) >= _MANY_JOBS:
        print(f"Checking the settings of {count} jobs ...", file=sys.stderr, flush=True)
    checked = check_launch(composer)
    if arguments.repeated not in (None, checked.jobs[0].identity):
        print("WARNING The map or the settings differ from those of the repeated job.", file=sys.stderr)

    from ftrv_pipeline.pipeline.run_launch import execute

    return Ended(execute(composer, checked), checked.launch.folder)


def _run(arguments: argparse.Namespace) -> int:
    if not _is_question(arguments):
        return run_jobs(arguments).code
    with redirect_stdout(io.StringIO()) as answer:
        Composer(arguments).show(arguments)
    print(hide_passwords(answer.getvalue()), end="")
    return 0


def _is_question(arguments: argparse.Namespace) -> bool:
    """Return whether one of Hydra's own flags asks about the config, so that no job is to run."""
    return bool(arguments.help or arguments.hydra_help or arguments.cfg or arguments.info)


def _refuse_flags(message: str) -> NoReturn:
    raise InputError(f"Cannot read the flags: {message}. --help lists them.")


def _for_hydra(word: str) -> str:
    """Mask a password, and spare the user the pluses and quotes that Hydra would ask for without need."""
    if word.startswith("+experiment="):
        return word.removeprefix("+")
    if word.startswith(tuple(f"{key}={{" for key in OPEN_MAPPINGS)):
        return f"++{word}"
    uri = re.fullmatch(r"(\+*tracking\.uri)=(['\"]?)(.*)\2", word, re.DOTALL)
    if uri and uri[3] not in ("", "null"):
        return f"{uri[1]}={quoted(mask_uri(uri[3]))}"
    path = re.fullmatch(
        r"(graph\.(?:path|keepout|docks(?!=\[))|optimiser\.start|hydra\.(?:run|sweep)\.dir)=([^'\",$]+)",
        word,
    )
    if path and not re.fullmatch(r"[\w./-]*", path[2], re.ASCII):
        return f"{path[1]}={quoted(path[2])}"
    return hide_passwords(word)
