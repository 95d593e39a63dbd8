"""The five strategies of the paper's Figure 1, on a path of five vertices, and the values that it states."""

import math
from itertools import pairwise

from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.strategies.strategy import Move, State, Strategy, Team
from ftrv_pipeline.strategies.walks import walk_team

PATH = Graph(
    {edge: 1 for pair in pairwise("ABCDE") for edge in (pair, pair[::-1])}, dict.fromkeys("ABCDE", 1.0)
)


def _team(start, rules):
    """States are written as places and memory, such as "BD1"."""

    def state(text):
        return State(tuple(text[:-1]), int(text[-1]))

    return Team(
        state(start),
        {
            state(source): tuple(Move(*state(to), p) for to, p in moves.items())
            for source, moves in rules.items()
        },
    )


_ON = math.sqrt(2) / 2

FIGURE_ONE = {
    "a": Strategy(PATH, (walk_team(PATH, "AB"), walk_team(PATH, "CDED"))),
    "b": Strategy(
        PATH,
        (
            _team(
                "A0", {"A0": {"B0": 1}, "B0": {"C0": _ON, "A0": 1 - _ON}, "C0": {"B1": 1}, "B1": {"A0": 1}}
            ),
            _team(
                "D1", {"E0": {"D0": 1}, "D0": {"C0": _ON, "E0": 1 - _ON}, "C0": {"D1": 1}, "D1": {"E0": 1}}
            ),
        ),
    ),
    "c": Strategy(
        PATH,
        (
            _team(
                "AC0",
                {
                    "AC0": {"BD0": 1},
                    "AE0": {"BD1": 1},
                    "CE0": {"BD2": 1},
                    "BD0": {"AE0": 0.5, "CE0": 0.5},
                    "BD1": {"AC0": 0.5, "CE0": 0.5},
                    "BD2": {"AC0": 0.5, "AE0": 0.5},
                },
            ),
        ),
    ),
    "d": Strategy(PATH, tuple(walk_team(PATH, "ABCDEDCB", offset) for offset in (0, 4))),
    "e": Strategy(PATH, tuple(walk_team(PATH, "ABCDEDEDCBAB", offset) for offset in (1, 5, 9))),
}

# The largest ET with no faulty agent and with one.
PAPER_VALUES = {
    "a": (3, math.inf),
    "b": (1 + math.sqrt(2), math.inf),
    "c": (2, math.inf),
    "d": (3, 7),
    "e": (1, 5),
}
