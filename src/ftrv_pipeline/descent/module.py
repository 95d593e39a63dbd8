"""A strategy as a `torch.nn.Module`, for losses and methods of your own."""

import itertools
import math
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import torch

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.base.checks import at_least, flag, instance_of, is_number, is_whole, refuse, whole
from ftrv_pipeline.base.errors import InputError, NoPlanError, TooLargeError
from ftrv_pipeline.descent import rounding
from ftrv_pipeline.descent.attempt import EXPLORE
from ftrv_pipeline.descent.figures import Figures, FigureSolver
from ftrv_pipeline.descent.loss.autograd import Batch, Smoothing
from ftrv_pipeline.descent.loss.first_order import refuse_derivative
from ftrv_pipeline.descent.loss.program import compile_program
from ftrv_pipeline.descent.spaces.phases import MOST_PHASES, common_area, phase_spaces, space_around
from ftrv_pipeline.descent.spaces.shapes import shapes_for
from ftrv_pipeline.descent.spaces.size import MAX_BYTES, estimate_size
from ftrv_pipeline.descent.spaces.space import Space
from ftrv_pipeline.descent.spaces.warm_start import first_decision, imitate
from ftrv_pipeline.descent.steps import VARIANCE_FLOOR, Iterate
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.motion.agent_chain import Places, spread_out
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.routing.clearance.reasons import none_found, refuse_impossible
from ftrv_pipeline.strategies.inspections import as_planned, on_map
from ftrv_pipeline.strategies.strategy import State, Strategy, Team
from ftrv_pipeline.synthesis.suitability import suited

# The chance of a move that `like` never makes: under the finest cut, and within some tens of Adam's steps.
_UNUSED = 1e-3
# No transition's chance falls under exp(-_FAINTEST), so that none underflows and the chain stays irreducible.
_FAINTEST = 600.0
# Doubles that one call holds for each wait in each configuration: figures, adjoints and their copies.
_COPIES = 10


class LogitMove(NamedTuple):
    """A logit's move: in `state`, the team's agents head for `to`, and its memory becomes `memory`."""

    team: int
    state: State
    to: tuple[str, ...]
    memory: int


class Transitions(NamedTuple):
    """Each way from one configuration to the next, and its probability."""

    source: torch.Tensor
    successor: torch.Tensor
    p: torch.Tensor


