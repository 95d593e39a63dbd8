"""`ftrv report` writes the picture and the page of a saved strategy.

If the strategy lies in a job's folder, the page also shows what that job recorded of search and baselines.
"""

import argparse
import csv
import math
import sys
from pathlib import Path
from typing import cast, get_args

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.evaluation.values import Evaluation
from ftrv_pipeline.formats.result_file import SavedResult, load_result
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
    job, result, baselines = arguments.strategy.parent, None, None
    try:
        if saved := _saved_result(job / RESULT, evaluation):
            result, baselines = _search(saved, strategy, evaluation, job / CURVE), saved.baselines
    except InputError as error:
        print(f"The page leaves the search out. {error}", file=sys.stderr)
    draw(strategy, folder / PICTURE, evaluation=evaluation)
    write_report(
        strategy, objective, folder / PAGE, result=result, evaluation=evaluation, baselines=baselines
    )
    print(f"Wrote {folder / PICTURE} and {folder / PAGE}.")
    return 0


def _saved_result(path: Path, evaluation: Evaluation) -> SavedResult | None:
    """Return the job's result if there is one. Raise an error if it is about another strategy."""
    if not path.is_file():
        return None
    saved = load_result(path)
    value = math.inf if saved.value is None else saved.value
    same = math.isclose(value, evaluation.value, rel_tol=1e-6, abs_tol=1e-9)
    if not same or saved.status not in get_args(Status):
        raise InputError(f"{path} is not the result for this strategy.")
    return saved


def _search(saved: SavedResult, strategy: Strategy, evaluation: Evaluation, curve: Path) -> Result:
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
        curve=_curve(curve),
        fewest_agents=saved.fewest_agents,
    )


def _curve(path: Path) -> tuple[Progress, ...]:
    """Read the best values, which are all that the page needs. A missing or damaged file gives no curve."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            return tuple(
                Progress(int(row["step"]), float(row["seconds"]), float(row["best"] or math.inf), None, 1.0)
                for row in csv.DictReader(file)
            )
    except (OSError, ValueError, KeyError, TypeError, csv.Error):
        return ()
