"""Standard output that any name can be printed to, and that may be cut short, as by `| head`."""

import io
import os
import sys
from collections.abc import Callable

_BROKEN_PIPE = 141


def with_tolerant_output(command: Callable[[], int]) -> int:
    """Run `command` and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    code = _BROKEN_PIPE
    try:
        code = command()
        sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes once more as it ends.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return code
