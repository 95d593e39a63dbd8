"""The spaces in which all agents may go anywhere: one for each phase between them.

A phase is how the agents stand to each other, where they can never change it. On a bipartite map, for
example, they stay an even or an odd distance apart.

Under a clearance, a team's phases are the orders that its agents cannot change, as on a path. Independent
agents get an area each, or share ground only where their phase keeps them apart.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice, product

import numpy as np

from ftrv_pipeline.base.arrays import Bools
from ftrv_pipeline.base.errors import NoPlanError
from ftrv_pipeline.descent.loss.program import Program
from ftrv_pipeline.descent.spaces.apart import cut_apart, cuts_of
from ftrv_pipeline.descent.spaces.safe_moves import safe_components, safe_moves
from ftrv_pipeline.descent.spaces.shapes import phase_starts
from ftrv_pipeline.descent.spaces.space import Space
from ftrv_pipeline.descent.spaces.team_space import Shape, joint_places
from ftrv_pipeline.descent.spaces.warm_start import first_decision, visited
from ftrv_pipeline.markov.components import phases
from ftrv_pipeline.motion.agent_chain import Places, row_numbers
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.routing.costs import named_vertices
from ftrv_pipeline.strategies.strategy import Team

MOST_PHASES = 6
"""At most this many spaces get random starts. With more, each would get too few."""
_MOST_TRIED = 24
"""Under a clearance, at most this many starts of one kind are tried, since each builds a space."""

_Candidate = tuple[Sequence[Shape], list[int]]
"""A candidate is the shapes of the teams, and the agents' places at the start."""


def common_area(problem: Problem, places: Places) -> Bools | None:
    """Return the strongly connected part of the map that holds every vertex of the objective, if one does."""
    named = named_vertices(problem.ground)
    area = places.component(np.ones(places.vertices, bool), int(named[0]))
    return area if area[named].all() and places.within(area).any() else None


def phase_spaces(
    problem: Problem, places: Places, program: Program, shapes: Sequence[Shape], *, symmetric: bool = False
) -> Iterator[Space]:
    """Yield a space for each phase between the agents. A clearance may leave none."""
    alike = len(set(shapes)) == 1 and len(set(problem.ground.failure_odds)) == 1
    if shapes[0].margin is None or problem.agents.count == 1:
        for start in phase_starts(places, shapes[0].areas[0], problem.agents.count, alike=alike):
            yield Space(places, program, shapes, start, symmetric=symmetric)
        return
    for candidate in (
        _orders(places, program, shapes[0], alike) if len(shapes) == 1 else _apart(places, shapes)
    ):
        if (space := _safe_space(places, program, candidate, symmetric)) and space.full.covers:
            yield space


def space_around(
    places: Places,
    program: Program,
    shapes: Sequence[Shape],
    teams: Sequence[Team],
    *,
    symmetric: bool = False,
) -> Space | None:
    """Return the space that has the phase of these teams, or None if a clearance leaves none."""
    start = first_decision(places, teams)
    if shapes[0].margin is None:
        return Space(places, program, shapes, start, symmetric=symmetric)
    candidate: _Candidate = shapes, start
    if len(shapes) > 1:
        cores = [area for team in teams for area in visited(places, team)]
        areas = cut_apart(places, cores, [shape.areas[0] for shape in shapes])
        candidate = _within(shapes, areas or cores, stays=areas is not None), start
    space = _safe_space(places, program, candidate, symmetric)
    return space if space and space.full.covers else None


def _safe_space(places: Places, program: Program, candidate: _Candidate, symmetric: bool) -> Space | None:
    with suppress(NoPlanError):
        return Space(places, program, *candidate, symmetric=symmetric)
    return None


def _orders(places: Places, program: Program, shape: Shape, alike: bool) -> Iterator[_Candidate]:
    """Yield a start in each of the largest parts of a team's chain in which it can stay clear."""
    assert shape.margin is not None
    anywhere = [int(area.argmax()) for area in shape.areas]
    chain, at, _ = joint_places(places, shape, anywhere, every_tick=program.every_tick)
    component, _ = safe_components(chain, safe_moves(places, shape.margin, chain, at))
    states = np.flatnonzero((component >= 0) & (at.min(axis=1) < places.vertices))
    position = row_numbers(np.sort(at[states], axis=1) if alike else at[states])
    # Parts that differ only in which agent is which have the same first position.
    order = np.argsort(position, kind="stable")
    _, first, sizes = np.unique(component[states[order]], return_index=True, return_counts=True)
    distinct = np.unique(position[order[first]], return_index=True)[1]
    for part in distinct[np.argsort(-sizes[distinct], kind="stable")][:_MOST_TRIED]:
        yield [shape], at[states[order[first[part]]]].tolist()


def _apart(places: Places, shapes: Sequence[Shape]) -> Iterator[_Candidate]:
    """Yield areas for independent agents: separate ones, ones that share borders, and the whole map."""
    whole = shapes[0].areas[0]
    for areas in cuts_of(places, whole, len(shapes)):
        yield _within(shapes, areas, stays=True), [int(area.argmax()) for area in areas]
        wider, smaller = list(areas), np.zeros(places.vertices, bool)
        for agent in np.argsort([area.sum() for area in areas], kind="stable").tolist():
            near = places.with_neighbours(areas[agent]) & whole & ~smaller
            wider[agent], smaller = places.component(near, int(areas[agent].argmax())), smaller | areas[agent]
        yield from _out_of_step(places, _within(shapes, wider, stays=False))
    yield from _out_of_step(places, _within(shapes, [whole] * len(shapes), stays=False))


def _out_of_step(places: Places, shapes: Sequence[Shape]) -> Iterator[_Candidate]:
    """Yield starts at even shares of each agent's period, if the periods are long enough for the margin."""
    choices = []
    for shape in shapes:
        (roam,) = shape.roams(places, every_tick=True)
        period, entered = phases(roam.chain)
        if period < 2 * ((shape.margin or 0) + 1) and roam.chain.size > 1:
            return
        ticks = sorted({period * rank // len(shapes) for rank in range(len(shapes))})
        choices.append([int(roam.places[np.argmax(entered == tick)]) for tick in ticks])
    for start in islice(product(choices[0][:1], *choices[1:]), _MOST_TRIED):
        if len(set(start)) == len(start):
            yield shapes, list(start)


def _within(shapes: Sequence[Shape], areas: Sequence[Bools], *, stays: bool) -> list[Shape]:
    return [replace(shape, areas=(area,), stays=stays) for shape, area in zip(shapes, areas, strict=True)]
