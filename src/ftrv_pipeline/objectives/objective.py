"""Defines an objective as the user states it, a formula and the values of its names, and the presets."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

from ftrv_pipeline.base.checks import instance_of, is_list, is_number
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.objectives.syntax.parser import parse
from ftrv_pipeline.objectives.syntax.tree import BUILT_IN, NAME, Call

RESILIENT = (
    "max(w(v) * (ET(v,0) + kappa*sqrt(VT(v,0))) for v in targets)"
    " + alpha * max(w(v) * (ET(v,1) + kappa*sqrt(VT(v,1))) for v in targets)"
)
IDLENESS = "max(ET(v,0) for v in targets) + alpha * max(VT(v,0) for v in targets)"
PATROL = "max(w(v) * (ET(v,0) + tick) for v in targets)"
AVERAGE = "avg(w(v) * ET(v,0) for v in targets)"
INTRUDER = "max(w(v) * MISS(v,0,deadline) for v in targets)"
"""This formula needs the constant `deadline`, in the map's unit of time."""
INTERVALS = "max((ET(v,faults) + tick) / interval(v) for v in targets)"
PRESETS = {
    "resilient": RESILIENT,
    "idleness": IDLENESS,
    "patrol": PATROL,
    "average": AVERAGE,
    "intruder": INTRUDER,
    "intervals": INTERVALS,
}


@dataclass(frozen=True)
class Objective:
    """A formula to minimise, in the language of `docs/objectives.md`.

    Args:
        formula: A formula, or the name of a preset, such as "patrol" or "intervals". By default it is the
            paper's resilient objective.
        kappa: The value of that name: the weight of a wait's standard deviation.
        alpha: The value of that name: the weight of the case with a faulty agent.
        constants: Further names for numbers, such as `deadline`.
        groups: Names for lists of vertices.
        failure_odds: For `avg`, one positive number per agent. None means that all are alike.

    Raises:
        FtrvError: Something is wrong that can be seen without a map.
    """

    formula: str = RESILIENT
    _: KW_ONLY
    kappa: float = 0.0
    alpha: float = 0.0
    constants: Mapping[str, float] = field(default_factory=dict)
    groups: Mapping[str, Sequence[str]] = field(default_factory=dict)
    failure_odds: Sequence[float] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.formula, str):
            raise InputError(f"objective.formula is {self.formula!r}. Give a formula as text.")
        object.__setattr__(self, "formula", PRESETS.get(self.formula, self.formula))
        for key, weight in (("kappa", self.kappa), ("alpha", self.alpha)):
            if not (is_number(weight) and weight >= 0):
                raise InputError(f"{key} is {weight!r}. Give a number that is 0 or more.")
        self._check_constants()
        self._check_groups()
        odds = self.failure_odds
        if odds is not None and not (_has_items(odds) and all(is_number(x) and x > 0 for x in odds)):
            raise InputError(
                f"objective.failure_odds is {odds!r}. Give a list with one positive number per agent."
            )
        parse(self.formula)

    @property
    def faults(self) -> int:
        """The number of faulty agents with which the intervals must be kept: the constant `faults`, or 0."""
        return max(int(self.constants.get("faults", 0)), 0)

    @cached_property
    def uses_intervals(self) -> bool:
        """Whether the formula calls `interval`. A plan that keeps the intervals then beats any other."""
        return any(
            isinstance(node, Call) and node.function == "interval" for node in parse(self.formula).walk()
        )

    def _check_constants(self) -> None:
        _require_names("constants", self.constants, "{deadline: 20}")
        for name, value in self.constants.items():
            if not is_number(value):
                raise InputError(f"objective.constants.{name} is {value!r}. Give a finite number.")

    def _check_groups(self) -> None:
        _require_names("groups", self.groups, "{doors: [A, E]}")
        for name, members in self.groups.items():
            if name in self.constants:
                raise InputError(f"{name} is in both objective.constants and objective.groups. Rename one.")
            if not (_has_items(members) and all(isinstance(member, str | int) for member in members)):
                raise InputError(
                    f"objective.groups.{name} is {members!r}. Give a list of one or more vertex names."
                )


def as_objective(given: Any) -> Objective:
    """Return the objective that a user means, who may give just a formula."""
    return Objective(given) if isinstance(given, str) else instance_of(Objective)("The objective", given)


def _has_items(value: Any) -> bool:
    return is_list(value) and len(value) > 0


def _require_names(key: str, entries: object, example: str) -> None:
    if not isinstance(entries, Mapping):
        raise InputError(f"objective.{key} is {entries!r}. Give names with their values, as in {example}.")
    for name in entries:
        if not (isinstance(name, str) and re.fullmatch(NAME, name)):
            raise InputError(
                f"objective.{key} has the name {name!r}. Use letters, digits and _, with no digit first."
            )
        if name in BUILT_IN:
            setting = {"kappa": "kappa", "alpha": "alpha", "tick": "graph.tick", "targets": "graph.targets"}
            other = f", or set {setting[name]} itself" if name in setting else ""
            raise InputError(f"objective.{key}.{name} would hide the built-in {name}. Rename it{other}.")
