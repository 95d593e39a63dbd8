"""What a synthesis reports while it runs, and what it returns."""

import html
from dataclasses import dataclass
from typing import Literal, NamedTuple

from ftrv_pipeline.evaluation.values import Evaluation
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.strategies.strategy import Strategy

OPTIMALITY_GAP = 1e-6

Status = Literal["finished", "time_limit", "stopped"]


class Progress(NamedTuple):
    """One point of the search's curve.

    Attributes:
        step: Gradient steps so far, over all descents. It grows from each point of a curve to the next.
        seconds: The time since the start, less that spent on compiling.
        best: The exact value of the best strategy so far; infinite until there is one.
        loss: The smoothed loss of the descent at this step, if there was one. It is no strategy's value.
        done: The share of the budget that is spent, from 0 to 1.
    """

    step: int
    seconds: float
    best: float
    loss: float | None
    done: float


@dataclass(frozen=True, repr=False)
class Result:
    """The best strategy found, its exact values, and what it should be compared with.

    Attributes:
        strategy: The strategy, on the problem's graph.
        evaluation: Its exact figures.
        kind: What kind of plan won, in a few words.
        routes_value: The value of the best fixed routes within the memory cap, if there are any.
        lower_bound: No strategy has a lower value. None if no bound is known for the formula.
        status: "finished", "time_limit" or "stopped".
        seconds: The time that it took, less that spent on compiling.
        steps: Gradient steps over all descents, or the steps that an optimiser of your own reported.
        seconds_per_step: Time on one core for one gradient step of one descent; None if there was no descent.
        curve: How the best value and the loss fell.
        objective: What was minimised.
        fewest_agents: Where the count of agents was "auto", it is proved that fewer than this cannot keep
            the intervals. Otherwise it is None.
    """

    strategy: Strategy
    evaluation: Evaluation
    kind: str
    routes_value: float | None
    lower_bound: float | None
    status: Status
    seconds: float
    steps: int
    seconds_per_step: float | None
    curve: tuple[Progress, ...]
    objective: Objective | None = None
    fewest_agents: int | None = None

    def __repr__(self) -> str:
        return f"<Result: value {self.value:.6g}; {self.summary}>"

    def _repr_html_(self) -> str:
        """Return the table of figures that a notebook shows."""
        figures = {name: getattr(self, name) for name in ("value", "routes_value", "lower_bound")}
        figures |= {name: getattr(self.evaluation, name) for name in ("et_max", "sd_max", "et_r_max")}
        figures |= {
            name: getattr(self, name) for name in ("kept", "agents", "fewest_agents", "status", "seconds")
        }
        shown = {
            name: f"{x:.6g}" if isinstance(x, float) else x for name, x in figures.items() if x is not None
        }
        rows = "".join(
            f"<tr><th>{name}</th><td>{'at most ' * (name in self.evaluation.bounds)}{x}</td></tr>"
            for name, x in shown.items()
        )
        return f"<table><caption>{html.escape(self.summary)}</caption>{rows}</table>"

    @property
    def agents(self) -> int:
        """The number of agents in the strategy."""
        return self.strategy.agents

    @property
    def kept(self) -> bool | None:
        """Whether no draw can pass any interval. It is None if the graph has no intervals."""
        return self.evaluation.kept

    @property
    def value(self) -> float:
        """The objective's value for `strategy`."""
        return self.evaluation.value

    @property
    def optimal(self) -> bool:
        """Whether the value meets the lower bound."""
        return meets(self.value, self.lower_bound)

    @property
    def summary(self) -> str:
        """One line: the kind of plan, its gain over fixed routes and its distance from the bound."""
        parts = [self.kind]
        if self.routes_value is not None:
            gain = self.routes_value - self.value
            if abs(gain) <= OPTIMALITY_GAP * abs(self.value):
                parts.append("no gain over fixed routes")
            else:
                side = "better" if gain > 0 else "worse"
                parts.append(f"{_share(abs(gain), self.routes_value)} {side} than fixed routes")
        if self.lower_bound is None:
            parts.append("no lower bound is known")
        elif self.optimal:
            parts.append("proved optimal")
        else:
            parts.append(f"{_share(self.value - self.lower_bound, self.lower_bound)} above the lower bound")
        return "; ".join(parts)


def meets(value: float, bound: float | None) -> bool:
    """Return whether `value` equals the lower bound, up to rounding."""
    return bound is not None and value <= bound + OPTIMALITY_GAP * abs(bound)


def _share(difference: float, base: float) -> str:
    return f"{difference / base:.1%}" if base > 0 else f"{difference:.4g}"
