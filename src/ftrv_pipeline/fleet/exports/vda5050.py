"""A VDA 5050 order for each agent, in version 2.0, 2.1 or 3.0.

The base, which is released and cannot be taken back, ends before the first place that another robot is
planned to use earlier. The rest is the horizon, for a master control to release. So the orders are safe to
send as they are.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

from ftrv_pipeline.fleet.exports.exporter import DURATION, SEED, Export, Exporter, Option
from ftrv_pipeline.fleet.exports.fleet import FleetExport, uses
from ftrv_pipeline.fleet.exports.orders import ORDER_OPTIONS, OrderBuilder
from ftrv_pipeline.graphs.graph import Edge
from ftrv_pipeline.motion.conflicts import rivals_at, shared_places
from ftrv_pipeline.motion.rule import Halt
from ftrv_pipeline.strategies.strategy import Strategy

RELEASE_ALL = Option(
    "release_all", "release every node, where something else keeps vehicles apart", {"action": "store_true"}
)

_UNSENT = datetime.fromtimestamp(0, UTC)
"""The sender sets the timestamp, and a fixed one keeps the files reproducible."""


def _render(
    strategy: Strategy,
    path: Path,
    *,
    seed: int = 0,
    duration: float | None = None,
    robots: Sequence[str] | None = None,
    order_id: str | None = None,
    release_all: bool = False,
    **options: Any,
) -> Export:
    fleet = FleetExport(strategy, path, seed, duration)
    if order_id is None:
        order_id = f"patrol-{hashlib.sha256(ascii(fleet.routes).encode()).hexdigest()[:8]}"
    builder = OrderBuilder(fleet, order_id, fleet.robots(robots), **options)
    bases = [len(route) for route in fleet.routes] if release_all else _safe_bases(fleet)
    for agent, (route, base) in enumerate(zip(fleet.routes, bases, strict=True)):
        order = builder.order_ids[agent]
        nodes = [builder.node(order, 2 * n, halt, released=n < base) for n, halt in enumerate(route)]
        lanes = list(pairwise(halt.vertex for halt in route))
        fleet.add(
            f"agent{agent}.json", builder.header(agent, 0, _UNSENT) | builder.order(order, 0, nodes, lanes)
        )
    released, total = sum(bases), sum(map(len, fleet.routes))
    if release_all:
        apart = "nothing in these orders. Every node is released, and a base cannot be taken back."
    elif released == total:
        apart = "their routes share no place, so every node is released."
    else:
        apart = (
            f"{released:,} of {total:,} nodes are released, up to where another robot goes first."
            " Vehicles stop there until a master control releases more, as ftrv_pipeline.Dispatcher decides"
            " (see ftrv drive, or --release-all)."
        )
    waits = "" if options.get("wait_action") else ", waits (see --wait-action)"
    others = ", the layout's headings and optional actions" if fleet.graph.origin.format == "lif" else ""
    lost = f"times{waits}{others} and speed limits. Set headerId and timestamp when you send an order."
    return fleet.finish(lost=lost, apart=apart, sends_order_fields=True)


def _safe_bases(fleet: FleetExport) -> list[int]:
    """Return, for each agent, how many nodes come before the first place that another agent uses no later."""
    first: dict[Edge, dict[int, int]] = {}
    for agent, route in enumerate(fleet.routes):
        for edge, tick in uses(route):
            first.setdefault(edge, {}).setdefault(agent, tick)
    # A vehicle may halt at any node of its base, so each vertex counts as a stay.
    graph = replace(fleet.graph, no_halt=frozenset()).with_stays(fleet.vertices)
    rivals = rivals_at(shared_places(graph, first, None, with_slack=True))

    def base(agent: int, route: Sequence[Halt]) -> int:
        for step, (edge, tick) in enumerate(uses(route)):
            users = (user for rival, _ in rivals.get(edge, ()) for user in first.get(rival, {}).items())
            if step and any(other != agent and since <= tick for other, since in users):
                return (step + 1) // 2
        return len(route)

    return [base(agent, route) for agent, route in enumerate(fleet.routes)]


VDA5050 = Exporter(
    "vda5050",
    "a VDA 5050 order for each agent",
    (SEED, DURATION, *ORDER_OPTIONS, RELEASE_ALL),
    _render,
    into_folder=True,
)
