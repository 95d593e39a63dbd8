"""`ftrv compare`: a plan beside the field's policies, and beside a log of real visits."""

import argparse
import json
import sys
from contextlib import redirect_stdout
from pathlib import Path

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.cli.flags.faults import add_faulty_flag
from ftrv_pipeline.policies.choice import BUILT_IN, choose_policies


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("strategy", type=Path, metavar="STRATEGY", help="a strategy.json")
    add(
        "--with",
        dest="policies",
        nargs="*",
        action="extend",
        metavar="NAME",
        help=f"{', '.join(BUILT_IN)}, or MODULE:CLASS for a policy of your own (default: all those five)",
    )
    add("--visits", type=Path, metavar="LOG", help="a table time,place[,robot] of a real patrol")
    add_faulty_flag(parser)
    add(
        "--lost",
        nargs="+",
        action="extend",
        default=[],
        metavar="AGENT=TIME",
        help="agents that leave the map at that time, and the others know",
    )
    add("--duration", type=float, metavar="TIME", help="for which each run is watched, in the map's unit")
    add("--runs", type=int, metavar="N", help="of each patrol; more give narrower intervals (default: 5)")
    add("--seed", type=int, default=0, help="fixes the starts and the coin tosses (default: 0)")
    add("--json", action="store_true", help="print JSON")


def run(arguments: argparse.Namespace) -> int:
    """Print the comparison. It is no failure if a policy wins or the log falls short."""
    words = ["all"] if arguments.policies is None else arguments.policies
    # What a user's policy prints must not get into the JSON.
    with redirect_stdout(sys.stderr):
        policies = choose_policies("--with", [name for word in words for name in word.split(",") if name])
    lost = _losses(arguments.lost)
    from ftrv_pipeline.formats.strategy_file import load_strategy
    from ftrv_pipeline.formats.visit_log import read_visits
    from ftrv_pipeline.policies.comparison import RUNS, compare_patrols
    from ftrv_pipeline.reports.comparison_text import comparison_lines

    strategy = load_strategy(arguments.strategy)
    with redirect_stdout(sys.stderr):
        rows = compare_patrols(
            strategy,
            policies,
            log=read_visits(arguments.visits, strategy.graph) if arguments.visits else None,
            seed=arguments.seed,
            duration=arguments.duration,
            faulty=arguments.faulty,
            lost=lost,
            runs=RUNS if arguments.runs is None else arguments.runs,
        )
    print(json.dumps(rows, indent=2) if arguments.json else "\n".join(comparison_lines(strategy.graph, rows)))
    return 0


def _losses(words: list[str]) -> dict[int, float]:
    lost: dict[int, float] = {}
    for word in words:
        try:
            number, time = word.split("=")
            agent, lost_at = int(number), float(time)
        except ValueError:
            raise InputError(f"--lost has {word!r}. Give AGENT=TIME, such as 0=600.") from None
        if agent in lost:
            raise InputError(f"--lost names agent {agent} twice. Give each agent one time.")
        lost[agent] = lost_at
    return lost
