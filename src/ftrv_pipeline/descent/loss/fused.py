"""One compiled pass from the weights of the moves to the loss, and back to its gradient in the logits.

Forwards, a softmax gives the probability of each move, and their products give the transitions. The linear
systems of `markov` then give the *figures* of each state: its occupancy, and the moments of each wait.
`smoothing.py` joins those into the loss. The gradient takes the same steps backwards, and reuses the factored
systems. All working arrays are cut from one *arena*, so that a step allocates nothing.
"""

from typing import NamedTuple

from numba.typed import List

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.descent.loss.program import Program, Tables
from ftrv_pipeline.descent.loss.smoothing import reduce_terms
from ftrv_pipeline.jit.compiled import compiled, subroutine
from ftrv_pipeline.markov.chain import Chain
from ftrv_pipeline.markov.deadlines import Jumps, add_miss_gradient, fill_misses, jumps_of, miss_items
from ftrv_pipeline.markov.simd import WIDTH, carve
from ftrv_pipeline.markov.systems import Systems, backward, forward, prepare, scratch_items


class PreparedChain(NamedTuple):
    """An irreducible chain whose probabilities are products of softmax outputs, ready to be solved."""

    systems: Systems
    jumps: Jumps
    """The chain as the MISS atoms see it."""
    rules: Ints
    """The logits of rule r, which share a softmax, are those from rules[r] up to rules[r + 1]."""
    factors: Ints
    """The logit of each team's move in each transition. It is the number of logits if the team makes none."""
    scratch: int
    """The vectors of scratch memory that `systems` needs."""


def prepare_chain(
    program: Program, chain: Chain, hit: Bools, rules: Ints, factors: Ints, **solver: int
) -> PreparedChain:
    """Analyse a chain. `hit[watch, state]` says where each wait ends, with the MISS atoms' waits last."""
    watches = len(program.watches)
    systems = prepare(chain, hit[:watches], variance=program.variance, **solver)
    jumps = jumps_of(chain, hit[watches:], program.tables.deadlines)
    return PreparedChain(systems, jumps, rules, factors, scratch_items(systems))


def arena_items(prepared: PreparedChain, tables: Tables) -> int:
    """Return the vectors of scratch memory that one pass needs."""
    systems, n = prepared.systems, prepared.systems.chain.size
    figures = 1 + systems.moments * systems.sets + len(tables.deadlines)
    rows = 2 * figures + len(tables.columns) + 2 * len(tables.tape)
    vectors = 2 * (len(prepared.factors) // WIDTH + 1) + 2 * (int(prepared.rules[-1]) // WIDTH + 1)
    return prepared.scratch + rows * -(-n // WIDTH) + vectors + miss_items(prepared.jumps)


@compiled
def listed(prepared: PreparedChain) -> list[PreparedChain]:
    """Return a list that compiled code can read, so that its items are not converted at each step.

    It is built and filled in compiled code, since numba would otherwise compile its methods in each process.
    """
    chains: list[PreparedChain] = List()
    chains.append(prepared)
    return chains


@compiled
def append(chains: list[PreparedChain], prepared: PreparedChain) -> None:
    """Add to a list made by `listed`."""
    chains.append(prepared)


@compiled
def evaluate_batch(
    chains: list[PreparedChain],
    tables: Tables,
    weights: Floats,
    smoothing: Floats,
    arena: Floats,
    losses: Floats,
    gradient: Floats,
) -> None:
    """Fill `losses`, and `gradient` unless it is empty. `weights` are the exponentials of all the logits.

    A row of `smoothing` holds the order of a chain's power mean, the weight that its abandoned states keep,
    and what is added to its variances. Where a loss is infinite, its gradient means nothing.
    """
    first = 0
    for at in range(len(losses)):
        prepared = chains[at]
        end = first + prepared.rules[-1]
        losses[at] = _evaluate(
            prepared, tables, weights[first:end], smoothing[at], arena, gradient[first:end]
        )
        first = end


@subroutine
def _evaluate(
    prepared: PreparedChain,
    tables: Tables,
    weights: Floats,
    smoothing: Floats,
    arena: Floats,
    gradient: Floats,
) -> float:
    systems, rules, factors, deadlines = prepared.systems, prepared.rules, prepared.factors, tables.deadlines
    n, sets, tick = len(systems.chain.duration), systems.sets, tables.tick
    items, first_miss = -(-n // WIDTH), 1 + systems.moments * sets
    scratch, arena = arena[: prepared.scratch * WIDTH], arena[prepared.scratch * WIDTH :]
    figures, arena = carve(arena, first_miss + len(deadlines), items)
    slopes, arena = carve(arena, len(figures) if len(gradient) else 0, items)
    terms, arena = carve(arena, len(tables.columns), items)
    values, arena = carve(arena, len(tables.tape), items)
    adjoints, arena = carve(arena, len(tables.tape), items)
    by_move, arena = carve(arena, 2, len(weights) // WIDTH + 1)
    by_transition, arena = carve(arena, 2, len(factors) // WIDTH + 1)
    order, gap, variance_floor = smoothing[0], smoothing[1], smoothing[2]
    q, flow, p, slope = by_move[0], by_move[1], by_transition[0][: len(factors)], by_transition[1]

    # The softmax gives the probability q of each move, and their products give that of each transition, p.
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

    # Solve for the figures, convert them from ticks to the map's unit, and pad each row to whole vectors.
    forward(systems, p, gap, scratch, figures)
    for row in range(1, first_miss):
        unit, floor = (tick, 0.0) if row <= sets else (tick * tick, variance_floor)
        for s in range(n):
            figures[row, s] = (max(figures[row, s], 0.0) + floor) * unit
    fill_misses(prepared.jumps, deadlines, p, arena, figures[first_miss:])
    for row in range(len(figures)):
        for s in range(n, items * WIDTH):
            figures[row, s] = figures[row, 0] if row else 0.0
    loss = reduce_terms(tables, int(order), figures, terms, values, adjoints, slopes)
    if len(gradient) == 0:
        return loss

    # Go back from the slopes of the figures to those of the transitions, and through the softmax.
    for row in range(1, first_miss):
        unit = tick if row <= sets else tick * tick
        for s in range(n):
            slopes[row, s] *= unit
    backward(systems, p, scratch, slopes, slope)
    add_miss_gradient(prepared.jumps, deadlines, p, arena, slopes[first_miss:], slope)
    for team in range(factors.shape[1]):
        for transition in range(len(p)):
            flow[factors[transition, team]] += slope[transition] * p[transition]
    for rule in range(len(rules) - 1):
        total = 0.0
        for move in range(rules[rule], rules[rule + 1]):
            total += flow[move]
        for move in range(rules[rule], rules[rule + 1]):
            gradient[move] = flow[move] - q[move] * total
    return loss
