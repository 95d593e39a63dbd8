"""`ftrv report`: the picture and the page of a saved strategy."""

import argparse
import csv
import math
import sys
from pathlib import Path
from typing import cast, get_args

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.evaluation.values import Evaluation
from ftrv_pipeline.formats.result_file import load_result
from ftrv_pipeline.formats.strategy_file import load_objective, load_strategy
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.pipeline.state.job import CURVE, PAGE, PICTURE, RESULT
from ftrv_pipeline.strategies.strategy import Strategy
from ftrv_pipeline.synthesis.result import Progress, Result, Status


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("strategy", type=Path, metavar="STRATEGY", help="a strategy.json")
    parser.add_argument(
        "--output",
        type=Path,
        metavar="FOLDER",
        help=f"where {PICTURE} and {PAGE} go (default: beside the strategy)",
    )


def run(arguments: argparse.Namespace) -> int:
    """Write both files, for the objective that is saved with the strategy, or else the default one."""
    strategy = load_strategy(arguments.strategy)
    objective = load_objective(arguments.strategy) or Objective()
    folder = arguments.output or arguments.strategy.parent
    if folder.is_file() or (folder.suffix.lower() in (".png", ".html") and not folder.is_dir()):
        raise InputError(f"--output {folder} names a file. Name the folder for {PICTURE} and {PAGE}.")
    from ftrv_pipeline.evaluation.exact import evaluate
    from ftrv_pipeline.reports.page.write import write_report
    from ftrv_pipeline.reports.picture.draw import draw

    evaluation = evaluate(strategy, objective)
    try:
        result = _search_behind(strategy, evaluation, arguments.strategy.parent)
    except InputError as error:
        print(f"The page leaves the search out. {error}", file=sys.stderr)
        result = None
    draw(strategy, folder / PICTURE, evaluation=evaluation)
    write_report(strategy, objective, folder / PAGE, result=result, evaluation=evaluation)
    print(f"Wrote {folder / PICTURE} and {folder / PAGE}.")
    return 0


def _search_behind(strategy: Strategy, evaluation: Evaluation, folder: Path) -> Result | None:
    """Return what the job recorded beside the strategy, provided that it is about this strategy."""
    if not (folder / RESULT).is_file():
        return None
    saved = load_result(folder / RESULT)
    same = saved.value is not None and math.isclose(saved.value, evaluation.value, rel_tol=1e-6, abs_tol=1e-9)
    if not same or saved.status not in get_args(Status):
        raise InputError(f"{folder / RESULT} is not the result for this strategy.")
    return Result(
        strategy,
        evaluation,
        kind=saved.kind,
        routes_value=saved.routes_value,
        lower_bound=saved.lower_bound,
        status=cast(Status, saved.status),
        seconds=saved.seconds,
        steps=saved.steps,
        seconds_per_step=saved.seconds_per_step,
        curve=_curve(folder / CURVE),
    )


def _curve(path: Path) -> tuple[Progress, ...]:
    """The page needs only the best values. It has no curve if the file is missing or damaged."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            return tuple(
                Progress(int(row["step"]), float(row["seconds"]), float(row["best"] or math.inf), None, 1.0)
                for row in csv.DictReader(file)
            )
    except (OSError, ValueError, KeyError, TypeError, csv.Error):
        return ()
