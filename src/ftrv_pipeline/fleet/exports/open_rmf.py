"""A `robot_task_request` of Open-RMF for each agent.

A route with no action is a `patrol` of one round. With actions it is a `compose`, with a phase for each
place. Places go by name. An unnamed waypoint could go only by its index in the fleet's generated nav graph,
which the strategy does not hold, so it is left out.
"""

from collections.abc import Sequence
from pathlib import Path

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.fleet.exports.exporter import DURATION, SEED, Export, Exporter, Option
from ftrv_pipeline.fleet.exports.fleet import VISITS_ONLY, FleetExport
from ftrv_pipeline.fleet.exports.terms import DWELL_ACTION, ROBOTS, WAIT_ACTION
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.strategies.strategy import Strategy

FLEET = Option("fleet", "the fleet's name in its adapter's config", {"metavar": "NAME"})


def _render(
    strategy: Strategy,
    path: Path,
    *,
    seed: int = 0,
    duration: float | None = None,
    fleet: str | None = None,
    robots: Sequence[str] | None = None,
    dwell_action: str | None = None,
    wait_action: str | None = None,
    visits_only: bool = False,
) -> Export:
    export = FleetExport(strategy, path, seed, duration)
    fleet, robots = export.named(FLEET, fleet, "fleet"), export.robots(robots)
    actions_at, unnamed = export.actions(dwell_action, wait_action), set(export.unnamed)
    for agent, whole in enumerate(export.routes):
        route = export.only(whole, lambda halt: halt.vertex not in unnamed)
        if not route:
            raise InputError(
                f"Open-RMF needs named places, but the map names none on the route of agent {agent}, such as"
                f" {whole[0].vertex!r}. Name its targets in the map, and plan again."
            )
        if visits_only:
            route = export.only(route, export.is_visit) or route[:1]
        request = _request([(halt.vertex, actions_at(halt)) for halt in route])
        message = {"type": "robot_task_request", "fleet": fleet, "robot": robots[agent], "request": request}
        export.add(f"agent{agent}.json", dict(message))
    _warn_of_names(export)
    waits = "waits at unnamed places" if wait_action else "waits (see --wait-action)"
    return export.finish(
        lost=f"times, the spacing between robots, {waits}, and lanes, since Open-RMF plans its own path.",
        apart="Open-RMF's own traffic negotiation, and not the plan's clearance. The plan's values then no"
        " longer hold.",
    )


def _request(places: Sequence[tuple[str, Sequence[tuple[str, float]]]]) -> dict[str, object]:
    if not any(actions for _, actions in places):
        return {"category": "patrol", "description": {"places": [name for name, _ in places], "rounds": 1}}
    phases = [{"activity": _activity(*place)} for place in places]
    return {"category": "compose", "description": {"category": "patrol", "phases": phases}}


def _activity(place: str, actions: Sequence[tuple[str, float]]) -> dict[str, object]:
    steps: list[dict[str, object]] = [{"category": "go_to_place", "description": place}]
    for name, seconds in actions:
        action = {
            "category": name,
            "description": {"seconds": seconds},
            "unix_millis_action_duration_estimate": round(1000 * seconds),
        }
        steps.append({"category": "perform_action", "description": action})
    return {"category": "sequence", "description": {"activities": steps}} if actions else steps[0]


def _warn_of_names(export: FleetExport) -> None:
    graph = export.graph
    if graph.origin.format != "open_rmf":
        export.warn(
            "The strategy does not come from an Open-RMF map, as far as it says. Check that the fleet's nav"
            " graph has waypoints with these names."
        )
    if targets := [vertex for vertex in export.unnamed if vertex in graph.targets]:
        export.warn(
            f"The targets {listing(targets, 4)} have no name of their own in the map, so they are left out"
            " and will NOT be visited. Name them in the map, and plan again."
        )
    if others := [vertex for vertex in export.unnamed if vertex not in graph.targets]:
        export.warn(
            f"The places {listing(others, 3)} have no name of their own in the map, and are left out."
            " Name them there to narrow Open-RMF's choice of lanes."
        )


OPEN_RMF = Exporter(
    "open_rmf",
    "a task request of Open-RMF for each agent",
    (SEED, DURATION, FLEET, ROBOTS, DWELL_ACTION, WAIT_ACTION, VISITS_ONLY),
    _render,
    into_folder=True,
)
