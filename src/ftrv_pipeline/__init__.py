"""Resilient, randomised patrol strategies for teams of robots or guards.

The names in `__all__` are the public interface. Each is imported when it is first used, so that a program
which only follows a plan loads neither torch nor MLflow.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ftrv_pipeline.base.errors import FtrvError
    from ftrv_pipeline.descent.module import StrategyModule
    from ftrv_pipeline.evaluation.exact import evaluate
    from ftrv_pipeline.evaluation.values import Evaluation
    from ftrv_pipeline.fleet.dispatcher import Blocker, Dispatcher
    from ftrv_pipeline.fleet.follower import Follower, Stopover, Waypoint
    from ftrv_pipeline.formats.maps.read import from_networkx, read_map
    from ftrv_pipeline.formats.strategy_file import load_strategy, save_strategy
    from ftrv_pipeline.graphs.graph import Graph
    from ftrv_pipeline.motion.rule import OnEdge
    from ftrv_pipeline.objectives.objective import Objective
    from ftrv_pipeline.problem import Agents, Problem
    from ftrv_pipeline.reports.page.write import write_report
    from ftrv_pipeline.reports.picture.draw import draw
    from ftrv_pipeline.search.optimisers import Paper, Routes, Search
    from ftrv_pipeline.search.synthesise import synthesise
    from ftrv_pipeline.strategies.conflicts import find_conflicts
    from ftrv_pipeline.strategies.strategy import Move, State, Strategy, Team
    from ftrv_pipeline.synthesis.context import Context
    from ftrv_pipeline.synthesis.result import Progress, Result

__all__ = [
    "Agents",
    "Blocker",
    "Context",
    "Dispatcher",
    "Evaluation",
    "Follower",
    "FtrvError",
    "Graph",
    "Move",
    "Objective",
    "OnEdge",
    "Paper",
    "Problem",
    "Progress",
    "Result",
    "Routes",
    "Search",
    "State",
    "Stopover",
    "Strategy",
    "StrategyModule",
    "Team",
    "Waypoint",
    "draw",
    "evaluate",
    "find_conflicts",
    "from_networkx",
    "load_strategy",
    "read_map",
    "save_strategy",
    "synthesise",
    "write_report",
]

_HOMES = {
    "base.errors": ("FtrvError",),
    "evaluation.exact": ("evaluate",),
    "evaluation.values": ("Evaluation",),
    "fleet.dispatcher": ("Blocker", "Dispatcher"),
    "fleet.follower": ("Follower", "Stopover", "Waypoint"),
    "formats.maps.read": ("from_networkx", "read_map"),
    "formats.strategy_file": ("load_strategy", "save_strategy"),
    "graphs.graph": ("Graph",),
    "motion.rule": ("OnEdge",),
    "objectives.objective": ("Objective",),
    "problem": ("Agents", "Problem"),
    "reports.page.write": ("write_report",),
    "reports.picture.draw": ("draw",),
    "strategies.conflicts": ("find_conflicts",),
    "strategies.strategy": ("Move", "State", "Strategy", "Team"),
    "synthesis.context": ("Context",),
    "descent.module": ("StrategyModule",),
    "search.optimisers": ("Paper", "Routes", "Search"),
    "synthesis.result": ("Progress", "Result"),
    "search.synthesise": ("synthesise",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"{__name__}.{home}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
