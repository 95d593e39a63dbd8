"""Small plans that stop: for inspections, for each other, and on a floor plan."""

from dataclasses import replace

import numpy as np

from ftrv_pipeline.graphs import builtin
from ftrv_pipeline.graphs.graph import Graph, Position
from ftrv_pipeline.graphs.roadmap.floor import Cell, Floor, GridFrame
from ftrv_pipeline.strategies.strategy import Strategy
from ftrv_pipeline.strategies.walks import walk_team

_PATH = builtin.path(3)
_PATH = replace(_PATH.with_stays(_PATH.vertices), dwell={"B": 3})
# Ticks 1 to 4: an inspection of B. Tick 5: a wait there. Ticks 7 to 8: a wait at B, too short for a visit.
INSPECTING = Strategy(_PATH, (walk_team(_PATH, "ABBBBBCBB"),))

_RING = builtin.cycle(8)


def on_a_ring(gap, clearance):
    teams = (walk_team(_RING, _RING.vertices), walk_team(_RING, _RING.vertices, gap))
    return Strategy(_RING, teams, clearance=clearance)


def on_a_floor():
    """The grid is turned a quarter, so its wall fills the box from (7, 23) to (9, 25)."""
    cells = np.full((30, 60), Cell.FREE, dtype=np.uint8)
    cells[10:, 30:50] = Cell.OCCUPIED
    backdrop = Floor(cells, GridFrame(10 + 20j, np.pi / 2, 0.1)).backdrop()
    positions = {"A": Position(8, 21), "B": Position(9.5, 21)}
    graph = Graph({("A", "B"): 1, ("B", "A"): 1}, {"A": 1, "B": 1}, positions=positions, backdrop=backdrop)
    return Strategy(graph, (walk_team(graph, "AB"),))


def check_wall(pixels, a, b):
    """Find the wall and the floor from the pixels of A and B, which are (x, y) from the top left."""
    metre = (b[0] - a[0]) / 1.5
    for x, y, dark in (
        (8, 24, True),
        (7.2, 23.2, True),
        (9.5, 24, False),
        (8, 25.5, False),
        (8, 22.7, False),
    ):
        pixel = pixels[round(a[1] - (y - 21) * metre), round(a[0] + (x - 8) * metre)]
        assert (pixel[:3].max() < 128) == dark


_DOCKED = replace(_RING, edges={**_RING.edges, ("A", "charger"): 1, ("charger", "A"): 1}, docks=("charger",))
DOCKED = Strategy(_DOCKED, (walk_team(_DOCKED, _RING.vertices),))
