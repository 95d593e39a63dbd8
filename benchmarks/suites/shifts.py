"""A day of reliefs on public maps: the robots that it takes, the gaps that it leaves, its time and memory."""

import contextlib
import io
import json
import tempfile
import time
from itertools import takewhile
from pathlib import Path

import networkx as nx

from benchmarks.run import Run
from benchmarks.timing import alone, peak_megabytes
from ftrv_pipeline import (
    Agents,
    Follower,
    Graph,
    Objective,
    Problem,
    Routes,
    Shift,
    read_map,
    save_strategy,
    synthesise,
)
from ftrv_pipeline.cli.main import main

DAY, RUN, CHARGE = 86_400, 14_400, 5_400
MOST_SECONDS = 60
DAYS, MOST_GROWTH = 20, 5
"""Over so many days, the memory of an endless shift should grow by less than so many MB."""
# Each case is a map, the roles, alpha, and the number of docks or their names.
CASES = [
    ("cumberland.graph", 4, 0.5, 6),
    ("example.graph", 4, 0, 6),
    ("broughton.graph", 6, 0, 10),
    ("room-32-32-4.map", 16, 0, 24),
    ("ctcv.graph", 2, 0, ["0", "2", "3"]),
]


def shifts(run: Run) -> None:
    """The baseline is the time in which the plan's followers list the same day, with no batteries."""
    columns = (
        "Robots",
        "Late visits",
        "Longest gap",
        "The plan's",
        "Lowest charge",
        "CPU s",
        "Followers, CPU s",
    )
    show = run.table("Map", "Roles", *columns)
    with tempfile.TemporaryDirectory() as folder:
        plans = []
        for name, roles, alpha, docks in run.chosen(CASES):
            is_tree = not isinstance(docks, int)
            graph = read_map(run.file(name), tick=1)
            graph = read_map(run.file(name), tick=1, docks=docks if is_tree else _corners(graph, docks))
            problem = Problem(graph, Agents(roles, clearance=3), Objective(alpha=alpha))
            plans.append(plan := Path(folder, f"{graph.name}.json"))
            save_strategy(synthesise(problem, Routes(effort=0.2), seed=run.seeds[0], threads=1), plan)
            stored, seconds = _command(plan, Path(folder, "day"))
            gaps = [max(stored[key].values()) for key in ("longest_gaps", "planned_gaps")]
            lowest = min(_lowest_charge(robot, stored["docks"]) for robot in stored["robots"])
            figures = len(stored["robots"]), stored["late_visits"], *gaps, f"{lowest:.1%}", round(seconds, 1)
            show(graph.name, roles, *figures, round(_followers(plan, roles), 1))
            run.target(seconds < MOST_SECONDS, f"A day on {name} is planned and written in under a minute.")
            run.target(is_tree or not stored["late_visits"], f"No visit on {name} is late.")
            run.target(
                lowest >= stored["battery"]["reserve"] - 1e-9, f"No battery on {name} passes its reserve."
            )
        after_day, peak = alone(_endless, plans[0])
    run.say(
        f"A process that follows `stopovers` on {plans[0].stem} has held at most {after_day:.0f} MB"
        f" after one day, and {peak:.0f} MB after {DAYS} days."
    )
    run.target(peak - after_day < MOST_GROWTH, "The memory of an endless shift does not grow.")


def _corners(graph: Graph, count: int) -> list[str]:
    """Return vertices with the fewest lanes, no two of them joined, without which the map stays connected."""
    whole = nx.Graph(list(graph.edges))
    rest, docks = whole.copy(), []
    for vertex in sorted(whole, key=whole.degree):
        if (
            len(docks) < count
            and set(whole[vertex]).isdisjoint(docks)
            and vertex not in nx.articulation_points(rest)
        ):
            docks.append(vertex)
            rest.remove_node(vertex)
    return docks


def _command(plan: Path, output: Path) -> tuple[dict, float]:
    """Return shift.json, and the CPU seconds of the whole command with its three files."""
    began = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()):
        if main(
            [
                "shift",
                str(plan),
                f"--run={RUN}",
                f"--charge={CHARGE}",
                f"--duration={DAY}",
                f"--output={output}",
            ]
        ):
            raise SystemExit(f"ftrv shift has failed on {plan.stem}.")
    seconds = time.process_time() - began
    return json.loads((output / "shift.json").read_text(encoding="utf-8")), seconds


def _lowest_charge(robot: dict, docks: list[str]) -> float:
    level = lowest = 1.0
    left = 0
    for vertex, arrives, leaves in robot["path"]:
        if vertex in docks:
            lowest = min(lowest, level := level - (arrives - left) / RUN)
            level, left = min(level + (leaves - arrives) / CHARGE, 1), leaves
    return min(lowest, level - max(DAY - left, 0) / RUN)


def _followers(plan: Path, roles: int) -> float:
    began = time.process_time()
    for agent in range(roles):
        Follower(plan, agent=agent).next_waypoint(after=DAY)
    return time.process_time() - began


def _endless(plan: Path) -> float:
    """Follow one robot for many days, and return the peak memory after the first."""
    stopovers, peaks = Shift(plan, run=RUN, charge=CHARGE).stopovers(0), []
    for end in (DAY, DAYS * DAY):
        for _ in takewhile(lambda stopover, end=end: stopover.time < end, stopovers):
            pass
        peaks.append(peak_megabytes())
    return peaks[0]
