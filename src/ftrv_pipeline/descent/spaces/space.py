"""A space holds all strategies in which given teams keep the phase of given starts.

Its chain is the product of the teams' chains. A point of the space gives each move a probability, and
`Space.teams` turns it back into rules.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Floats, Ints
from ftrv_pipeline.base.errors import NoPlanError
from ftrv_pipeline.descent.loss.program import Program
from ftrv_pipeline.descent.spaces.apart import are_apart
from ftrv_pipeline.descent.spaces.safe_moves import safe_moves
from ftrv_pipeline.descent.spaces.support import Support
from ftrv_pipeline.descent.spaces.symmetry import merged, tied_moves
from ftrv_pipeline.descent.spaces.team_space import Shape, build_team_space, run_together, team_of
from ftrv_pipeline.markov.components import bottom_components
from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.strategies.strategy import Team


class Point(NamedTuple):
    """One strategy of a space."""

    value: float
    """This value serves for ranking. What is reported comes from an exact evaluation of the teams."""
    moves: Ints
    """The numbers of the moves that it takes, whose probabilities are `p`."""
    p: Floats
    start: int
    """A state of its bottom component."""


class Space:
    """The joint chain of the teams, with every move open.

    With `symmetric`, the agents of a single team are treated alike, and teams of one shape share their rules.
    Under a clearance no strategy of a space has a conflict: a single team lacks the moves that are not safe,
    and independent teams that could collide are refused with a `NoPlanError`.

    Attributes:
        team_spaces: The chain of each team on its own.
        full: The joint chain with all its moves.
        ties: For each team, the move of the space that each of its transitions stands for.
        positions: The number of each agent's place, as `[state, agent]`.
        members: The state of each team, as `[state, team]`.
        elapsed: The ticks that each team has already spent in that state.
    """

    def __init__(
        self,
        places: Places,
        program: Program,
        shapes: Sequence[Shape],
        start: Sequence[int],
        *,
        symmetric: bool = False,
    ) -> None:
        self.places = places
        spans = pairwise(accumulate((len(shape.areas) for shape in shapes), initial=0))
        self.team_spaces = [
            build_team_space(places, shape, start[first:end], every_tick=program.every_tick)
            for shape, (first, end) in zip(shapes, spans, strict=True)
        ]
        if len(shapes) == 1:
            self._one_team(program, symmetric)
        else:
            self._several_teams(program, shapes, symmetric)

    def _one_team(self, program: Program, symmetric: bool) -> None:
        (team_space,) = self.team_spaces
        chain, rules = team_space.chain, team_space.chain.rows
        states, moves = np.arange(chain.size), np.arange(len(chain.successors))
        self.ties, self.positions = [moves], team_space.places
        if symmetric:
            rule, moves, rules = tied_moves(team_space)
            self.ties = [moves]
            agents = team_space.places.shape[1]
            # If no agent can fail, states that only swap the agents have the same waits.
            if all(len(watch.survivors) == agents for watch in program.watches + program.miss_watches):
                chain, states, transitions = merged(chain, rule)
                moves = moves[transitions]
        self.members, self.elapsed = states[:, None], np.zeros((chain.size, 1), np.int64)
        hit = _hits(program, team_space.places[states])
        self.full = Support(
            program, chain, rules, moves[:, None].copy(), hit, np.arange(chain.size), np.arange(rules[-1])
        )

    def _several_teams(self, program: Program, shapes: Sequence[Shape], symmetric: bool) -> None:
        joint, _ = run_together(
            [c.chain for c in self.team_spaces], [(0, c.elapsed) for c in self.team_spaces]
        )
        self.members, self.elapsed = joint.members, joint.elapsed
        self.ties = []
        # The moves of all teams are numbered in a row. Teams that share their rules share those numbers.
        rules, offsets = [np.zeros(1, np.int64)], dict[object, int]()
        for number, (team_space, shape) in enumerate(zip(self.team_spaces, shapes, strict=True)):
            _, moves, own = tied_moves(team_space) if symmetric else (None, None, team_space.chain.rows)
            owner = shape if symmetric else number
            if owner not in offsets:
                offsets[owner] = int(rules[-1][-1])
                rules.append(own[1:] + offsets[owner])
            self.ties.append(offsets[owner] + (np.arange(own[-1]) if moves is None else moves))
        count = int(rules[-1][-1])
        factors = [np.append(ties, count)[own] for ties, own in zip(self.ties, joint.moves.T, strict=True)]
        self.positions = np.hstack(
            [c.places[joint.members[:, n]] + joint.elapsed[:, [n]] for n, c in enumerate(self.team_spaces)]
        )
        margin, areas = shapes[0].margin, [np.any(shape.areas, axis=0) for shape in shapes]
        if not (
            margin is None
            or are_apart(self.places, areas)
            or safe_moves(self.places, margin, joint.chain, self.positions).all()
        ):
            raise NoPlanError("Independent agents in these areas can collide. Give them areas of their own.")
        self.full = Support(
            program,
            joint.chain,
            np.concatenate(rules),
            np.stack(factors, 1),
            _hits(program, self.positions),
            np.arange(joint.chain.size),
            np.arange(count),
        )

    def reaches(self, position: Sequence[int]) -> bool:
        """Return whether the agents can be at these places together. One of them must be at a vertex."""
        return bool((self.positions == np.array(position)).all(axis=1).any())

    def weights(self, point: Point) -> Floats:
        """Return the point's probability of every move. It is 0 throughout a rule that is never needed."""
        weights = np.zeros(len(self.full.moves))
        weights[point.moves] = point.p
        return weights

    def teams(self, point: Point) -> tuple[Team, ...]:
        """Return the point as teams, with only the rules that they can reach."""
        weights = self.weights(point)
        starts, elapsed = self.members[point.start].tolist(), self.elapsed[point.start].tolist()
        if len(self.team_spaces) == 1 and self.full.chain.size < self.team_spaces[0].chain.size:
            starts = [int(bottom_components(self.team_spaces[0].chain, weights[self.ties[0]] > 0)[0][0])]
        return tuple(
            team_of(self.places, team_space, weights[ties], start, ticks)
            for team_space, ties, start, ticks in zip(
                self.team_spaces, self.ties, starts, elapsed, strict=True
            )
        )


def _hits(program: Program, positions: Ints) -> Bools:
    """Return in which states each wait of the objective ends, as `[wait, state]`."""
    watches = program.watches + program.miss_watches
    hit = np.zeros((len(watches), len(positions)), bool)
    for row, watch in enumerate(watches):
        hit[row] = (positions[:, watch.survivors] == watch.vertex).any(axis=1)
    return hit
