"""How much work each stage gets. Work is counted, never timed, so that a seed fixes the result."""

import math
from typing import NamedTuple

_SOLVER_STEPS_A_SECOND = 2_500
_SPLIT_STEPS_A_SECOND = 400_000
_WALK_WORK_A_SECOND = 150_000_000


class Budget(NamedTuple):
    """Iterations of PyVRP, steps of ruin and recreate, and units of work on the walks."""

    solver: int
    splits: int
    walks: int


def plan_budget(stops: int, agents: int, mean_leg: float, alike: bool, effort: float) -> Budget:
    """A budget that grows with the square of a small map, in line with a larger one, and then no more.

    Long legs tell more plans apart, so they earn a small map more work. Where all targets are `alike` and
    only the worst counts, a good split is most of the answer; elsewhere the walks need more.
    """
    size = stops * math.sqrt(agents)
    square = size * stops * min(mean_leg, 4) ** (1 if alike else 1.5) / 2500
    seconds = effort * max(0.1, min(square, max(size / 35, 0 if alike else 2.5), 22))
    on_walks = min(0.85, max(0.1, 16 / stops)) if alike else min(0.85, max(0.3, 100 / stops))
    solver = 0.05 * seconds * min(1, 300 / stops) if stops > 20 else 0.0
    return Budget(
        solver=int(solver * _SOLVER_STEPS_A_SECOND),
        splits=int((1 - on_walks) * seconds * _SPLIT_STEPS_A_SECOND),
        walks=int(on_walks * seconds * _WALK_WORK_A_SECOND),
    )
