"""One compiled pass from the weights of the moves to the loss and its gradient in the logits."""

from typing import NamedTuple

from numba.typed import List

from ftrv_pipeline.arrays import Floats, Ints
from ftrv_pipeline.compiled import compiled, subroutine
from ftrv_pipeline.markov.simd import WIDTH, carve
from ftrv_pipeline.markov.survival import add_survival_gradient, advance_survival
from ftrv_pipeline.markov.systems import Systems, backward, forward, scratch_items
from ftrv_pipeline.synthesis.loss.program import Tables
from ftrv_pipeline.synthesis.loss.smoothing import reduce_terms


class Circuit(NamedTuple):
    """An irreducible chain whose probabilities are products of softmax outputs, ready to be solved."""

    systems: Systems
    miss_keep: Floats
    """Blocks of lanes: 0 on the states that end the wait of each MISS atom."""
    rules: Ints
    """The logits of rule r, which share a softmax, are those from rules[r] up to rules[r + 1]."""
    factors: Ints
    """[transition, team]: the team's logit, or the number of logits where the team makes no move."""
    scratch: int
    """The lanes of scratch memory that `systems` needs."""


def arena_items(circuit: Circuit, tables: Tables) -> int:
    """The lanes of scratch memory that one pass needs."""
    systems, n = circuit.systems, circuit.systems.chain.size
    figures = 1 + systems.moments * systems.sets + len(tables.deadlines)
    rows = 2 * figures + len(tables.columns) + 2 * len(tables.tape)
    history = (len(circuit.miss_keep) + 1) * (1 + int(tables.deadlines.max(initial=-1))) * n
    vectors = 2 * (len(circuit.factors) // WIDTH + 1) + 2 * (int(circuit.rules[-1]) // WIDTH + 1)
    return scratch_items(systems) + rows * -(-n // WIDTH) + history + vectors


@compiled
def listed(circuit: Circuit) -> list[Circuit]:
    """A list that compiled code can read. Built here, its methods are compiled once and cached."""
    circuits: list[Circuit] = List()
    circuits.append(circuit)
    return circuits


@compiled
def append(circuits: list[Circuit], circuit: Circuit) -> None:
    """Add to a list made by `listed`."""
    circuits.append(circuit)


@compiled
def evaluate_batch(
    circuits: list[Circuit],
    tables: Tables,
    weights: Floats,
    smoothing: Floats,
    arena: Floats,
    losses: Floats,
    gradient: Floats,
) -> None:
    """Fill `losses`, and `gradient` unless it is empty. `weights` are the exponentials of all the logits.

    A row of `smoothing` holds a circuit's order, its discount gap, and what is added to its variances.
    """
    first = 0
    for at in range(len(losses)):
        circuit = circuits[at]
        end = first + circuit.rules[-1]
        losses[at] = _evaluate(circuit, tables, weights[first:end], smoothing[at], arena, gradient[first:end])
        first = end


@subroutine
def _evaluate(
    circuit: Circuit, tables: Tables, weights: Floats, smoothing: Floats, arena: Floats, gradient: Floats
) -> float:
    systems, rules, factors, deadlines = circuit.systems, circuit.rules, circuit.factors, tables.deadlines
    n, sets, tick = len(systems.chain.duration), systems.sets, tables.tick
    items, first_miss, depth = -(-n // WIDTH), 1 + systems.moments * sets, 0
    for deadline in deadlines:
        depth = max(depth, deadline + 1)
    scratch, arena = arena[: circuit.scratch * WIDTH], arena[circuit.scratch * WIDTH :]
    figures, arena = carve(arena, first_miss + len(deadlines), items)
    slopes, arena = carve(arena, len(figures) if len(gradient) else 0, items)
    terms, arena = carve(arena, len(tables.columns), items)
    values, arena = carve(arena, len(tables.tape), items)
    adjoints, arena = carve(arena, len(tables.tape), items)
    history, arena = carve(arena, (len(circuit.miss_keep) + 1) * depth, n)
    by_move, arena = carve(arena, 2, len(weights) // WIDTH + 1)
    by_transition, arena = carve(arena, 2, len(factors) // WIDTH + 1)
    q, flow, p, slope = by_move[0], by_move[1], by_transition[0][: len(factors)], by_transition[1]

    for rule in range(len(rules) - 1):
        total = 0.0
        for move in range(rules[rule], rules[rule + 1]):
            total += weights[move]
        for move in range(rules[rule], rules[rule + 1]):
            q[move], flow[move] = weights[move] / total, 0.0
    q[len(weights)] = 1.0
    for transition in range(len(p)):
        p[transition] = q[factors[transition, 0]]
    for team in range(1, factors.shape[1]):
        for transition in range(len(p)):
            p[transition] *= q[factors[transition, team]]

    forward(systems, p, smoothing[1], scratch, figures)
    for row in range(1, first_miss):
        unit, floor = (tick, 0.0) if row <= sets else (tick * tick, smoothing[2])
        for s in range(n):
            figures[row, s] = (max(figures[row, s], 0.0) + floor) * unit
    for block in range(len(circuit.miss_keep)):
        past = history[block * depth : (block + 1) * depth]
        advance_survival(systems.chain, p, circuit.miss_keep[block], past, depth - depth, depth - 1)
        for atom in range(block * WIDTH, min((block + 1) * WIDTH, len(deadlines))):
            for s in range(n):
                figures[first_miss + atom, s] = past[deadlines[atom], s * WIDTH + atom % WIDTH]
    for row in range(len(figures)):
        for s in range(n, items * WIDTH):
            figures[row, s] = figures[row, 0] if row else 0.0
    loss = reduce_terms(tables, int(smoothing[0]), figures, terms, values, adjoints, slopes)
    if len(gradient) == 0:
        return loss

    for row in range(1, first_miss):
        unit = tick if row <= sets else tick * tick
        for s in range(n):
            slopes[row, s] *= unit
    backward(systems, p, scratch, slopes, slope)
    for block in range(len(circuit.miss_keep)):
        past, adjoint = history[block * depth : (block + 1) * depth], history[len(history) - depth :]
        adjoint[:] = 0.0
        for atom in range(block * WIDTH, min((block + 1) * WIDTH, len(deadlines))):
            for s in range(n):
                adjoint[deadlines[atom], s * WIDTH + atom % WIDTH] = slopes[first_miss + atom, s]
        add_survival_gradient(systems.chain, p, circuit.miss_keep[block], past, adjoint, slope)
    for team in range(factors.shape[1]):
        for transition in range(len(p)):
            flow[factors[transition, team]] += slope[transition] * p[transition]
    for rule in range(len(rules) - 1):
        total = 0.0
        for move in range(rules[rule], rules[rule + 1]):
            total += flow[move]
        for move in range(rules[rule], rules[rule + 1]):
            change = flow[move] - q[move] * total
            gradient[move] = change if abs(change) < 1e150 else 0.0
    return loss
