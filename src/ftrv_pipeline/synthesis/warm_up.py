"""Fill the cache of compiled code by solving a tiny problem: `python -m ftrv_pipeline.synthesis.warm_up`.

With the argument `descents` it compiles their kernels alone, while another process plans routes.
"""

import sys

from ftrv_pipeline.graphs.builtin import path
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.problem import Agents, Problem
from ftrv_pipeline.synthesis.module import StrategyModule
from ftrv_pipeline.synthesis.optimisers import Search
from ftrv_pipeline.synthesis.synthesise import synthesise


def warm_up(*, descents_only: bool = False) -> None:
    """Compile, or load, what a default job needs."""
    problem = Problem(path(7), Agents(2), Objective(alpha=0.1))
    if descents_only:
        StrategyModule(problem).strategy()
    else:
        synthesise(problem, Search(restarts=2, steps=10))


if __name__ == "__main__":
    warm_up(descents_only=sys.argv[1:] == ["descents"])
