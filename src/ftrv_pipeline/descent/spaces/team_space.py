"""The Markov chain of one team in which every move is still open.

It is the product of the agents' own chains. Each joint position is then copied once for each memory state,
and a move may choose any memory state of the position that it leads to.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.base.errors import NoPlanError, TooLargeError
from ftrv_pipeline.descent.spaces.safe_moves import safe_components, safe_moves
from ftrv_pipeline.markov.chain import Chain
from ftrv_pipeline.markov.components import restrict
from ftrv_pipeline.markov.product import MAX_TRANSITIONS, Product, product
from ftrv_pipeline.motion.agent_chain import AgentChain, Places, spread_out
from ftrv_pipeline.strategies.strategy import Move, State, Team


@dataclass(frozen=True, eq=False)
class Shape:
    """Where each agent of a team may go, and what the team may remember there."""

    areas: tuple[Bools, ...]
    copies: Ints
    """The number of memory states while an agent is at each vertex. Among agents, the largest counts."""
    margin: int | None = None
    """The clearance in ticks. With None, agents pass through each other."""
    stays: bool = True
    """Whether the graph's stays are open. Without them, agents keep the phase in which they start."""

    def roams(self, places: Places, *, every_tick: bool) -> list[AgentChain]:
        """Return the chain of each agent on its own, with all its moves open."""
        found = [places.roam(area, every_tick=every_tick) for area in self.areas]
        return found if self.stays else [one._replace(chain=_moving(one.chain)) for one in found]


@dataclass(frozen=True, eq=False)
class TeamSpace:
    """The states of a team. Those of one position are adjacent, in the order of their memory."""

    chain: Chain
    places: Ints
    """The number of each agent's place, as `[state, agent]`."""
    memory: Ints
    copies: Ints
    """For each state, the number of memory states at its position."""
    decides: Bools
    """For each state, whether some agent is at a vertex."""
    elapsed: int
    """The ticks of state 0 that have passed at the start."""


def run_together(chains: Sequence[Chain], starts: Sequence[tuple[int, int]]) -> tuple[Product, int]:
    """Return the product of the chains, and the ticks of its state 0 that have passed at the start.

    Each of the `starts` is a state of its chain, and the ticks already spent there.
    """
    states, spent = np.array(starts, np.int64).T
    joint = product(chains, states, spent - spent.min())
    if joint is None:
        raise TooLargeError(
            f"The agents have more than {MAX_TRANSITIONS:,} joint moves."
            " Lower agent.count or agent.memory, or raise graph.tick."
        )
    return joint, int(spent.min())


def joint_places(
    places: Places, shape: Shape, start: Sequence[int], *, every_tick: bool
) -> tuple[Chain, Ints, int]:
    """Return the team's chain with no memory or clearance, its places, and the ticks spent in state 0."""
    roams = shape.roams(places, every_tick=every_tick)
    starts = [roam.locate(place) for roam, place in zip(roams, start, strict=True)]
    joint, elapsed = run_together([roam.chain for roam in roams], starts)
    at = np.stack([roam.places[own] for roam, own in zip(roams, joint.members.T, strict=True)], 1)
    return joint.chain, at + joint.elapsed, elapsed


def build_team_space(places: Places, shape: Shape, start: Sequence[int], *, every_tick: bool) -> TeamSpace:
    """Return all that a team can do from the places in `start` and return to them, within its clearance."""
    joint, at, elapsed = joint_places(places, shape, start, every_tick=every_tick)
    if shape.margin is not None and len(start) > 1:
        component, moves = safe_components(joint, safe_moves(places, shape.margin, joint, at))
        if component[0] < 0:
            raise NoPlanError("The agents start too close to keep agent.clearance. Start them further apart.")
        states = np.flatnonzero(component == component[0])
        joint, at = restrict(joint, states, moves)[0], at[states]
    rows, successors, duration = joint
    decides = np.asarray((at < places.vertices).any(axis=1))
    copies = np.append(shape.copies, 0)[np.minimum(at, places.vertices)].max(axis=1)
    copies = copies[next_decisions(joint, decides)]

    # Copy each position for its memory states, and each move that decides for those of its successor.
    position, memory = spread_out(copies)
    state, rank = spread_out(np.diff(rows)[position])
    following = successors[rows[position[state]] + rank]
    free = decides[position[state]]
    move, choice = spread_out(np.where(free, copies[following], 1))
    first = np.cumsum(copies) - copies
    chain = Chain(
        np.searchsorted(state[move], np.arange(len(position) + 1)),
        first[following[move]] + np.where(free[move], choice, memory[state[move]]),
        duration[position],
    )
    return TeamSpace(chain, at[position], memory, copies[position], decides[position], elapsed)


def _moving(chain: Chain) -> Chain:
    """Return the chain without its stays, unless a stay is all that it has."""
    return restrict(chain, np.arange(chain.size), (chain.sources != chain.successors) | (chain.size == 1))[0]


def next_decisions(chain: Chain, decides: Bools) -> Ints:
    """Return for each state the first from there on in which something is decided. It may be the same."""
    ahead = np.where(decides, np.arange(chain.size), chain.successors[chain.rows[:-1]])
    while not decides[ahead].all():
        ahead = ahead[ahead]
    return ahead


def team_of(places: Places, team_space: TeamSpace, p: Floats, start: int, elapsed: int) -> Team:
    """Return the team whose transitions have the probabilities `p`, `elapsed` ticks into state `start`."""
    rows, successors, _ = team_space.chain
    names = places.graph.vertices
    reached, seen, rules = [start], {start}, {}

    def configuration(state: int, ticks: int = 0) -> State:
        at = tuple(places.place(number + ticks) for number in team_space.places[state].tolist())
        return State(at, int(team_space.memory[state]))

    for state in reached:
        taken = rows[state] + np.flatnonzero(p[rows[state] : rows[state + 1]])
        following = successors[taken].tolist()
        if team_space.decides[state]:
            headings = places.heading(team_space.places[following]).tolist()
            rules[configuration(state)] = tuple(
                Move(tuple(names[head] for head in heads), int(team_space.memory[successor]), chance)
                for heads, successor, chance in zip(headings, following, p[taken].tolist(), strict=True)
            )
        reached += [successor for successor in following if successor not in seen]
        seen.update(following)
    return Team(configuration(start, elapsed), rules)
