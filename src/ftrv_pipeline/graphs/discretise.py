"""Turns a map as it was read into the graph that is planned on, whose edges take whole ticks.

The steps are the properties of `Discretisation`, in order: time the lanes, choose the targets, close lanes,
keep the strongly connected component with the most targets, leave out needless bends, and round to ticks.

A *bend* is a vertex that only gives a drawn line its shape. A *dock* is a vertex at which robots charge, and
which a patrol never enters.
"""

import logging
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.graphs.bends import TOLERANCE, Straightened, straighten
from ftrv_pipeline.graphs.graph import Edge, Graph
from ftrv_pipeline.graphs.limits import MAX_TIME, check_size
from ftrv_pipeline.graphs.names import Names, listing
from ftrv_pipeline.graphs.options import MapOptions, Name, Targets
from ftrv_pipeline.graphs.raw_map import Notes, RawMap
from ftrv_pipeline.graphs.ticks import choose_tick, whole_ticks

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Discretisation:
    """A map with the user's options applied to it, one step in each property.

    Only `graph` refuses a map that allows no patrol. The properties answer even then, so that `ftrv inspect`
    can show what is wrong. Those that start with `kept` describe the part that is planned on.
    """

    raw: RawMap
    options: MapOptions
    notes: Notes
    docks: Sequence[str] = ()

    def __post_init__(self) -> None:
        check_size("The map", vertices=len(self.raw.vertices), edges=len(self.times))
        if not max(self.dwell.values(), default=0) <= MAX_TIME:
            raise InputError(f"A dwell is over the limit of {MAX_TIME:g}. Lower graph.dwell.")
        for (tail, head), time in self.times.items():
            if not time <= MAX_TIME:
                raise InputError(
                    f"The lane from {tail!r} to {head!r} takes {time:g}, and the limit is {MAX_TIME:g}."
                    " Leave it out, correct its length, or raise graph.speed."
                )

    @cached_property
    def _quickest(self) -> Mapping[Edge, tuple[float, str]]:
        return self.raw.quickest(self.options.speed)

    @cached_property
    def times(self) -> Mapping[Edge, float]:
        """Return the travel time of every edge that was read. Of parallel lanes, the quickest counts."""
        return {edge: time for edge, (time, _) in self._quickest.items()}

    @cached_property
    def targets(self) -> Mapping[str, float]:
        """Return the targets that were asked for, with their weights. A dock is never one."""
        targets = {name: weight for name, weight in self._wanted.items() if name not in self.docks}
        if not targets:
            raise InputError("Every target is a dock. Name other targets in graph.targets, or fewer docks.")
        return targets

    @cached_property
    def _wanted(self) -> Mapping[str, float]:
        return _choose_targets(self.raw, self.options.targets)

    @cached_property
    def dwell(self) -> Mapping[str, float]:
        """Return the time that a visit takes, at each target where it takes any."""
        return self._by_target("graph.dwell", self.options.dwell, self.raw.dwell)

    @cached_property
    def intervals(self) -> Mapping[str, float]:
        """Return the longest time that may pass between two visits, at each target that has one."""
        return self._by_target("graph.interval", self.options.interval or 0.0, self.raw.intervals)

    def _by_target(
        self, key: str, given: float | Mapping[str, float], in_files: Mapping[str, float]
    ) -> dict[str, float]:
        """Return a time for each target: the one given by its name, else a file's, else the one for all."""
        times = dict(in_files)
        if isinstance(given, Mapping):
            for name, time in given.items():
                vertex = self.raw.names.require(str(name), key)
                if vertex not in self.targets:
                    raise InputError(f"{key} names {vertex!r}, which is no target. Add it to graph.targets.")
                times[vertex] = time
        usual = 0.0 if isinstance(given, Mapping) else given
        return {target: float(time) for target in self.targets if (time := times.get(target, usual)) > 0}

    @property
    def allows_stays(self) -> bool:
        """Tell whether agents may stay at a vertex."""
        return self.options.wait or bool(self.dwell)

    @cached_property
    def closed(self) -> frozenset[Edge]:
        """Return the edges that `graph.closed` names."""
        return frozenset(edge for lane in self.options.closed for edge in self._edges_of(lane))

    def _edges_of(self, lane: str | Sequence[Name]) -> list[Edge]:
        """Return the one or two edges that an entry of `graph.closed` stands for."""
        ends, one_way = _split_lane(lane, self.raw.names) if isinstance(lane, str) else (lane, False)
        tail, head = (self.raw.names.require(str(end), "graph.closed") for end in ends)
        if edges := [
            edge for edge in [(tail, head), (head, tail)][: 1 if one_way else 2] if edge in self.times
        ]:
            return edges
        heads = [other for start, other in self.times if start == tail]
        raise InputError(
            f"graph.closed: no lane leads from {tail!r} to {head!r}."
            f" The lanes from {tail!r} lead to {listing(heads) or 'nowhere'}."
        )

    @cached_property
    def components(self) -> list[frozenset[str]]:
        """Return the strongly connected components once lanes are closed, the largest first."""
        return self._components(without=())

    def _components(self, without: Collection[str]) -> list[frozenset[str]]:
        import networkx as nx

        open_map = nx.DiGraph()
        open_map.add_nodes_from(self.raw.vertices)
        open_map.add_edges_from(edge for edge in self.times if edge not in self.closed)
        open_map.remove_nodes_from(without)
        order = {vertex: number for number, vertex in enumerate(self.raw.vertices)}
        found = map(frozenset, nx.strongly_connected_components(open_map))
        return sorted(found, key=lambda part: (-len(part), min(order[vertex] for vertex in part)))

    @cached_property
    def _patrolled(self) -> frozenset[str]:
        """Return the part off the docks that has the most targets, and in which an agent can keep moving."""
        parts = self._components(without=self.docks) if self.docks else self.components
        parts = [part for part in parts if self._target_count(part) and self._can_stay_in(part)]
        return max(parts, key=self._target_count, default=frozenset())

    @cached_property
    def component(self) -> frozenset[str]:
        """Return the part that is patrolled, with the docks and the ways to them. It may be empty."""
        return next((part for part in self.components if part & self._patrolled), frozenset())

    @cached_property
    def _straightened(self) -> Straightened:
        inside = self.component.issuperset
        times = {edge: time for edge, time in self.times.items() if inside(edge) and edge not in self.closed}
        bends = self.raw.bends.difference(self.targets, self.docks)
        return straighten(times, bends, self.raw.positions, self.raw.geographic)

    @cached_property
    def kept(self) -> frozenset[str]:
        """Return the vertices that are planned on: `component`, less the bends that are left out."""
        return self.component - self._straightened.dropped

    @cached_property
    def stranded(self) -> list[str]:
        """Return the targets that are out of reach, since they lie outside the part that is patrolled."""
        return [target for target in self.targets if target not in self._patrolled]

    @property
    def kept_times(self) -> Mapping[Edge, float]:
        """Return the travel times of the open edges in the kept component."""
        return self._straightened.times

    @cached_property
    def kept_targets(self) -> Mapping[str, float]:
        """Return the targets in the kept component."""
        return {target: weight for target, weight in self.targets.items() if target in self._patrolled}

    @cached_property
    def kept_dwell(self) -> Mapping[str, float]:
        """Return the dwell of the targets in the kept component, where the map allows a halt."""
        allowed = self._patrolled - self.raw.no_halt
        return {target: time for target, time in self.dwell.items() if target in allowed}

    @cached_property
    def tick(self) -> float:
        """Return the tick that was given, or else the automatic one."""
        if self.options.tick is not None:
            return float(self.options.tick)
        return choose_tick(self.kept_times, self.kept_targets, self.kept_dwell.values())

    @cached_property
    def kept_ticks(self) -> Mapping[Edge, int]:
        """Return the ticks of the edges that are planned on, stays included."""
        ticks = whole_ticks(self.kept_times, self.tick)
        if self.allows_stays:
            ticks |= {(vertex, vertex): 1 for vertex in self.raw.vertices if vertex in self.kept}
        return {edge: n for edge, n in ticks.items() if edge[0] != edge[1] or edge[0] not in self.raw.no_halt}

    @property
    def obstacle(self) -> str | None:
        """Return the reason why no patrol can visit all the targets, or None if one can."""
        behind = [target for target in self.stranded if target in self.component or not self.kept]
        if self.docks and behind and not (self.kept and self.options.largest_component):
            return (
                f"A patrol can reach {listing(behind)} only through a dock, and it never enters one."
                " Choose docks that lie off the way, leave those places out of graph.targets, or set"
                " graph.largest_component=true to drop them."
            )
        if not self.kept:
            return (
                f"An agent that leaves {listing(self.stranded)} can never come back. Add or open a way back,"
                " check graph.directed, or set graph.wait=true to let agents stay."
            )
        if self.stranded and not self.options.largest_component:
            return (
                f"Agents cannot keep visiting all {len(self.targets):,} targets: no round trip from"
                f" {next(iter(self.kept_targets))!r} passes {listing(self.stranded)}. Connect them, leave"
                " them out of graph.targets, or set graph.largest_component=true to patrol only the part that"
                f" holds the other {len(self.kept_targets):,}."
            )
        if lost := [dock for dock in self.docks if dock not in self.kept]:
            return (
                f"No robot can get from the patrol to the dock {listing(lost)} and back. Connect it, or leave"
                " it out of graph.docks."
            )
        return None

    @property
    def warnings(self) -> list[str]:
        """Return what the user should check before trusting a plan."""
        warnings = list(dict.fromkeys(self.notes.warnings))
        if self.stranded and not self.obstacle:
            dropped = f"graph.largest_component drops {len(self.stranded):,} of {len(self.targets):,} targets"
            warnings.append(f"{dropped}: {listing(self.stranded)}.")
        if (both := self._wanted.keys() & self.docks) and self.options.targets not in (None, "all"):
            warnings.append(f"graph.targets lists {listing(sorted(both))}, but a dock is not patrolled.")
        if passed := [target for target in self.dwell if target in self.raw.no_halt]:
            warnings.append(
                f"The map forbids halting at {listing(passed)}, so agents pass there with no dwell. To"
                " inspect there, allow it in the map."
            )
        if (deviation := self._straightened.deviation) > TOLERANCE:
            warnings.append(
                f"{len(self._straightened.dropped):,} points along the lines are left out, to keep planning"
                " quick. Times follow the lines, but pictures and exports cut their bends by up to"
                f" {deviation:.3g} m."
            )
        return warnings

    def graph(self) -> Graph:
        """Return the strongly connected graph that holds the targets. Warnings go to the log."""
        for warning in self.warnings:
            logger.warning("%s", warning)
        if self.obstacle:
            raise InputError(self.obstacle)
        raw = self.raw
        ids = {edge: name for edge, (_, name) in self._quickest.items() if name and edge in self.kept_times}
        zones = {name: frozenset(filter(self.kept.issuperset, edges)) for name, edges in raw.zones.items()}
        return Graph(
            self.kept_ticks,
            self.kept_targets,
            self.tick,
            {vertex: position for vertex, position in raw.positions.items() if vertex in self.kept},
            raw.unit,
            raw.name,
            raw.geographic,
            whole_ticks(self.kept_dwell, self.tick),
            backdrop=raw.backdrop,
            origin=replace(
                raw.origin, unnamed=raw.origin.unnamed & self.kept, lane_ids=ids or raw.origin.lane_ids
            ),
            radius=raw.radius,
            zones={name: edges for name, edges in zones.items() if edges},
            no_halt=raw.no_halt & self.kept,
            intervals={name: time for name, time in self.intervals.items() if name in self.kept_targets},
            docks=tuple(self.docks),
        )

    def _target_count(self, part: frozenset[str]) -> int:
        return sum(vertex in self.targets for vertex in part)

    def _can_stay_in(self, part: frozenset[str]) -> bool:
        """Tell whether an agent can remain in a component for ever. One vertex needs a stay or a loop."""
        vertex = next(iter(part))
        loop = (vertex, vertex)
        return len(part) > 1 or self.allows_stays or (loop in self.times and loop not in self.closed)


