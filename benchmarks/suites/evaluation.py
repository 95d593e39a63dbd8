"""The CPU seconds that it takes to evaluate 2, 4, 8 and 16 independent agents."""

import itertools
import math
import time
from collections.abc import Callable
from unittest.mock import patch

from threadpoolctl import threadpool_limits

from benchmarks.run import Run
from ftrv_pipeline import Graph, Objective, Strategy, evaluate
from ftrv_pipeline.base.errors import TooLargeError
from ftrv_pipeline.evaluation import dispatch
from ftrv_pipeline.strategies.strategy import Move, State, Team
from ftrv_pipeline.strategies.walks import walk_team

SIZES = (2, 4, 8, 16)
ROOM = 6
STRAY = 0.02

Cell = tuple[int, int]


def one_tour(agents: int) -> Strategy:
    """The agents are evenly spaced on a tour of 700 vertices, 1,000 ticks apart."""
    names = [str(number) for number in range(700)]
    graph = Graph(dict.fromkeys(itertools.pairwise([*names, names[0]]), 1000), dict.fromkeys(names, 1))
    return Strategy(graph, tuple(walk_team(graph, names, 700_000 * n // agents) for n in range(agents)))


def co_prime_tours(agents: int) -> Strategy:
    """All agents pass the same 52 targets, on tours whose lengths are primes from 7,000."""
    primes = (n for n in itertools.count(7000) if all(n % d for d in range(2, math.isqrt(n) + 1)))
    names = [str(number) for number in range(52)]
    edges = dict.fromkeys(itertools.pairwise(names), 100)
    for agent, length in zip(range(agents), primes, strict=False):
        edges |= {(names[-1], f"home {agent}"): length - 5101, (f"home {agent}", names[0]): 1}
    graph = Graph(edges, dict.fromkeys(names, 1))
    return Strategy(graph, tuple(walk_team(graph, [*names, f"home {n}"], 400 * n) for n in range(agents)))


def rooms(agents: int) -> Strategy:
    """Each agent tours its own 6 x 6 room of a grid, and sometimes strays, even into the next room."""
    corners = [(ROOM * (n % 4), ROOM * (n // 4)) for n in range(agents)]
    cells = {(x + dx, y + dy) for x, y in corners for dx in range(ROOM) for dy in range(ROOM)}

    def neighbours(x: int, y: int) -> list[Cell]:
        return [cell for cell in ((x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1)) if cell in cells]

    def team(x: int, y: int) -> Team:
        tour = [(x + dx, y + dy) for dy in range(ROOM) for dx in range(1, ROOM)[:: -1 if dy % 2 else 1]]
        tour += [(x, y + dy) for dy in reversed(range(ROOM))]
        ahead = dict(itertools.pairwise([*tour, tour[0]]))
        ahead |= {other: cell for cell in tour for other in neighbours(*cell) if other not in ahead}
        rules = {}
        for cell, following in ahead.items():
            others = [other for other in neighbours(*cell) if other != following and cell in tour]
            chances = {following: 1 - STRAY * len(others)} | dict.fromkeys(others, STRAY)
            rules[State((str(cell),))] = tuple(Move((str(to),), 0, p) for to, p in chances.items())
        return Team(State((str(tour[0]),)), rules)

    edges = {(str(cell), str(other)): 1 for cell in sorted(cells) for other in neighbours(*cell)}
    graph = Graph(edges, {str(cell): 1 for cell in sorted(cells)})
    return Strategy(graph, tuple(team(*corner) for corner in corners))


def _seconds(plan: Callable[[int], Strategy]) -> list[str]:
    """Time each size of team. A star marks an evaluation in which some figure is only a bound."""
    cells = []
    for strategy in map(plan, SIZES):
        start = time.process_time()
        try:
            exact = evaluate(strategy, Objective(kappa=1)).exact
            cells.append(f"{time.process_time() - start:.2f}{'' if exact else '*'}")
        except TooLargeError:
            cells.append("refused")
    return cells


def evaluation(run: Run) -> None:
    """The last row is the baseline: it solves the agents' joint chain."""
    show = run.table("Agents", *map(str, SIZES))
    with threadpool_limits(1):
        for limit in (0, 10**6):  # Both methods are compiled before anything is timed.
            with patch.object(dispatch, "SMALL_CHAIN", limit):
                evaluate(rooms(2))
        show("Evenly spaced on one tour of 700 vertices", *_seconds(one_tour))
        show("On tours of co-prime lengths through the same 52 targets", *_seconds(co_prime_tours))
        show("Randomised, each in a room of 36 cells, and straying into the next", *_seconds(rooms))
        with patch.object(dispatch, "SMALL_CHAIN", 10**6):
            show("The same rooms, on the joint chain", *_seconds(rooms))
