"""The objective as flat tables that the compiled loss reads. They do not depend on the chain.

A *watch* is a vertex together with the agents whose visits to it count. A *column* is one term of the
objective under one choice of the faulty agents. Each atom of a column reads one row of a table of *figures*,
which has a column for each state of the chain. Row 0 is the occupancy, the share of the time spent in each
state. Then come the mean wait of each watch, the variance of each watch, and the MISS atoms.
"""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Floats, Ints, Records, record_type
from ftrv_pipeline.base.errors import TooLargeError
from ftrv_pipeline.objectives.arithmetic import term_values
from ftrv_pipeline.objectives.ground import Family, GroundObjective, Measure, Summand

MAX_COLUMNS = 50_000
"""The tables are filled term by term in Python, which takes about a second for so many."""

# Terms are probed for their range at these waits, in ticks.
_PROBES = (0.0, 1.0, 3.0, 10.0, 30.0, 100.0)


_INSTRUCTION = record_type(op=int, left=int, right=int)
_COLUMN = record_type(summand=int, first=int, end=int)
_SUMMAND = record_type(weight=float, is_average=bool, shift=float)


class WatchedVertex(NamedTuple):
    """A vertex, and the agents whose visits to it count."""

    vertex: int
    survivors: tuple[int, ...]


class Tables(NamedTuple):
    """The objective in the form that the kernels read."""

    tape: Records
    """The instructions of all families, one tape after another."""
    columns: Records
    """Each column belongs to a `summand`, and has the instructions from `first` up to `end`."""
    atoms: Ints
    """The row of figures that each atom reads, as `[column, slot]`."""
    constants: Floats
    shares: Floats
    """The weight of each column within its summand."""
    summands: Records
    """Adding a summand's `shift` makes its terms positive."""
    deadlines: Ints
    tick: float


@dataclass(frozen=True)
class Program:
    """The tables, and the watches that their rows stand for."""

    tables: Tables
    watches: tuple[WatchedVertex, ...]
    miss_watches: tuple[WatchedVertex, ...]
    variance: bool
    every_tick: bool
    """Whether the loss must see each tick on an edge, and not only the first."""


def column_count(objective: GroundObjective) -> int:
    """Return the number of terms once the faulty agents are chosen."""
    return sum(
        len(family.labels) * math.prod(math.comb(objective.agents, f) for f in _faults(family))
        for summand in objective.summands
        for family in summand.families
    )


def compile_program(objective: GroundObjective) -> Program:
    """Expand every term over its surviving sets. Atoms that occur twice share a row."""
    families = [(at, family) for at, s in enumerate(objective.summands) for family in s.families]
    count = column_count(objective)
    if count > MAX_COLUMNS:
        raise TooLargeError(
            f"The objective has {count:,} terms once the faulty agents are chosen; a descent takes"
            f" {MAX_COLUMNS:,}. Lower agent.count or the number of faults."
        )
    watches: dict[WatchedVertex, int] = {}
    misses: dict[tuple[WatchedVertex, int], int] = {}
    tape: list[tuple[int, int, int]] = []
    columns = np.zeros(count, _COLUMN)
    atoms = np.zeros((count, max((len(family.slots) for _, family in families), default=0)), np.int64)
    measures = np.zeros_like(atoms)
    constants = np.zeros((count, max((family.constants.shape[1] for _, family in families), default=0)))
    shares = np.zeros(count)
    column = 0
    for summand, family in families:
        terms = sum(len(other.labels) for other in objective.summands[summand].families)
        for survivors, chance in _cases(family, objective):
            for term, vertices in enumerate(family.vertices.tolist()):
                for at, slot in enumerate(family.slots):
                    watch = WatchedVertex(vertices[at], survivors[slot.faults])
                    measures[column, at] = slot.measure
                    atoms[column, at] = (
                        misses.setdefault((watch, int(family.deadlines[term, at])), len(misses))
                        if slot.measure == Measure.MISS
                        else watches.setdefault(watch, len(watches))
                    )
                columns[column] = summand, len(tape), len(tape) + len(family.tape)
                constants[column, : family.constants.shape[1]] = family.constants[term]
                shares[column] = chance / terms
                column += 1
        tape.extend(family.tape)
    variance = bool((measures == Measure.VT).any())
    atoms += 1 + len(watches) * np.minimum(measures, 1 + variance)
    summands = [(s.weight, s.operator == "avg", _shift(s, objective.tick)) for s in objective.summands]
    tables = Tables(
        np.array([tuple(step) for step in tape], _INSTRUCTION),
        columns,
        atoms,
        constants,
        shares,
        np.array(summands, _SUMMAND),
        np.array([deadline for _, deadline in misses], np.int64),
        float(objective.tick),
    )
    every_tick = any(objective.summands[at].operator == "avg" or not f.rises_with_wait for at, f in families)
    return Program(tables, tuple(watches), tuple(watch for watch, _ in misses), variance, every_tick)


def _faults(family: Family) -> list[int]:
    return sorted({slot.faults for slot in family.slots})


def _cases(family: Family, objective: GroundObjective) -> list[tuple[dict[int, tuple[int, ...]], float]]:
    """Return each choice of one surviving set for each number of faults in the family, with its chance."""
    agents, options = range(objective.agents), []
    for faults in _faults(family):
        failed = list(itertools.combinations(agents, faults))
        odds = np.array([math.prod(objective.failure_odds[agent] for agent in out) for out in failed])
        alive = [tuple(agent for agent in agents if agent not in out) for out in failed]
        options.append(list(zip(alive, odds / (odds.sum() or 1), strict=True)))
    return [
        (dict(zip(_faults(family), (alive for alive, _ in case), strict=True)), math.prod(p for _, p in case))
        for case in itertools.product(*options)
    ]


def _shift(summand: Summand, tick: float) -> float:
    """Return what to add so that the terms that can set the maximum are positive, as a power mean needs.

    The worst case of a term is no lower than its value at a visit, so terms below the least probed value
    hardly matter, and the loss clamps them. The margin on top is what the first tick of waiting changes.
    """
    waits = np.array(_PROBES)
    probes = {
        Measure.ET: waits * tick,
        # A deviation of a quarter of the wait, and a chance that is 0.05 after one tick and never reaches 1.
        Measure.VT: (waits * tick) ** 2 / 16,
        Measure.MISS: waits / (waits + 19),
    }
    least, margins = np.inf, []
    for family in summand.families:
        shape = (len(family.labels), len(waits))
        with np.errstate(all="ignore"):
            values = term_values(
                family, [np.broadcast_to(probes[slot.measure], shape) for slot in family.slots]
            )
            for row in np.broadcast_to(values.reshape(shape[0], -1), shape):
                finite = row[np.isfinite(row)]
                least = min(least, finite.min(initial=np.inf))
                margins += [step for step in np.abs(np.diff(finite)) if step > 0][:1]
    return float((np.median(margins) if margins else 1.0) - (least if np.isfinite(least) else 0.0))