def _choose_targets(raw: RawMap, wanted: Targets | None) -> Mapping[str, float]:
    """Return the wanted targets with their weights: by default the map's own, or else all vertices."""
    if wanted is None and raw.targets:
        return raw.targets
    if wanted is None or (isinstance(wanted, str) and wanted == "all"):
        return {vertex: raw.targets.get(vertex, 1.0) for vertex in raw.vertices}
    if isinstance(wanted, str | os.PathLike):
        raise InputError(f"graph.targets is {wanted!r}. Give a list of names, or names with weights.")
    names = raw.names
    if isinstance(wanted, Mapping):
        return {names.require(str(name), "graph.targets"): float(weight) for name, weight in wanted.items()}
    chosen = [names.require(str(name), "graph.targets") for name in wanted]
    return {vertex: raw.targets.get(vertex, 1.0) for vertex in chosen}


def _split_lane(lane: str, names: Names) -> tuple[Edge, bool]:
    """Return the ends of "A->B" or "A-B", whose names may hold dashes, and whether it is one-way."""
    tail, arrow, head = lane.partition("->")
    if arrow:
        return (tail.strip(), head.strip()), True
    splits = [(lane[:at].strip(), lane[at + 1 :].strip()) for at, sign in enumerate(lane) if sign == "-"]
    if len(splits) > 1:
        splits = [ends for ends in splits if all(names.find(end) is not None for end in ends)]
    if len(splits) != 1:
        raise InputError(f"graph.closed holds {lane!r}. Give each lane by its two ends, as in [[A,B],[C,D]].")
    return splits[0], False
