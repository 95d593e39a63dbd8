"""Rules that do not depend on which agent is which.

A team's rule then sees the agents' places in sorted order, and agents at one place in their own order.
If no agent can fail, states that differ only in the order of the agents can also be merged.
"""

import numpy as np

from ftrv_pipeline.base.arrays import Ints
from ftrv_pipeline.descent.spaces.team_space import TeamSpace
from ftrv_pipeline.markov.chain import Chain
from ftrv_pipeline.motion.agent_chain import row_numbers, spread_out


def tied_moves(team_space: TeamSpace) -> tuple[Ints, Ints, Ints]:
    """Return the shared rule of each state, the shared move of each transition, and the rules' starts."""
    order = np.argsort(team_space.places, axis=1, kind="stable")
    rule = row_numbers(np.column_stack([np.take_along_axis(team_space.places, order, 1), team_space.memory]))
    tails, heads = team_space.chain.sources, team_space.chain.successors
    following = np.take_along_axis(team_space.places[heads], order[tails], 1)
    move = row_numbers(np.column_stack([rule[tails], following, team_space.memory[heads]]))
    rule_of_move = np.zeros(move.max() + 1, np.int64)
    rule_of_move[move] = rule[tails]
    return rule, move, np.searchsorted(rule_of_move, np.arange(rule.max() + 2))


def merged(chain: Chain, rule: Ints) -> tuple[Chain, Ints, Ints]:
    """Return the chain with one state for each rule, and the old numbers of its states and transitions."""
    states = np.unique(rule, return_index=True)[1]
    counts = np.diff(chain.rows)[states]
    owner, rank = spread_out(counts)
    transitions = chain.rows[states[owner]] + rank
    rows = np.concatenate([[0], np.cumsum(counts)])
    return Chain(rows, rule[chain.successors[transitions]], chain.duration[states]), states, transitions
