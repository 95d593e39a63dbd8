"""What the exports for fleets share: a timetable, a file for each agent, and notes of what is lost."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby, pairwise
from pathlib import Path

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.fleet.exports.exporter import Export, Option, site_losses
from ftrv_pipeline.fleet.exports.terms import ROBOTS, FleetTerms
from ftrv_pipeline.fleet.timetable import timetable
from ftrv_pipeline.graphs.graph import Edge
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.motion.rule import Halt, visits
from ftrv_pipeline.strategies.conflict_words import collision_notice
from ftrv_pipeline.strategies.strategy import Strategy

VISITS_ONLY = Option(
    "visits_only", "list only the visits to targets, and not the way between them", {"action": "store_true"}
)

_AGENT_FILE = re.compile(r"agent\d+(_.*)?\.(yaml|json)")


def uses(route: Sequence[Halt]) -> Iterator[tuple[Edge, int]]:
    """Yield each vertex and lane of a route, with the tick from which it is used. For the first, it is -1."""
    yield (route[0].vertex, route[0].vertex), -1
    for before, halt in pairwise(route):
        yield (before.vertex, halt.vertex), before.leaves
        yield (halt.vertex, halt.vertex), halt.arrives


class FleetExport(FleetTerms):
    """This gathers the files of a timetable in one fleet's format."""

    def __init__(self, strategy: Strategy, folder: Path, seed: int, duration: float | None) -> None:
        self.strategy, self._folder = strategy, folder
        self.table = timetable(strategy, seed=seed, duration=duration)
        self.routes = self.table.halts
        self._files: dict[Path, str] = {}
        halts = [halt for route in self.routes for halt in route]
        super().__init__(
            strategy.graph,
            (edge for route in self.routes for edge, _ in uses(route)),
            inspects=any(halt.inspects for halt in halts),
            waits=any(halt.waits for halt in halts),
        )

    def robots(self, given: Sequence[str] | None) -> list[str]:
        """Return each agent's name in the fleet."""
        count = self.strategy.agents
        if given is None:
            names = [f"agent{agent}" for agent in range(count)]
            self.placeholders[ROBOTS.flag] = listing(names, 2)
            return names
        if len(given) != count or len(set(given)) != count:
            raise InputError(
                f"--robots is {listing(given)}, but the plan needs {count} different names. Give one for each"
                " agent, with spaces between them."
            )
        return [self.named(ROBOTS, name, "") for name in given]

    def is_visit(self, halt: Halt) -> bool:
        """Return whether the halt counts for a target."""
        return halt.vertex in self.graph.targets and visits(
            self.graph, halt.vertex, halt.leaves - halt.arrives
        )

    def only(self, route: Sequence[Halt], keep: Callable[[Halt], bool]) -> list[Halt]:
        """Return some halts of a route.

        Where that leaves a vertex twice in a row, a mere passing of it is dropped too.
        """
        kept: list[Halt] = []
        for _, group in groupby(filter(keep, route), key=lambda halt: halt.vertex):
            run = list(group)
            kept += [halt for halt in run if halt.leaves > halt.arrives] or run[:1]
        return kept

    def add(self, name: str, content: str | dict[str, object]) -> None:
        """Add a file to the folder. Its content is text, or else is written as JSON."""
        text = content if isinstance(content, str) else json.dumps(content, indent=1) + "\n"
        self._files[self._folder / name] = text

    def finish(self, *, lost: str, apart: str, sends_order_fields: bool = False) -> Export:
        """Return the export, with what its format loses and what then keeps robots `apart`."""
        for field, what in (("actions", "required actions"), ("trajectory", "curves")):
            if not sends_order_fields and (places := self.required(field)):
                self.warn(
                    f"The layout's {what} at {listing(places, 3)} are lost. Only --format vda5050 sends them."
                )
        table, names = self.table, [path.name for path in self._files]
        span = f"{table.duration:g} {self.graph.unit}".strip()
        notes = [
            f"Wrote {listing(names, 4)} in {self._folder}: from time 0 to {span}, seed {table.seed}.",
            f"Lost: {lost}",
            *site_losses(self.graph),
        ]
        if self.strategy.agents > 1:
            notes.append(f"Keeping robots apart: {apart}")
            if notice := collision_notice(self.strategy):
                self.warn(notice)
            self._check_starts()
        if self.placeholders:
            self.warn(
                "Placeholders stand for names that only you know, and no fleet will accept them. Give "
                + "; ".join(f"{flag} for {name}" for flag, name in self.placeholders.items())
                + "."
            )
        there = (path.name for path in self._folder.glob("agent*") if _AGENT_FILE.fullmatch(path.name))
        if stale := sorted(set(there) - set(names)):
            self.warn(
                f"{self._folder} also holds {listing(stale, 4)} from another export. Do not mix them up."
            )
        return Export(self._files, notes, list(self.warnings))

    def _check_starts(self) -> None:
        """A route begins at a vertex, so an agent that the plan starts on a lane gets a head start."""
        for agent, (first, *_) in enumerate(self.routes):
            for other, route in enumerate(self.routes):
                if any(halt.vertex == first.vertex and halt.arrives < first.arrives for halt in route):
                    self.warn(
                        f"Agent {agent} starts on the lane to {first.vertex!r}, its first place, but agent"
                        f" {other} is there before it. Keep agent {agent} away from there until then."
                    )
                    break
