"""A support: the part of a space's Markov chain that a strategy still uses.

It narrows as a descent drops moves. The `program` is the objective in the form that the compiled loss reads.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.descent.loss.fused import PreparedChain, prepare_chain
from ftrv_pipeline.descent.loss.program import Program
from ftrv_pipeline.markov.chain import Chain
from ftrv_pipeline.markov.components import bottom_components, restrict


@dataclass(frozen=True, eq=False)
class Support:
    """An irreducible joint chain, in which a transition's probability is a product of one move per team."""

    program: Program
    chain: Chain
    rules: Ints
    """The moves of rule r are those from rules[r] up to rules[r + 1]."""
    factors: Ints
    """The move of each team in each transition. It is the number of moves if the team makes none."""
    hit: Bools
    """`hit[watch, state]` says where each of the program's waits ends, with the MISS atoms' waits last."""
    states: Ints
    """Each state's number in the space."""
    moves: Ints
    """Each move's number in the space."""

    @cached_property
    def prepared(self) -> PreparedChain:
        """The chain, analysed for the compiled loss."""
        return prepare_chain(self.program, self.chain, self.hit, self.rules, self.factors)

    @cached_property
    def rule_of(self) -> Ints:
        """The rule of each move."""
        return np.repeat(np.arange(len(self.rules) - 1), np.diff(self.rules))

    @property
    def covers(self) -> bool:
        """Whether every wait ends. A deadline that is always missed is no obstacle."""
        return bool(self.hit[: len(self.program.watches)].any(axis=1).all())

    @property
    def deterministic(self) -> bool:
        """Whether each rule has one move."""
        return len(self.moves) == len(self.rules) - 1

    def normalised(self, weights: Floats) -> Floats:
        """Return weights of the moves as probabilities. A rule with no weight keeps none."""
        return weights / np.maximum(np.add.reduceat(weights, self.rules[:-1]), 1e-300)[self.rule_of]

    def relative(self, logits: Floats) -> Floats:
        """Return the logits less the largest of their rule."""
        return logits - np.maximum.reduceat(logits, self.rules[:-1])[self.rule_of]

    def narrowed(self, allowed: Bools) -> list[tuple["Support", Ints]]:
        """Return the bottom components of the `allowed` moves in which every wait ends.

        Each comes with the numbers that its moves have in this support.
        """
        if allowed.all():
            return [(self, np.arange(len(allowed)))] if self.covers else []
        open_ = np.asarray(np.append(allowed, True)[self.factors].all(axis=1))
        found = []
        for states in bottom_components(self.chain, open_):
            hit = np.ascontiguousarray(self.hit[:, states])
            if not hit[: len(self.program.watches)].any(axis=1).all():
                continue
            chain, transitions = restrict(self.chain, states, open_)
            used = np.zeros(len(allowed) + 1, bool)
            used[self.factors[transitions]] = used[-1] = True
            kept = np.flatnonzero(used[:-1])
            rules = np.flatnonzero(np.diff(self.rule_of[kept], prepend=-1, append=-1))
            factors = (np.cumsum(used) - 1)[self.factors[transitions]]
            support = Support(self.program, chain, rules, factors, hit, self.states[states], self.moves[kept])
            found.append((support, kept))
        return found
