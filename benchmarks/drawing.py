"""CPU seconds that the picture and the page add to a job, beside the job's evaluation.

Run it on a job's strategy: python benchmarks/drawing.py outputs/DATE/TIME/strategy.json
Each figure includes the libraries that its step is the first to import, as in a job.
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ftrv_pipeline.evaluation.exact import evaluate
from ftrv_pipeline.formats.strategy_file import load_objective, load_strategy
from ftrv_pipeline.objectives.objective import Objective


@contextmanager
def timed(step: str) -> Iterator[None]:
    """Print the CPU time of a block."""
    start = time.process_time()
    yield
    print(f"{step:<12}{time.process_time() - start:6.2f} s")


def main() -> None:
    """Evaluate and draw one strategy."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("strategy", type=Path)
    path = parser.parse_args().strategy
    strategy, objective = load_strategy(path), load_objective(path) or Objective()
    with timed("evaluation"):
        evaluation = evaluate(strategy, objective)
    with tempfile.TemporaryDirectory() as folder:
        with timed("picture"):
            from ftrv_pipeline.reports.picture.draw import draw

            draw(strategy, Path(folder, "strategy.png"), evaluation=evaluation)
        with timed("page"):
            from ftrv_pipeline.reports.page.write import write_report

            write_report(strategy, objective, Path(folder, "report.html"), evaluation=evaluation)


if __name__ == "__main__":
    main()
