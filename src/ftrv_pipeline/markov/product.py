"""The product of independent chains that run on one clock, as one joint chain.

Each of the chains is a *part*. A joint state holds a state of each part with the ticks already spent in it,
and lasts until some part moves on. Only the joint states that can be reached from given starts are built, by
a compiled breadth-first search.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Floats, Ints
from ftrv_pipeline.jit.compiled import compiled, subroutine
from ftrv_pipeline.markov.chain import Chain

MAX_TRANSITIONS = 8_000_000
"""By default a product may have this many transitions, which take some hundred megabytes."""

_TOO_MANY_STATES, _TOO_MANY_TRANSITIONS = -1, -2


class Product(NamedTuple):
    """A joint chain, and what its states and transitions mean for each part. The starts come first."""

    chain: Chain
    members: Ints
    """[state, part]: the part's own state."""
    elapsed: Ints
    """[state, part]: the ticks that the part has spent in it."""
    moves: Ints
    """[transition, part]: the part's own transition, or -1 if it stays in its state."""

    def probabilities(self, parts: Sequence[Floats]) -> Floats:
        """Return the probabilities of the joint transitions, given those of each part."""
        joint = np.ones(len(self.moves))
        for part, p in enumerate(parts):
            joint *= np.append(p, 1.0)[self.moves[:, part]]
        return joint


def product(
    chains: Sequence[Chain],
    starts: Ints,
    elapsed: Ints | None = None,
    limit: int = 1_000_000,
    transition_limit: int = MAX_TRANSITIONS,
) -> Product | None:
    """Build the joint chain from `starts` [start, part], in which `elapsed` ticks have been spent.

    Return None if it has more than `limit` states or `transition_limit` transitions. A start can recur only
    if some part has just entered its state, since joint states begin at such ticks.
    """
    # The kernel takes all parts as one chain, with their states and transitions numbered one after another.
    first_state = np.cumsum([0] + [chain.size for chain in chains])[:-1]
    first_move = np.cumsum([0] + [len(chain.successors) for chain in chains])
    union = Chain(
        np.concatenate(
            [c.rows[:-1] + at for c, at in zip(chains, first_move, strict=False)] + [first_move[-1:]]
        ),
        np.concatenate([c.successors + at for c, at in zip(chains, first_state, strict=True)]),
        np.concatenate([c.duration for c in chains]).astype(np.int64),
    )
    starts = np.asarray(starts, np.int64).reshape(-1, len(chains))
    spent = np.zeros_like(starts) if elapsed is None else np.asarray(elapsed, np.int64).reshape(starts.shape)
    seeds = np.ascontiguousarray(np.hstack([starts + first_state, spent]))
    # The kernel fills arrays of a fixed size. If they are too small, it starts again with larger ones.
    capacity = 4096
    while True:
        max_states, max_moves = min(capacity, limit), min(32 * capacity, transition_limit)
        states = np.empty((max_states + 1, 2 * len(chains)), np.int64)
        joint = Chain(
            np.zeros(max_states + 1, np.int64), np.empty(max_moves, np.int64), np.empty(max_states, np.int64)
        )
        moves = np.empty((max_moves, len(chains)), np.int64)
        size = _explore(union, seeds, states, joint, moves)
        if size >= 0:
            break
        if max_states == limit if size == _TOO_MANY_STATES else max_moves == transition_limit:
            return None
        capacity *= 8
    count = joint.rows[size]
    return Product(
        Chain(joint.rows[: size + 1].copy(), joint.successors[:count].copy(), joint.duration[:size].copy()),
        states[:size, : len(chains)] - first_state,
        states[:size, len(chains) :].copy(),
        np.where(moves[:count] < 0, -1, moves[:count] - first_move[:-1]),
    )


@subroutine
def _number(states: Ints, size: int, table: Ints) -> int:
    """Return the number of the joint state in row `size` of `states`, which is `size` if it is new.

    `table` is a hash table with open addressing, which holds state numbers plus one. Numba's own dictionary
    would need a tuple for a key, and so a compilation for each number of parts.
    """
    code = 0
    for column in range(states.shape[1]):
        code = (code * 1_000_003 + states[size, column]) % 2_147_483_647
    bucket = code * 48_271 % 2_147_483_647 % len(table)
    while table[bucket] > 0:
        same = True
        for column in range(states.shape[1]):
            same &= states[table[bucket] - 1, column] == states[size, column]
        if same:
            return int(table[bucket] - 1)
        bucket = (bucket + 1) % len(table)
    table[bucket] = size + 1
    return int(size)


@compiled
def _explore(union: Chain, seeds: Ints, states: Ints, joint: Chain, moves: Ints) -> int:
    """Fill `states`, `joint` and `moves`, and return the number of states, or which array is too small.

    A row of `states` or `seeds` holds each part's state, and then each part's ticks in it.
    """
    parts, max_states = moves.shape[1], len(joint.duration)
    table = np.zeros(3 * max_states + 1, np.int64)
    choice = np.zeros(parts, np.int64)
    size = count = state = 0
    for seed in range(len(seeds)):
        for column in range(2 * parts):
            states[size, column] = seeds[seed, column]
        size += _number(states, size, table) == size
        if size > max_states:
            return _TOO_MANY_STATES
    while state < size:
        # The joint state lasts until the first part moves on. Each part that does so chooses a transition.
        ticks = 2**62
        for part in range(parts):
            ticks = min(ticks, union.duration[states[state, part]] - states[state, parts + part])
        joint.duration[state] = ticks
        for part in range(parts):
            own = states[state, part]
            choice[part] = (
                union.rows[own] if states[state, parts + part] + ticks == union.duration[own] else -1
            )
        part = 0
        while part >= 0:
            if count == len(moves):
                return _TOO_MANY_TRANSITIONS
            for part in range(parts):
                stays = choice[part] < 0
                moves[count, part] = choice[part]
                states[size, part] = states[state, part] if stays else union.successors[choice[part]]
                states[size, parts + part] = states[state, parts + part] + ticks if stays else 0
            joint.successors[count] = _number(states, size, table)
            size += joint.successors[count] == size
            count += 1
            if size > max_states:
                return _TOO_MANY_STATES
            # Go on to the next combination of choices, as an odometer does. After the last, `part` is -1.
            part = parts - 1
            while part >= 0:
                if choice[part] >= 0:
                    choice[part] += 1
                    if choice[part] < union.rows[states[state, part] + 1]:
                        break
                    choice[part] = union.rows[states[state, part]]
                part -= 1
        state += 1
        joint.rows[state] = count
    return int(size)
