"""The space of strategies in which one agent remembers by which edge it came, and one of a few *modes*.

A mode is a free state of memory. If all memory were free, a descent would first have to find out that the way
in is worth remembering. With that fixed, a step costs half as much or less, and descents end lower and closer
to each other.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.descent.loss.program import Program
from ftrv_pipeline.descent.spaces.space import Point, Space
from ftrv_pipeline.descent.spaces.team_space import Shape
from ftrv_pipeline.motion.agent_chain import Places, row_numbers, spread_out
from ftrv_pipeline.strategies.strategy import Team

# A vertex with more than six ways in, as on a complete graph, gets two free memory states instead.
_MOST_WAYS, _AT_A_HUB = 6, 2
# In a random start, going on has a logit higher by this. With less, a long corridor is hardly ever passed.
_GOING_ON = 1.5


def shape_of(places: Places, edges: Bools, modes: int, cap: int) -> Shape:
    """Return the vertices of the edges, with a memory state for each way in and mode, up to `cap`."""
    ways = _ways(places, edges, cap)
    return Shape((places.mask(places.heads[edges]),), ways * np.minimum(modes, cap // ways))


class _Turns(NamedTuple):
    """Each move of a space goes from the vertex `tail` to `head`, and changes the memory."""

    decides: Ints
    tail: Ints
    memory: Ints
    head: Ints
    next_memory: Ints


class TurnSpace:
    """The moves along strongly connected `edges`. A memory state is numbered `mode * ways_in + way_in`."""

    def __init__(self, places: Places, program: Program, edges: Bools, modes: int, cap: int) -> None:
        shape, ways = shape_of(places, edges, modes, cap), _ways(places, edges, cap)
        self.modes, self._copies = modes, shape.copies
        # The space with free memory is built first, and then narrowed to the moves that note the way in.
        self._free = Space(places, program, [shape], [int(shape.areas[0].argmax())])
        (own,) = self._free.team_spaces
        tails, heads = places.tails[edges], places.heads[edges]
        ways_in = np.bincount(heads, minlength=places.vertices)
        rank = np.zeros(len(heads), np.int64)
        rank[np.argsort(heads, kind="stable")] = spread_out(ways_in)[1]

        def way_in(tail: Ints, head: Ints) -> Ints:
            """Return which of the ways into its head each edge is, or -1 if it is not among `edges`."""
            codes, wanted = tails * places.vertices + heads, tail * places.vertices + head
            at = np.minimum(np.searchsorted(codes, wanted), len(codes) - 1)
            return np.where(codes[at] == wanted, rank[at], -1)

        sources, successors = own.chain.sources, own.chain.successors
        decides, memory, remembered = own.decides[sources], own.memory[sources], own.memory[successors]
        tail, head = places.heading(own.places[sources, 0]), places.heading(own.places[successors, 0])
        way, tied = way_in(tail, head), ways == ways_in
        allowed = ~decides | ((way >= 0) & (~tied[head] | (remembered % ways[head] == way)))
        support, self._moves = max(self._free.full.narrowed(allowed), key=lambda one: len(one[1]))
        self.full = replace(support, moves=np.arange(len(self._moves)))
        self._turns = _Turns(*np.array([decides, tail, memory, head, remembered])[:, self._moves])
        came_from = np.full((places.vertices, int(ways.max())), -1)
        came_from[heads[tied[heads]], rank[tied[heads]]] = tails[tied[heads]]
        self._came_from = came_from[tail, memory % ways[tail]][self._moves]
        self._mode = (memory // ways[tail])[self._moves]
        self._next_mode = (remembered // ways[head])[self._moves]

    def random(self, persistence: float, rng: np.random.Generator) -> Floats:
        """Return random logits that are lower for turning back, and by `persistence` for a change of mode."""
        turns_back, changes = self._came_from == self._turns.head, self._mode != self._next_mode
        return np.asarray(rng.normal(-_GOING_ON * turns_back - persistence * changes))

    def like(self, other: "TurnSpace", point: Point, persistence: float) -> Floats:
        """Return the probabilities in this space that imitate a `point` of the `other` space.

        That space has the same edges, and its number of modes divides ours. Each of its modes becomes
        several, with logits lower by `persistence` for going from one to another.
        """
        own = self._turns
        folded = own._replace(
            memory=own.memory % other._copies[own.tail], next_memory=own.next_memory % other._copies[own.head]
        )
        keys = row_numbers(np.vstack([np.column_stack(other._turns)[point.moves], np.column_stack(folded)]))
        weights = np.bincount(keys[: len(point.p)], point.p, keys.max() + 1)[keys[len(point.p) :]]
        before, after = self._mode // other.modes, self._next_mode // other.modes
        return self.full.normalised(np.exp(-persistence * (before != after)) * weights)

    def following(self, walks: Sequence[tuple[Sequence[int], float]]) -> Floats:
        """Return the probabilities with which closed walks, each at its rate, take the turns of one mode."""
        rates: defaultdict[tuple[int, ...], float] = defaultdict(float)
        for walk, rate in walks:
            for turn in zip(np.roll(walk, 1).tolist(), walk, np.roll(walk, -1).tolist(), strict=True):
                rates[turn] += rate
                rates[-1, *turn[1:]] += rate  # A hub does not remember the way in.
        turns = np.column_stack([self._came_from, self._turns.tail, self._turns.head]).tolist()
        return self.full.normalised(np.array([rates[tuple(turn)] for turn in turns]))

    def teams(self, point: Point) -> tuple[Team, ...]:
        """Return the point as teams, of which there is one with one agent."""
        return self._free.teams(point._replace(moves=self._moves[point.moves]))


def _ways(places: Places, edges: Bools, cap: int) -> Ints:
    """Return the memory states that each vertex has in one mode."""
    ways_in = np.bincount(places.heads[edges], minlength=places.vertices)
    return np.where(ways_in > _MOST_WAYS, _AT_A_HUB, ways_in).clip(1, cap)
