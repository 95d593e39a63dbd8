"""The search over all agents at once, each free to go anywhere."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ftrv_pipeline.arrays import Bools
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.strategies.strategy import Team
from ftrv_pipeline.synthesis.attempt import Attempt, Outcome
from ftrv_pipeline.synthesis.loss.program import Program
from ftrv_pipeline.synthesis.population import Population
from ftrv_pipeline.synthesis.record import Record, beats
from ftrv_pipeline.synthesis.routes.costs import named_vertices
from ftrv_pipeline.synthesis.runner import Runner
from ftrv_pipeline.synthesis.spaces.crew import Shape
from ftrv_pipeline.synthesis.spaces.imitation import first_decision, imitate
from ftrv_pipeline.synthesis.spaces.places import Places
from ftrv_pipeline.synthesis.spaces.shapes import phase_starts
from ftrv_pipeline.synthesis.spaces.space import Space

MOST_PHASES = 6
_BATCH_SECONDS = 2e-3
_LARGEST_BATCH = 16
_AHEAD = 4
# This share of the descents has no kicks. After it, the share _FRESH is still no kick, and kicks narrow from
# the best eight strategies to the best two.
_FIRST_PART, _FRESH = 0.25, 0.15


def common_area(problem: Problem, places: Places) -> Bools | None:
    """The strongly connected part of the map that holds every vertex of the objective, if one does."""
    named = named_vertices(problem.ground)
    area = places.component(np.ones(places.vertices, bool), int(named[0]))
    return area if area[named].all() and places.within(area).any() else None


def phase_spaces(
    problem: Problem, places: Places, program: Program, shapes: Sequence[Shape], *, symmetric: bool = False
) -> Iterator[Space]:
    """A space for each phase between the agents, built when it is asked for."""
    alike = len(set(shapes)) == 1 and len(set(problem.ground.failure_odds)) == 1
    for start in phase_starts(places, shapes[0].areas[0], problem.agents.count, alike=alike):
        yield Space(places, program, shapes, start, symmetric=symmetric)


def add_plans(
    population: Population,
    shapes: Sequence[Shape],
    spaces: list[Space],
    plans: Sequence[Sequence[Team]],
    *,
    symmetric: bool,
) -> None:
    """Make the plans starts, in those of `spaces` that have their phase. A few more spaces may be built."""
    places, program, area = spaces[0].places, spaces[0].full.program, shapes[0].areas[0]
    for teams in plans:
        start = first_decision(places, teams)
        if not all(area[places.graph.index[v]] for t in teams for m in t.rules.values() for v in m[0].to):
            continue
        space = next((space for space in spaces if space.reaches(start)), None)
        if space is None and len(spaces) < MOST_PHASES + 2:
            space = Space(places, program, shapes, start, symmetric=symmetric)
            spaces.append(space)
        if space is not None:
            population.add_plan(space, imitate(space, teams))


def batch_size(step_cost: float) -> int:
    """Enough starts to outweigh the interpreter's work in a step."""
    return min(math.ceil(_BATCH_SECONDS / step_cost), _LARGEST_BATCH)


def search_whole(
    population: Population, descents: int, runner: Runner, record: Record, done: tuple[float, float]
) -> None:
    """Spend `descents`, while the share of the whole budget that is spent goes through the range `done`."""
    size = max(1, min(batch_size(population.step_cost), descents // (3 * _AHEAD)))

    def attempts() -> Iterator[tuple[list[Space], Attempt]]:
        left = descents
        while left:
            # Batches shrink towards the end, so that the threads finish together.
            count, spent = min(size, left, max(math.ceil(left / 3), size // 4)), 1 - left / descents
            yield population.propose(count, 1.0 if spent < _FIRST_PART else _FRESH, round(8 * 0.25**spent))
            left -= count

    def take(outcomes: Iterator[tuple[list[Space], Outcome]], spent: int) -> None:
        for spaces, outcome in outcomes:
            before, spent = population.value, spent + len(spaces)
            population.absorb(spaces, outcome)
            if population.value < before and beats(population.value, record.value):
                space, point = population.members[0]
                record.offer(space.teams(point))
            record.advance(outcome.steps, outcome.losses, float(np.interp(spent, (0, descents), done)))

    take(runner.run(attempts(), _AHEAD), 0)
    if population.members and not record.over():
        take(runner.run([population.finishing()], 1), descents)