class StrategyModule(torch.nn.Module):
    """A strategy for `problem` in which each rule is a softmax over `logits`, the one parameter.

    Coordinated agents are one team, and autonomous agents a team each. Every method takes other `logits` to
    stand in for the parameter, as from a neural network: a vector of floats on the CPU, as long as `moves`.

    Args:
        problem: The map, the agents with their memory, and the objective of `loss`.
        seed: Fixes the random logits to start from.
        like: A strategy to start near instead.
        phase: On some maps agents can never change how they stand to each other, such as an odd or an even
            distance. This chooses one such phase, from 0 for the most promising. `like` brings its own.

    Raises:
        FtrvError: The problem is too large for one chain, or `like` does not suit it.
    """

    def __init__(
        self, problem: Problem, seed: int = 0, like: Strategy | None = None, *, phase: int = 0
    ) -> None:
        super().__init__()
        seed, phase = at_least(0, whole)("seed", seed), at_least(0, whole)("phase", phase)
        if like is not None and phase:
            raise InputError(
                "like and phase are both given, but a strategy has its own phase. Leave one out."
            )
        if instance_of(Problem)("The problem", problem).agents.is_auto:
            raise InputError("A StrategyModule is a strategy for so many agents. Give their count, not auto.")
        graph = _planning_graph(problem)
        teams = None if like is None else _planned_teams(suited(problem.patrolled, like, "like"), graph)
        self.problem, self._space = problem, _space_for(problem.planning, Places(graph), teams, phase)
        full = self._space.full
        self._rule_of, self._factors = torch.from_numpy(full.rule_of), torch.from_numpy(full.factors)
        self._solvers: dict[int, FigureSolver] = {}
        if teams is None:
            logits = np.random.default_rng(seed).normal(size=len(full.moves))
        else:
            weights = imitate(self._space, teams)
            logits = np.log(np.where(weights > 0, weights, _UNUSED))
        self.logits = torch.nn.Parameter(torch.from_numpy(logits))

    def forward(self, logits: torch.Tensor | None = None, *, faults: int = 0) -> Figures:
        """The exact `mean`, `variance` and `occupancy` of the softmax strategy, with `faults` faulty agents.

        The indices are those of `surviving_sets(faults)`, `targets` and `configurations`.

        Raises:
            FtrvError: The logits are of the wrong shape, type or device, or no agent would be left.
        """
        survivors, chain = self.surviving_sets(faults), self._space.full.chain
        if faults not in self._solvers:
            size = 8 * _COPIES * len(survivors) * len(self.targets) * int(chain.duration.sum())
            if size > 4 * MAX_BYTES:
                raise TooLargeError(
                    f"The figures with {faults} faults need {size / 2**30:.0f} GB. Lower agent.count or"
                    " agent.memory, name fewer targets, or raise graph.tick."
                )
            targets = np.array([self._space.places.graph.index[target] for target in self.targets])
            there = self._space.positions.T[:, None] == targets[:, None]
            hit = np.stack([there[list(agents)].any(axis=0) for agents in survivors])
            self._solvers[faults] = FigureSolver(chain, hit, self.problem.graph.tick)
        return self._solvers[faults](self._chances(logits))

    def loss(self, logits: torch.Tensor | None = None, *, progress: float = 1.0) -> torch.Tensor:
        """Return the smoothed objective, a scalar. It is no strategy's value: `evaluate` gives that.

        `progress`, from 0 to 1, sharpens it as the search does in one descent.
        """
        if not (is_number(progress) and 0 <= progress <= 1):
            refuse("progress", progress, "a number from 0 to 1")
        return self._batch.losses(self._relative(logits), _smoothing(progress))[0]

    def strategy(self, logits: torch.Tensor | None = None, *, cut: bool = True) -> Strategy:
        """Return the best `Strategy` that is left when unlikely moves are cut. `cut=False` keeps them all."""
        softmax = Iterate(self._space.full, self._relative(logits).detach().numpy())
        best = rounding.best_of([softmax, *rounding.cut(softmax)]) if flag("cut", cut) else None
        point = (best or rounding.Rounded(math.inf, softmax)).point
        planned = Strategy(self._space.places.graph, self._space.teams(point), self.problem.agents.clearance)
        return on_map(self.problem.graph, planned)

    def transitions(self, logits: torch.Tensor | None = None) -> Transitions:
        """Return the chain of configurations as vectors `source`, `successor` and a differentiable `p`."""
        chain, p = self._space.full.chain, self._chances(logits)
        last = np.cumsum(chain.duration) - 1
        within = np.setdiff1d(np.arange(last[-1]), last)
        source = np.concatenate([last[chain.sources], within])
        successor = np.concatenate([(last + 1 - chain.duration)[chain.successors], within + 1])
        certain = p.new_ones(len(within))
        return Transitions(torch.from_numpy(source), torch.from_numpy(successor), torch.cat([p, certain]))

    def surviving_sets(self, faults: int = 0) -> tuple[tuple[int, ...], ...]:
        """Return the working agents, counted from 0, for each first index of the figures."""
        count = self.problem.agents.count
        if not (is_whole(faults) and 0 <= faults < count):
            refuse("faults", faults, f"a whole number from 0 to {count - 1}, so that an agent is left")
        return tuple(itertools.combinations(range(count), count - int(faults)))

    @property
    def targets(self) -> tuple[str, ...]:
        """The target for each second index of the figures."""
        return tuple(self.problem.graph.targets)

    @cached_property
    def configurations(self) -> tuple[tuple[State, ...], ...]:
        """The `State` of each team in each configuration, in the order of the figures' last index."""
        space = self._space
        states, ticks = spread_out(space.full.chain.duration)
        members, spent = space.members[states], space.elapsed[states] + ticks[:, None]
        return tuple(
            tuple(map(self._state, itertools.count(), own, passed))
            for own, passed in zip(members.tolist(), spent.tolist(), strict=True)
        )

    @cached_property
    def moves(self) -> tuple[LogitMove, ...]:
        """Each logit's `team`, `state`, `to` and `memory`. Those of one team and state share a softmax."""
        places, found = self._space.places, {}
        for team, (own, ties) in enumerate(zip(self._space.team_spaces, self._space.ties, strict=True)):
            heads = places.heading(own.places[own.chain.successors]).tolist()
            for logit, state, to, after in zip(
                ties, own.chain.sources, heads, own.chain.successors, strict=True
            ):
                names = tuple(places.graph.vertices[vertex] for vertex in to)
                found[logit] = LogitMove(team, self._state(team, state, 0), names, int(own.memory[after]))
        return tuple(found[logit] for logit in self._space.full.moves)

    def __getstate__(self) -> dict[str, Any]:
        """The batch holds a list of numba's, which cannot be copied, and is made again when it is needed."""
        return {key: value for key, value in vars(self).items() if key != "_batch"}

    @cached_property
    def _batch(self) -> Batch:
        return Batch([self._space.full.prepared], self._space.full.program.tables)

    def _state(self, team: int, state: int, ticks: int) -> State:
        own = self._space.team_spaces[team]
        at = tuple(self._space.places.place(number + ticks) for number in own.places[state].tolist())
        return State(at, int(own.memory[state]))

    def _relative(self, logits: torch.Tensor | None) -> torch.Tensor:
        """Return the logits less the largest of their rule, since the kernel takes plain exponentials."""
        logits = _checked(self.logits if logits is None else logits, len(self._rule_of))
        try:
            largest = np.maximum.reduceat(logits.detach().numpy(), self._space.full.rules[:-1])
        except RuntimeError:  # Under torch.func a tensor has no memory that numpy could read.
            refuse_derivative()
        if not np.isfinite(largest).all():
            raise InputError("The logits hold NaN or inf, or a rule has only -inf. Lower the learning rate.")
        floor = -_FAINTEST / self._factors.shape[1]
        return (logits - torch.from_numpy(largest[self._space.full.rule_of])).clamp(min=floor)

    def _chances(self, logits: torch.Tensor | None) -> torch.Tensor:
        """Return the probability of each transition: the product of one move of each team that makes one."""
        weights = self._relative(logits).exp()
        totals = weights.new_zeros(len(self._space.full.rules) - 1).index_add(0, self._rule_of, weights)
        moves = torch.cat([weights / totals.index_select(0, self._rule_of), weights.new_ones(1)])
        first, *others = (moves.index_select(0, own) for own in self._factors.T)
        return math.prod(others, start=first)


