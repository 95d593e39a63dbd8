"""The objective as a cost of the gaps between visits, which the route search can compute quickly.

Under fixed routes nothing is random. A gap of g ticks between two visits holds the waits 0 to g - 1, VT is 0,
and MISS is 0 or 1. So a term that names one vertex and one number of faults is a *curve* over the gap: its
running maximum under `max`, and its running mean under `avg`. A term that mixes several such pairs is
approximated by a sum of one *piece* for each pair, found with the other pairs held at a typical wait.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Floats, Ints, Records, record_type
from ftrv_pipeline.objectives.arithmetic import term_values
from ftrv_pipeline.objectives.ground import Family, GroundObjective, Measure

ENDLESS = 1e30
"""This stands for an infinite or undefined cost, so that sums and differences stay numbers."""
FINITE = ENDLESS / 1e6
"""A cost below this holds no share of an ENDLESS one."""
_TOURS = 4
"""The curves cover gaps of this many tours, and go on in a straight line. Good routes leave no longer gap."""
_MIN_POINTS, _MAX_POINTS, _MAX_CELLS = 16, 8192, 2_000_000
"""These limit the points of one curve, and of all together (16 MB). A point may stand for several ticks."""
_LEAST_URGENCY = 1e-3
"""Loads are divided by urgencies, so none may be 0."""

_PIECE = record_type(stop=int, faults=int, curve=int, term=int, averaged=bool)


class GapCosts(NamedTuple):
    """The tabulated objective.

    A term is its `base` plus its pieces, and the terms of a summand are adjacent.
    """

    pieces: Records
    """The pieces, sorted by stop. Each reads its `curve` at the stop's gap with that many `faults`."""
    curves: Floats
    """`curves[curve, i]` is the cost of a gap of `1 + i * step` ticks. The last column is for no visit."""
    step: float
    base: Floats
    first_term: Ints
    """The first term of each summand, and then the number of terms."""
    weights: Floats
    averaged: Bools
    """Each summand has a weight, and is an `avg` or a `max`."""
    least: Floats
    """For each summand, a value that none of its terms is below."""
    faults: int
    """The most faults in any piece."""


def named_vertices(ground: GroundObjective) -> Ints:
    """Return the vertices that the atoms of the objective name, in order. They are the first stops."""
    families = [family for summand in ground.summands for family in summand.families]
    return np.unique(np.concatenate([family.vertices.ravel() for family in families])).astype(np.int64)


