"""Algorithm 1 of the paper: Adam on the objective itself, from a LogUniform start, with the best kept.

Each step removes the unlikely moves, splits what is left into its bottom components, and follows the gradient
of the best one. docs/method.md lists what the paper leaves open, and the choices made here.
"""

import itertools
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch

from ftrv_pipeline.base.comparison import beats
from ftrv_pipeline.base.errors import NoPlanError
from ftrv_pipeline.descent.adam import Adam
from ftrv_pipeline.descent.attempt import EXPLORE, Attempt, Outcome
from ftrv_pipeline.descent.loss.autograd import UNSMOOTHED, Batch
from ftrv_pipeline.descent.loss.program import compile_program
from ftrv_pipeline.descent.rounding import Rounded
from ftrv_pipeline.descent.runner import Runner
from ftrv_pipeline.descent.spaces.phases import MOST_PHASES, common_area, phase_spaces
from ftrv_pipeline.descent.spaces.shapes import shapes_for
from ftrv_pipeline.descent.spaces.size import estimate_size
from ftrv_pipeline.descent.spaces.space import Space
from ftrv_pipeline.descent.spaces.team_space import Shape
from ftrv_pipeline.descent.steps import MOST_LOSSES, Iterate
from ftrv_pipeline.motion.agent_chain import Places
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.routing.clearance.reasons import none_found
from ftrv_pipeline.synthesis.context import Context
from ftrv_pipeline.synthesis.incumbent import Incumbent

DEFAULT_MEMORY = 3
"""Most of the paper's rows have this much memory."""
# The range of the starting logits, which the paper leaves open. It is the best of those tried on its rows.
_LOG_UNIFORM = (0.01, 1.0)
# A step evaluates the strategy without the moves that have less than this share of their rule's likeliest.
_LEAST_SHARE = 0.03
# These are Adam's usual settings: the decay of its squared gradients, and what it adds to their root.
_DECAY, _EPSILON = 0.999, 1e-8
# The gradient adds these squared ticks to each variance, so that its root has a finite slope at 0.
_VARIANCE_FLOOR = 1e-9


class PaperSettings(NamedTuple):
    """The arguments of `Paper` that steer the descents."""

    restarts: int
    steps: int
    learning_rate: float


class PaperMethod:
    """One run of the paper's algorithm. The constructor refuses a problem that it cannot solve."""

    def __init__(self, problem: Problem, settings: PaperSettings) -> None:
        self._problem, self._settings, self._places = problem, settings, Places(problem.graph)
        area, agents = common_area(problem, self._places), problem.agents
        if area is None:
            raise NoPlanError(
                "optimiser=paper needs targets that all reach each other. Use optimiser=search."
            )
        capped = replace(agents, memory=agents.memory or DEFAULT_MEMORY)
        self._program = compile_program(problem.ground)
        self._shapes: list[Shape] = shapes_for(
            self._places, capped, range(agents.count), [area] * agents.count
        )
        estimate_size(self._places, self._program, self._shapes).require_fit("Or use optimiser=search.")

    def run(self, context: Context) -> None:
        """Descend from random starts. Fixed routes are planned only for comparison."""
        context.plan_routes()
        with closing(Runner(context, self._settings)) as runner:
            self._descend(context.rng, runner, context.incumbent)
        context.require_plan()

    def _descend(self, rng: np.random.Generator, runner: Runner, incumbent: Incumbent) -> None:
        """Descend once for each restart and each phase in which the agents can stand to each other."""
        every = phase_spaces(self._problem, self._places, self._program, self._shapes)
        spaces, settings = list(itertools.islice(every, MOST_PHASES)), self._settings
        if not spaces:
            raise none_found(self._problem, "Use optimiser=search")
        schedule = EXPLORE._replace(steps=settings.steps, rate=(settings.learning_rate,) * 2)

        def start(space: Space) -> Attempt:
            low, high = np.log(_LOG_UNIFORM)
            logits = np.exp(rng.uniform(low, high, len(space.full.moves)))
            return Attempt((Iterate(space.full, logits),), schedule, (), np.inf)

        attempts = ((space, start(space)) for _ in range(settings.restarts) for space in spaces)
        for number, (space, outcome) in enumerate(runner.run(attempts, method=_algorithm_one), 1):
            (point,) = outcome.points
            if point and beats(point.value, incumbent.value):
                incumbent.offer(space.teams(point))
            done = number / (settings.restarts * len(spaces))
            incumbent.advance(outcome.steps, outcome.losses, done, are_values=True)
        # Planning the routes left a point at step 0, when this optimiser had no strategy yet.
        incumbent.curve = [point for point in incumbent.curve if point.step]


def _algorithm_one(attempt: Attempt, should_stop: Callable[[], bool]) -> Outcome:
    """Make one descent, and return the best strategy that any of its steps evaluated.

    Each loss of the outcome is the value of a strategy. A long descent notes the least of every few steps.
    """
    ((full, start),), schedule, began = attempt.iterates, attempt.schedule, time.thread_time()
    position = start.copy()
    adam, logits = Adam(position, _DECAY, _EPSILON), torch.from_numpy(position).requires_grad_()
    best, losses, support = Rounded(np.inf, attempt.iterates[0]), list[float](), b""
    steps, stride = 0, -(-schedule.steps // MOST_LOSSES)
    while steps < schedule.steps:
        relative = full.relative(position)
        allowed = relative > np.log(_LEAST_SHARE)
        if allowed.tobytes() != support:
            support, parts = allowed.tobytes(), full.narrowed(allowed) or [(full, np.arange(len(allowed)))]
            batch = Batch([part.prepared for part, _ in parts], full.program.tables)
            moves = torch.from_numpy(np.concatenate([kept for _, kept in parts]))
            smoothing = np.array([UNSMOOTHED._replace(variance=_VARIANCE_FLOOR)] * len(parts))
        loss, at = batch.losses(logits[moves], smoothing).min(0)
        value, (part, kept) = loss.item(), parts[int(at)]
        if value < best.value:
            if full.program.variance:  # The floor on the variance is no part of the value.
                value = float(batch.values(np.exp(relative[moves.numpy()]))[int(at)])
            best = Rounded(value, Iterate(part, relative[kept]))
        losses.append(min(losses.pop(), value) if steps % stride else value)
        steps += 1
        adam.step(torch.autograd.grad(loss, logits)[0].numpy(), schedule.rate[0])
        if should_stop():
            break
    point = best.point if np.isfinite(best.value) else None
    return Outcome((point,), steps, np.array(losses), (time.thread_time() - began) / steps)
