"""Defines the ground objective: a formula bound to a map and a number of agents, with only numbers left.

Terms of one shape form a family. They share a tape, a straight-line program, and differ only in the rows
of three tables, so a family is evaluated as one array operation per instruction.

Atoms are in the map's unit: ET is ticks times `tick`, and VT is squared ticks times `tick` squared.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import Literal, NamedTuple

from ftrv_pipeline.base.arrays import Floats, Ints


class Measure(IntEnum):
    """What an atom measures of the time until the next visit."""

    ET = 0
    VT = 1
    MISS = 2


class Slot(NamedTuple):
    """An atom of a family. Slots with equal `faults` share one surviving set."""

    measure: Measure
    faults: int


class Op(IntEnum):
    """What an instruction computes."""

    ATOM = 0
    CONSTANT = 1
    ADD = 2
    SUBTRACT = 3
    MULTIPLY = 4
    DIVIDE = 5
    POWER = 6
    NEGATE = 7
    SQRT = 8
    LOG = 9
    EXP = 10

    @property
    def arity(self) -> int:
        """The number of earlier steps that it reads."""
        return 0 if self <= Op.CONSTANT else 2 if self <= Op.POWER else 1


class Instruction(NamedTuple):
    """One step of a tape.

    `left` is a slot for ATOM and a column of the constants for CONSTANT. Otherwise it is, like `right`, the
    number of an earlier step.
    """

    op: Op
    left: int
    right: int = 0

    @property
    def operands(self) -> tuple[int, ...]:
        """The earlier steps that it reads."""
        return (self.left, self.right)[: self.op.arity]


@dataclass(frozen=True, eq=False)
class Family:
    """Terms of one shape. The last instruction of the tape gives their value.

    There is always a slot, though the tape of a constant term does not read it.
    """

    tape: tuple[Instruction, ...]
    slots: tuple[Slot, ...]
    vertices: Ints
    """The number of each atom's vertex, as `[term, slot]`."""
    deadlines: Ints
    """A MISS atom is the chance of waiting more than `deadlines[term, slot]` ticks. Other atoms have 0."""
    constants: Floats
    """The numbers that the tape reads, with a row for each term."""
    labels: tuple[str, ...]
    """Each term as text, for messages."""
    rises_with_wait: bool
    """Whether it is proved that no term falls when an ET or MISS atom grows and the VT atoms stay."""
    atom_labels: tuple[tuple[str, ...], ...] = ()
    """The text of each atom, by term and slot."""


@dataclass(frozen=True, eq=False)
class Summand:
    """A positive weight times the maximum, or the mean of the long-run averages, of some terms."""

    weight: float
    operator: Literal["max", "avg"]
    families: tuple[Family, ...]


@dataclass(frozen=True, eq=False)
class GroundObjective:
    """An objective whose names are bound to one graph. Its value is the weighted sum of its summands."""

    summands: tuple[Summand, ...]
    agents: int
    tick: float
    failure_odds: tuple[float, ...]
    """The odds that each agent is faulty. In `avg`, a set of faulty agents weighs the product of its odds."""
