"""The flag that makes agents faulty in a simulation."""

import argparse


def add_faulty_flag(parser: argparse.ArgumentParser) -> None:
    """Add `--faulty`, which gives a list of agents."""
    parser.add_argument(
        "--faulty",
        type=int,
        nargs="+",
        action="extend",
        default=[],
        metavar="AGENT",
        help="agents, counted from 0, that keep moving but whose visits do not count",
    )
