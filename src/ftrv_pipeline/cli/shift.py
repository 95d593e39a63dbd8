"""`ftrv shift`: a shift in which robots with batteries relieve each other, as files and as a page."""

import argparse
import textwrap
from pathlib import Path
from typing import Any

from ftrv_pipeline.base.errors import InputError

PAGE = "report.html"
WIDTH = 100


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.epilog = "A TIME is in the map's unit. Where that is known, it may also be such as 90min or 4h."
    parser.add_argument("strategy", type=Path, metavar="STRATEGY", help="a strategy.json with docks")
    add_shift_flags(parser, required=True)
    parser.add_argument("--duration", required=True, metavar="TIME", help="how long the shift lasts")
    parser.add_argument(
        "--output", type=Path, required=True, metavar="FOLDER", help=f"for shift.json, routes.csv and {PAGE}"
    )
    parser.add_argument(
        "--robots",
        nargs="+",
        metavar="NAME",
        help="all robots, spares included (default: the fewest that serve)",
    )
    parser.add_argument("--seed", type=int, default=0, help="fixes the plan's coin tosses (default: 0)")


def add_shift_flags(parser: argparse.ArgumentParser, *, required: bool) -> None:
    """Add the flags that `ftrv drive` has too. Each is None unless it is given."""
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


def run(arguments: argparse.Namespace) -> int:
    """Plan the shift, write its three files, and say what it achieves."""
    from ftrv_pipeline.fleet.shift.shift import ROUTES_FILE, SHIFT_FILE, Shift, write_files

    folder, names = arguments.output, (SHIFT_FILE, ROUTES_FILE, PAGE)
    if folder.is_file() or (folder.suffix.lower() in (".json", ".csv", ".html") and not folder.is_dir()):
        raise InputError(f"--output {folder} names a file. Name a folder for {', '.join(names)}.")
    inputs = [path.resolve() for path in (arguments.strategy, arguments.starts) if path]
    if any((folder / name).resolve() in inputs for name in names):
        raise InputError(f"--output {folder} would replace a file that the shift is made from. Name another.")
    if (
        (folder / PAGE).exists()
        and (folder / "strategy.json").exists()
        and not (folder / SHIFT_FILE).exists()
    ):
        raise InputError(
            f"--output {folder} holds a plan's {PAGE}. Name another, such as {folder / 'shift'}."
        )
    shift = Shift(
        arguments.strategy, robots=arguments.robots, seed=arguments.seed, **shift_keywords(arguments)
    )
    record = shift.record(arguments.duration)
    from ftrv_pipeline.reports.shift.account import answer, outline, remarks
    from ftrv_pipeline.reports.shift.write import write_shift_page

    write_files(record, folder)
    write_shift_page(record, folder / PAGE)
    for paragraph in (answer(record), outline(record), *(remark.text for remark in remarks(record))):
        print(textwrap.fill(paragraph, WIDTH))
    print(f"Wrote {SHIFT_FILE}, {ROUTES_FILE} and {PAGE} in {folder}.")
    return 0
