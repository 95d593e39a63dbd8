"""A check of shift.json that follows each robot tick by tick, and shares no code with the planner.

It takes the map's plain facts from the graph, and the visits that are due from `Follower`.
"""

import json
import math
from collections import defaultdict
from itertools import combinations, pairwise, takewhile
from typing import NamedTuple

import numpy as np

from ftrv_pipeline import Follower


class Findings(NamedTuple):
    faults: list
    lowest_charge: float
    gaps: dict
    planned_gaps: dict
    lost_visits: set
    """Each (target, tick) at which the plan visits and no robot does."""


def saved(shift, folder, duration):
    shift.save(folder / "shift.json", duration)
    return json.loads((folder / "shift.json").read_text())


def check(strategy, shift):
    graph, paths = strategy.graph, [robot["path"] for robot in shift["robots"]]
    faults = [fault for path in paths for fault in _illegal_moves(graph, path, shift["end"])]
    margin = math.ceil((strategy.clearance or 0) / graph.tick - 1e-9)
    faults += _shared_ground(graph, paths, margin)
    if graph.positions:
        faults += _touching_bodies(graph, paths, shift["end"])
    lowest = min(_lowest_charge(robot, shift) for robot in shift["robots"])
    if lowest < shift["battery"]["reserve"] - 1e-9:
        faults.append(f"a battery falls to {lowest}")
    window = range(shift["on_duty"], shift["end"] + 1)
    made = _visits(graph, paths, window)
    due = _visits(graph, [_planned(strategy, shift, agent) for agent in range(strategy.agents)], window)
    return Findings(faults, lowest, _gaps(graph, made, window), _gaps(graph, due, window), due - made)


def _illegal_moves(graph, path, end):
    if path[0][1] != 0 or path[-1][2] < end:
        yield "a path does not last from 0 to the end"
    for vertex, arrives, leaves in path:
        if leaves < arrives or (leaves > arrives and vertex in graph.no_halt):
            yield f"no robot may be at {vertex} from {arrives} to {leaves}"
    for (tail, _, leaves), (head, arrives, _) in pairwise(path):
        if tail == head or graph.edges.get((tail, head)) != arrives - leaves:
            yield f"no lane leads from {tail} at {leaves} to {head} at {arrives}"


def _shared_ground(graph, paths, margin):
    """Yield each time that two robots use a vertex, a zone, or a lane head-on, within the margin."""
    users = defaultdict(set)
    for robot, path in enumerate(paths):
        spans = [((vertex, vertex), arrives, leaves + 1) for vertex, arrives, leaves in path]
        spans += [((a[0], b[0]), a[2], b[1]) for a, b in pairwise(path)]
        for edge, first, stop in spans:
            for place in (edge, *(zone for zone, inside in graph.zones.items() if edge in inside)):
                for tick in range(first, stop):
                    users[place, tick].add(robot)
    for (place, tick), robots in users.items():
        opposite = place[::-1] if isinstance(place, tuple) else place
        for later in range(tick, tick + margin + 1):
            if (others := users.get((opposite, later))) and len(robots | others) > 1:
                yield f"robots {sorted(robots | others)} conflict at {place}, tick {tick}"


def _touching_bodies(graph, paths, end):
    """Within a tick each robot moves in a straight line, so the least distance of two has a closed form."""
    tracks = []
    for path in paths:
        ticks = [tick for _, *both in path for tick in both]
        corners = np.repeat([graph.positions[vertex][:2] for vertex, _, _ in path], 2, axis=0)
        tracks.append(np.column_stack([np.interp(np.arange(end + 1), ticks, axis) for axis in corners.T]))
    for (one, first), (other, second) in combinations(enumerate(tracks), 2):
        apart, change = (first - second)[:-1], np.diff(first - second, axis=0)
        share = np.clip(-(apart * change).sum(1) / np.maximum((change**2).sum(1), 1e-18), 0, 1)
        distances = np.linalg.norm(apart + share[:, None] * change, axis=1)
        if distances.min() < max(2 * graph.radius - 1e-6, 1e-9):
            yield f"the bodies of {one} and {other} touch in tick {distances.argmin()}"


def _lowest_charge(robot, shift):
    docked = {
        tick for at, first, last in robot["path"] if at in shift["docks"] for tick in range(first, last)
    }
    level = lowest = robot["charge"]
    for tick in range(shift["end"]):
        level = (
            min(level + 1 / shift["battery"]["charge"], 1)
            if tick in docked
            else level - 1 / shift["battery"]["run"]
        )
        lowest = min(lowest, level)
    return lowest


def _planned(strategy, shift, agent):
    path = []
    ticks = (
        (stop.name, round(stop.time / shift["tick"])) for stop in Follower(strategy, shift["seed"], agent)
    )
    for vertex, tick in takewhile(lambda stop: stop[1] <= shift["end"], ticks):
        if path and path[-1][0] == vertex:
            path[-1][2] = tick
        else:
            path.append([vertex, tick, tick])
    return path


def _visits(graph, paths, window):
    return {
        (vertex, tick)
        for path in paths
        for vertex, arrives, leaves in path
        if vertex in graph.targets
        for tick in range(arrives + graph.dwell.get(vertex, 0), leaves + 1)
        if tick in window
    }


def _gaps(graph, visits, window):
    """A robot that stays at a target leaves no gap, so only a step of over one tick counts."""
    ticks = {target: {window[0], window[-1]} for target in graph.targets}
    for target, tick in visits:
        ticks[target].add(tick)
    return {
        target: max((b - a for a, b in pairwise(sorted(own)) if b - a > 1), default=0)
        for target, own in ticks.items()
    }