def _checked(logits: object, count: int) -> torch.Tensor:
    if not isinstance(logits, torch.Tensor):
        raise InputError(f"The logits are a {type(logits).__name__}. Give a torch.Tensor.")
    if logits.device.type != "cpu":
        raise InputError(f"The logits are on the device {logits.device}. The kernel needs them on the CPU.")
    if not logits.is_floating_point() or logits.layout != torch.strided:
        raise InputError(f"The logits are {logits.dtype}, {logits.layout}. Give a dense tensor of float64.")
    if logits.shape != (count,):
        raise InputError(
            f"The logits have the shape {tuple(logits.shape)}. Give one for each move: ({count},)."
        )
    return logits.double()


def _planning_graph(problem: Problem) -> Graph:
    """Return the graph with entrances but no stay at one.

    Such a stay would be a visit that the figures miss.
    """
    graph = problem.planning.graph
    stays = {(entrance, entrance) for entrance in graph.entrances}
    return replace(graph, edges={edge: ticks for edge, ticks in graph.edges.items() if edge not in stays})


def _planned_teams(like: Strategy, graph: Graph) -> tuple[Team, ...]:
    if (planned := as_planned(like, graph)) is None:
        raise InputError("like breaks off inspections, as a module's strategy never does. Leave it out.")
    return planned.teams


def _space_for(problem: Problem, places: Places, like: tuple[Team, ...] | None, phase: int) -> Space:
    """Return the space of one phase, with the memory of the cap, or else the most that the search uses."""
    agents, area = problem.agents, common_area(problem, places)
    if area is None:
        raise NoPlanError("A StrategyModule needs targets that all reach each other. Connect them.")
    refuse_impossible(problem)
    needs = max(team.memory for team in like) if like else 1
    spare = None if agents.caps else 1
    shapes = shapes_for(places, agents, range(agents.count), [area] * agents.count, spare=spare, needs=needs)
    program = compile_program(problem.ground)
    estimate_size(places, program, shapes).require_fit("A StrategyModule holds all agents in one chain.")
    spaces = itertools.islice(phase_spaces(problem, places, program, shapes), MOST_PHASES)
    if like and agents.clearance is not None:
        if (space := space_around(places, program, shapes, like)) is None:
            raise NoPlanError(
                "like keeps agent.clearance by exact timing, which a module's free moves would break."
                " Leave it out."
            )
        return space
    if like:
        start = first_decision(places, like)
        return next((one for one in spaces if one.reaches(start)), None) or Space(
            places, program, shapes, start
        )
    ranked = sorted(spaces, key=_loss_of_a_random_walk)
    if not ranked:
        raise none_found(problem, "Use optimiser=search")
    if phase >= len(ranked):
        refuse(
            "phase", phase, f"a whole number from 0 to {len(ranked) - 1}, as there are no more phases here"
        )
    return ranked[phase]


def _loss_of_a_random_walk(space: Space) -> float:
    """Rank a phase by a figure that no seed changes, so that all modules of a problem can share logits."""
    batch = Batch([space.full.prepared], space.full.program.tables)
    return float(batch.evaluate(np.ones(len(space.full.moves)), _smoothing(0), np.empty(0))[0])


def _smoothing(progress: float) -> Floats:
    """Return the search's first smoothing. Its later, sharper ones work only with a falling learning rate."""
    order, gap = (first * (last / first) ** progress for first, last in (EXPLORE.order, EXPLORE.gap))
    return np.array([Smoothing(round(order), gap, VARIANCE_FLOOR)], float)
