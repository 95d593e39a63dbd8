"""Turning given teams into weights on the moves of a space, so that a descent can start from them.

The teams of the space may be larger than the given ones, and may have less memory. States that then fall
together share their moves.
"""

from collections.abc import Sequence

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Floats
from ftrv_pipeline.descent.spaces.space import Space
from ftrv_pipeline.descent.spaces.team_space import TeamSpace, next_decisions
from ftrv_pipeline.markov.product import product
from ftrv_pipeline.motion.agent_chain import Places, row_numbers, spread_out
from ftrv_pipeline.motion.rule import next_decision
from ftrv_pipeline.strategies.strategy import Team
from ftrv_pipeline.strategies.team_chain import team_chain

# Given teams whose joint chain has more states than this are not imitated, since that would take seconds.
_MAX_STATES = 200_000


def first_decision(places: Places, teams: Sequence[Team]) -> list[int]:
    """Return the agents' places at the first time that one of them is at a vertex."""
    at = tuple(place for team in teams for place in team.start.at)
    return [places.number(place) for place in next_decision(places.graph, at)]


def visited(places: Places, team: Team) -> list[Bools]:
    """Return, for each agent of the team, the vertices that it comes to."""
    index, moves = places.graph.index, [move for moves in team.rules.values() for move in moves]
    return [places.mask({index[move.to[agent]] for move in moves}) for agent in range(team.size)]


def imitate(space: Space, teams: Sequence[Team]) -> Floats:
    """Return the probability of each move of the space; 0 throughout a rule that the teams never need."""
    weights, left = np.zeros(len(space.full.moves)), list(teams)
    for team_space, ties in zip(space.team_spaces, space.ties, strict=True):
        own = [left.pop(0)]
        while sum(team.size for team in own) < team_space.places.shape[1]:
            own.append(left.pop(0))
        np.add.at(weights, ties, _follow(space.places, team_space, own, space.full.program.every_tick))
    return space.full.normalised(weights)


def _follow(places: Places, team_space: TeamSpace, teams: Sequence[Team], every_tick: bool) -> Floats:
    """Return the weight of each of the team space's transitions."""
    weights = np.zeros(len(team_space.chain.successors))
    chains = [team_chain(places.graph, team, every_tick=every_tick) for team in teams]
    spent = np.array([one.elapsed for one in chains])
    joint = product([one.chain for one in chains], 0 * spent, spent - spent.min(), _MAX_STATES)
    if joint is None:
        return weights
    columns = []
    for number, one in enumerate(chains):
        own = np.array([[places.number(place) for place in state.at] for state in one.states])
        columns.append(own[joint.members[:, number]] + joint.elapsed[:, [number]])
    at = np.hstack(columns)

    # Match each state of the given teams to one of the space, at the same places. States at the same places
    # get the memory states there in turn.
    firsts = np.flatnonzero(team_space.memory == 0)
    keys = row_numbers(np.vstack([team_space.places[firsts], at]))
    lookup = np.full(keys.max() + 1, -1)
    lookup[keys[: len(firsts)]] = firsts
    keys = keys[len(firsts) :]
    passes = np.zeros(len(keys), np.int64)
    passes[np.argsort(keys, kind="stable")] = spread_out(np.bincount(keys))[1]
    passes = passes[next_decisions(joint.chain, at.min(axis=1) < places.vertices)]
    state = np.where(lookup[keys] < 0, -1, lookup[keys] + passes % team_space.copies[lookup[keys]])

    # Add the probability of each given transition to the one that it matches, if the space has that.
    tails, heads = state[joint.chain.sources], state[joint.chain.successors]
    codes = team_space.chain.sources * team_space.chain.size + team_space.chain.successors
    order = np.argsort(codes)
    wanted = tails * team_space.chain.size + heads
    found = order[np.minimum(np.searchsorted(codes[order], wanted), len(order) - 1)]
    known = (tails >= 0) & (heads >= 0) & (codes[found] == wanted)
    np.add.at(weights, found[known], joint.probabilities([one.p for one in chains])[known])
    return weights
