"""The optimisers and their budgets. With no time limit, a seed fixes the result."""

import math
from dataclasses import dataclass

from ftrv_pipeline.errors import InputError


def _require_positive(**settings: float | None) -> None:
    for key, value in settings.items():
        if value is not None and not (math.isfinite(value) and value > 0):
            raise InputError(f"optimiser.{key} is {value}. Give a positive number.")


@dataclass(frozen=True, kw_only=True)
class Search:
    """Fixed routes, then descents from them and from random starts, then kicks."""

    restarts: int | None = None
    """The number of descents, kicks included. None scales it with the problem."""
    steps: int | None = None
    """Gradient steps in one descent. None leaves it to the search."""
    effort: float = 1.0
    """Multiplies the default budget."""
    time_limit: float | None = None
    """Seconds after which the best plan so far is returned."""
    symmetric: bool = False
    """Descend only over strategies that treat the agents alike, which narrows the search."""

    def __post_init__(self) -> None:
        _require_positive(
            restarts=self.restarts, steps=self.steps, effort=self.effort, time_limit=self.time_limit
        )


@dataclass(frozen=True, kw_only=True)
class Routes:
    """Fixed routes only."""

    effort: float = 1.0
    time_limit: float | None = None

    def __post_init__(self) -> None:
        _require_positive(effort=self.effort, time_limit=self.time_limit)


@dataclass(frozen=True, kw_only=True)
class Paper:
    """Algorithm 1 of the paper, from `restarts` random starts."""

    restarts: int = 1
    steps: int = 600
    learning_rate: float = 0.1
    time_limit: float | None = None

    def __post_init__(self) -> None:
        _require_positive(
            restarts=self.restarts,
            steps=self.steps,
            learning_rate=self.learning_rate,
            time_limit=self.time_limit,
        )


Optimiser = Search | Routes | Paper
