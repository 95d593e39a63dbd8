"""`evaluate` and `find_conflicts` as users call them.

They open a file where they are given a path, and check what they are given. The functions of the same names
in `evaluation` and `strategies` do the work, and trust their arguments.
"""

from ftrv_pipeline.evaluation import exact
from ftrv_pipeline.evaluation.values import Evaluation
from ftrv_pipeline.formats.strategy_file import AnyStrategy, as_strategy, objective_for
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.strategies import conflicts


def evaluate(strategy: AnyStrategy, objective: Objective | str | None = None) -> Evaluation:
    """Return the objective's value, what sets it, and the wait for each target.

    Args:
        strategy: A `Strategy`, a `Result`, or the path of a strategy.json.
        objective: An `Objective`, or just its formula. By default it is the one of the file or the `Result`,
            and else `Objective()`, the worst weighted mean wait.

    Returns:
        The exact figures. If the value is infinite because a vertex is never visited, `reason` says which.

    Raises:
        FtrvError: The strategy is not valid, the formula does not suit it, a term is undefined, or a size
            limit is passed.
    """
    return exact.evaluate(as_strategy(strategy), objective_for(strategy, objective))


def find_conflicts(strategy: AnyStrategy, clearance: float = 0.0) -> conflicts.Conflicts:
    """Find every place where two agents can collide, for any draw.

    Args:
        strategy: A `Strategy`, a `Result`, or the path of a strategy.json. Its graph gives the radius of the
            agents' bodies.
        clearance: Two agents conflict if they use one vertex, lift, zone or crossing, or one lane in opposite
            directions, within this time of each other. It is in the map's unit, and is rounded up to ticks.
            They also conflict if their bodies ever touch.

    Returns:
        The places. If there are none, the strategy is proved free of collisions.

    Raises:
        FtrvError: The strategy is not valid, or the clearance is no time.
    """
    return conflicts.find_conflicts(as_strategy(strategy), clearance)
