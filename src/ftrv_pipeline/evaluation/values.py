"""Defines what an evaluation returns. Times are in the map's unit, and an endless wait is `math.inf`."""

from dataclasses import dataclass

from ftrv_pipeline.evaluation.intervals import IntervalCheck
from ftrv_pipeline.strategies.strategy import State


@dataclass(frozen=True)
class Witness:
    """The term, configuration and fault that set the value of one `max`."""

    term: str
    value: float
    vertices: tuple[str, ...]
    states: tuple[State | None, ...]
    """The state of each team, or None for a team that has no bearing on the term."""
    faulty: tuple[int, ...]
    stayed: tuple[int, ...] = ()
    """On a map with dwell, the ticks that each agent has been at its vertex, up to the dwell."""


@dataclass(frozen=True)
class TargetWait:
    """The wait for one target, each figure at its own worst configuration."""

    mean: float
    sd: float
    mean_with_fault: float | None
    """The mean wait with the worst single agent faulty. It is None if there is only one agent."""


@dataclass(frozen=True, repr=False)
class Evaluation:
    """The objective's value, and the paper's three figures, which ignore the targets' weights.

    Attributes:
        value: The value of the objective.
        et_max: The largest mean wait, over the targets and the configurations.
        sd_max: The largest standard deviation of a wait.
        et_r_max: The largest mean wait with one agent faulty; None if there is only one agent.
        exact: False if some figure is only an upper bound.
        targets: Those three figures for each target.
        witnesses: For each `max` of the objective, what sets it.
        reason: Why the value is infinite, if it is.
        bounds: Which of value, et_max, sd_max, et_r_max and targets are upper bounds.
        intervals: If the graph has intervals, the `longest_gaps` beside them, and the targets that are
            `missed`, each with the time by which it can be late.
    """

    value: float
    et_max: float
    sd_max: float
    et_r_max: float | None
    exact: bool
    targets: dict[str, TargetWait]
    witnesses: tuple[Witness, ...]
    reason: str | None = None
    bounds: tuple[str, ...] = ()
    intervals: IntervalCheck | None = None

    @property
    def kept(self) -> bool | None:
        """Whether no gap can exceed its interval. It is None if the graph has no intervals."""
        return None if self.intervals is None else self.intervals.kept

    def __repr__(self) -> str:
        figures = ((name, getattr(self, name)) for name in ("value", "et_max", "sd_max", "et_r_max"))
        shown = [
            f"{name} {'at most ' * (name in self.bounds)}{x:.6g}" for name, x in figures if x is not None
        ]
        shown += [] if self.kept is None else [f"intervals {'kept' if self.kept else 'missed'}"]
        return f"<Evaluation: {', '.join(shown)}>"
