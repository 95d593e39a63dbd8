"""The search over all agents at once, each free to go anywhere."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ftrv_pipeline.strategies.strategy import Team
from ftrv_pipeline.synthesis.descent.attempt import Attempt, Outcome
from ftrv_pipeline.synthesis.descent.population import Population
from ftrv_pipeline.synthesis.descent.runner import Runner
from ftrv_pipeline.synthesis.incumbent import Incumbent, beats
from ftrv_pipeline.synthesis.spaces.phases import space_around
from ftrv_pipeline.synthesis.spaces.space import Space
from ftrv_pipeline.synthesis.spaces.team_space import Shape
from ftrv_pipeline.synthesis.spaces.warm_start import first_decision, imitate

MOST_PHASES = 6
"""Spaces that get random starts. With more, each would get too few."""

# A batch takes about this many reference seconds for a step, which outweighs the interpreter's work. A larger
# one would make kicks wait too long for what the descents before them find.
_BATCH_SECONDS, _LARGEST_BATCH = 2e-3, 16
# Attempts that are under way at once, for the same reason. Up to so many threads are kept busy.
_AHEAD = 4
# This share of the descents has no kicks. After it, the share _FRESH is still no kick, and kicks narrow from
# the best eight strategies to the best two.
_FIRST_PART, _FRESH = 0.25, 0.15
_WIDEST, _NARROWEST = 8, 2
# A search that may go on for ever passes through those phases again and again, in so many descents.
_LONGEST_PASS = 2048


def add_plans(
    population: Population,
    shapes: Sequence[Shape],
    spaces: list[Space],
    plans: Sequence[Sequence[Team]],
    *,
    symmetric: bool,
) -> None:
    """Make the plans starts, in those of `spaces` that have their phase. A few more spaces may be built."""
    places, program, area = (
        spaces[0].places,
        spaces[0].full.program,
        np.any([shape.areas[0] for shape in shapes], axis=0),
    )
    for teams in plans:
        start = first_decision(places, teams)
        if not all(area[places.graph.index[v]] for t in teams for m in t.rules.values() for v in m[0].to):
            continue
        space = next((space for space in spaces if space.reaches(start)), None)
        if space is None and len(spaces) < MOST_PHASES + 2:
            space = space_around(places, program, shapes, teams, symmetric=symmetric)
            spaces += [space] if space else []
        if space is not None:
            population.add_plan(space, imitate(space, teams))


def batch_size(step_cost: float) -> int:
    """Enough starts to outweigh the interpreter's work in a step."""
    return min(math.ceil(_BATCH_SECONDS / step_cost), _LARGEST_BATCH)


def search_joint(
    population: Population, descents: int, runner: Runner, incumbent: Incumbent, done: tuple[float, float]
) -> None:
    """Spend `descents`, while the share of the whole budget that is spent goes through the range `done`."""
    size = max(1, min(batch_size(population.step_cost), descents // (3 * _AHEAD)))

    def attempts() -> Iterator[tuple[list[Space], Attempt]]:
        left = descents
        while left:
            # Batches shrink towards the end, so that the threads finish together.
            count, length = min(size, left, max(-(-left // 3), size // 4)), min(descents, _LONGEST_PASS)
            spent = (descents - left) % length / length
            breadth = round(_WIDEST * (_NARROWEST / _WIDEST) ** spent)
            yield population.propose(count, 1.0 if spent < _FIRST_PART else _FRESH, breadth)
            left -= count

    def take(outcomes: Iterator[tuple[list[Space], Outcome]], spent: int) -> None:
        for spaces, outcome in outcomes:
            before, spent = population.value, spent + len(spaces)
            population.absorb(spaces, outcome)
            if population.value < before and beats(population.value, incumbent.value):
                space, point = population.members[0]
                incumbent.offer(space.teams(point))
            incumbent.advance(outcome.steps, outcome.losses, float(np.interp(spent, (0, descents), done)))

    take(runner.run(attempts(), _AHEAD), 0)
    if population.members and not incumbent.over():
        take(runner.run([population.finishing()], 1), descents)
