"""Fill the cache of compiled code by solving a tiny problem: `python -m ftrv_pipeline.search.warm_up`."""

from ftrv_pipeline.graphs.builtin import path
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.problem import Agents, Problem
from ftrv_pipeline.search.optimisers import Search
from ftrv_pipeline.search.synthesise import synthesise


def warm_up() -> None:
    """Compile the kernels that a default job needs, or load them from the cache."""
    synthesise(Problem(path(7), Agents(2), Objective(alpha=0.1)), Search(restarts=2, steps=10))


if __name__ == "__main__":
    warm_up()
