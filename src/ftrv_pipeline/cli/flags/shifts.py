"""The flags that describe the batteries and the robots of a shift, for `ftrv shift` and `ftrv drive`."""

import argparse
from pathlib import Path
from typing import Any

from ftrv_pipeline.base.errors import InputError


def add_shift_flags(parser: argparse.ArgumentParser, *, required: bool) -> None:
    """Add the flags. Each is None unless it is given."""
    parser.add_argument(
        "--run",
        dest="run_time",
        required=required,
        metavar="TIME",
        help="from full to empty, away from a dock",
    )
    parser.add_argument("--charge", required=required, metavar="TIME", help="from empty to full, on a dock")
    parser.add_argument(
        "--reserve", type=float, metavar="SHARE", help="no battery may fall under this share (default: 0.1)"
    )
    parser.add_argument(
        "--starts",
        type=Path,
        metavar="TABLE",
        help="robot,place[,charge]: where robots stand (default: full, one on each dock)",
    )
    parser.add_argument(
        "--withdraw",
        nargs="+",
        action="extend",
        metavar="NAME=TIME",
        help="that robot goes to a dock at that time, and stays",
    )


def shift_keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return those flags of `add_shift_flags` that were given, as keywords of `Shift`."""
    withdraw: dict[str, str] = {}
    for word in arguments.withdraw or ():
        name, _, time = word.rpartition("=")
        if not name or name in withdraw:
            raise InputError(f"--withdraw has {word!r}. Give each robot once, as NAME=TIME, such as r0=2h.")
        withdraw[name] = time
    # The command's function is stored as `run`, so the flag --run has another name.
    given = {"run": arguments.run_time, "withdraw": withdraw or None}
    given |= {key: getattr(arguments, key) for key in ("charge", "reserve", "starts")}
    return {key: value for key, value in given.items() if value is not None}
