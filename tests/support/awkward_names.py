"""A strategy whose names look like markup, formulas, mathematics and model code."""

from itertools import pairwise

from ftrv_pipeline.graphs.graph import Graph, Position
from ftrv_pipeline.strategies.strategy import Strategy
from ftrv_pipeline.strategies.walks import walk_team

NAMES = (
    "</script><b id=bold>",
    '<img src="a.png">',
    "=1+2",
    r"$\frac{1$",
    'a,"b"\nendmodule',
    "{{ 7 * 7 }}",
    "@hall's <!--",
    "-2+3",
    "門 é",
)

_LINE = Graph(
    {edge: 2 for pair in pairwise(NAMES) for edge in (pair, pair[::-1])},
    dict.fromkeys(NAMES, 1.0),
    positions={
        name: Position(at % 5, at % 2, "+<i>$x_$" if at < 5 else "L2") for at, name in enumerate(NAMES)
    },
    unit="<u>$_$",
    name="<h1>$^$",
)

AWKWARD = Strategy(_LINE, tuple(walk_team(_LINE, [*part, *part[-2:0:-1]]) for part in (NAMES[:5], NAMES[4:])))