def gap_costs(ground: GroundObjective, tour_length: int) -> GapCosts:
    """Tabulate the objective for gaps of up to a few tours."""
    named = named_vertices(ground)
    families = [(summand, family) for summand in ground.summands for family in summand.families]
    shapes = [_distinct_terms(family) for _, family in families]
    # Terms that differ only in their vertices have one *shape*, and share their curves.
    count = sum(len(shape.labels) * len(shape.slots) for shape, _ in shapes)
    horizon = _TOURS * (tour_length + 2)
    step = -(-horizon // min(max(_MAX_CELLS // max(count, 1), _MIN_POINTS), _MAX_POINTS))
    waits = np.arange(0, horizon + step, step)
    typical = tour_length // (2 * ground.agents)

    pieces, curves = [np.empty(0, _PIECE)], [np.empty((0, len(waits) + 1))]
    bases: list[Floats] = []
    for (summand, family), (shape, shape_of) in zip(families, shapes, strict=True):
        averaged, first_term = summand.operator == "avg", sum(map(len, bases))
        together = _together(shape)
        # Of the atoms of a term that measure the same wait, the first leads: it alone gets a piece.
        leads: Bools = np.tril(together, -1).sum(axis=2) == 0
        for number, slot in enumerate(family.slots):
            terms = np.flatnonzero(leads[shape_of, number])
            if len(terms):
                stops = np.searchsorted(named, family.vertices[terms, number])
                columns = (stops, slot.faults, sum(map(len, curves)) + shape_of[terms], first_term + terms)
                pieces.append(np.rec.fromarrays(np.broadcast_arrays(*columns, averaged), _PIECE))
                curves.append(_curves(shape, together[:, number], waits, typical, ground.tick, averaged))
        # Each piece holds the whole term at the typical waits, so the base takes off all but one copy.
        held = _values(shape, np.full((*shape.vertices.shape, 1), typical), ground.tick)[:, 0]
        bases.append(((1 - leads.sum(axis=1)) * np.where(abs(held) < ENDLESS, held, 0))[shape_of])

    table, listed, base = np.concatenate(curves), np.concatenate(pieces), np.concatenate(bases)
    sizes = [sum(len(family.labels) for family in summand.families) for summand in ground.summands]
    first = np.cumsum([0, *sizes])
    lowest = np.where(abs(table) < ENDLESS, table, ENDLESS).min(axis=1)[listed["curve"]]
    lowest = base + np.bincount(listed["term"], np.where(lowest < ENDLESS, lowest, 0), len(base))
    return GapCosts(
        pieces=listed[np.argsort(listed["stop"], kind="stable")],
        curves=table,
        step=float(step),
        base=base,
        first_term=first,
        weights=np.array([summand.weight for summand in ground.summands], dtype=float),
        averaged=np.array([summand.operator == "avg" for summand in ground.summands]),
        least=np.minimum.reduceat(lowest, first[:-1]),
        faults=int(listed["faults"].max(initial=0)),
    )


def agents_needed(costs: GapCosts) -> Ints:
    """Return how many agents must visit each named vertex for a finite value, or 0 if it may be abandoned."""
    stops, faults, curves = (costs.pieces[field] for field in ("stop", "faults", "curve"))
    needed = np.zeros(stops.max() + 1, dtype=np.int64)
    np.maximum.at(needed, stops, np.where(costs.curves[curves, -1] >= ENDLESS, faults + 1, 0))
    return needed


def urgencies(costs: GapCosts, spacing: float) -> Floats:
    """Return how much the cost of each named vertex rises at a gap of `spacing` ticks, scaled to at most 1.

    For a cost in proportion to weight times gap, this is the weight.
    """
    stops, faults, curves, terms = (costs.pieces[field] for field in ("stop", "faults", "curve", "term"))
    table = costs.curves[:, :-1]
    summands = np.searchsorted(costs.first_term, terms, side="right") - 1
    columns = np.clip(((faults + 1) * spacing / costs.step).astype(int), 1, table.shape[1] - 1)
    rise = np.clip(table[curves, columns] - table[curves, 0], 0, None)
    urgency = np.bincount(stops, costs.weights[summands] * np.where(rise < ENDLESS / 2, rise, 0))
    if urgency.max() == 0:
        return np.ones(len(urgency))
    relative: Floats = np.maximum(urgency / urgency.max(), _LEAST_URGENCY).round(9)
    return relative


def _together(family: Family) -> Bools:
    """Return whether two atoms of a term measure the same wait, as `[term, slot, slot]`."""
    faults = np.array([slot.faults for slot in family.slots], dtype=np.int64)
    same: Bools = family.vertices[:, :, None] == family.vertices[:, None, :]
    return same & np.equal.outer(faults, faults)


def _distinct_terms(family: Family) -> tuple[Family, Ints]:
    """Return the terms that differ in more than their vertices, and which of those stands for each term."""
    terms = len(family.labels)
    pattern = _together(family).reshape(terms, len(family.slots) ** 2)
    rows = np.hstack([np.zeros((terms, 1)), family.constants, family.deadlines, pattern])
    _, kept, shape_of = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    distinct = replace(
        family,
        vertices=family.vertices[kept],
        deadlines=family.deadlines[kept],
        constants=family.constants[kept],
        labels=tuple(family.labels[term] for term in kept),
    )
    return distinct, shape_of.ravel()


def _curves(family: Family, moving: Bools, waits: Ints, typical: int, tick: float, averaged: bool) -> Floats:
    """Return the curve of each term, as the waits of the atoms that are marked in `moving` grow."""
    forever = np.iinfo(np.int64).max
    values = _values(family, np.where(moving[:, :, None], np.append(waits, forever), typical), tick)
    if averaged:
        values[:, :-1] = np.cumsum(values[:, :-1], axis=1) / np.arange(1, len(waits) + 1)
    else:
        values[:, :-1] = np.maximum.accumulate(values[:, :-1], axis=1)
    unbounded = np.array([slot.measure != Measure.MISS for slot in family.slots])
    values[(moving & unbounded).any(axis=1), -1] = ENDLESS
    return values


def _values(family: Family, waits: Ints, tick: float) -> Floats:
    """Return the terms as `[term, i]`, if each atom's wait is exactly `waits[term, slot, i]` ticks."""
    atoms: list[Floats] = []
    for number, slot in enumerate(family.slots):
        if slot.measure == Measure.MISS:
            atoms.append((waits[:, number] > family.deadlines[:, number, None]).astype(float))
        else:
            atoms.append(waits[:, number].astype(float) * (tick if slot.measure == Measure.ET else 0.0))
    with np.errstate(all="ignore"):
        values = term_values(family, atoms).reshape(len(waits), -1)
    return np.clip(np.nan_to_num(values, nan=ENDLESS), -ENDLESS, ENDLESS)
