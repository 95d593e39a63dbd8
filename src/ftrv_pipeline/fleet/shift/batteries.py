"""The model of a battery, which drains at an even rate off a dock and fills at an even rate on one."""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from ftrv_pipeline.fleet.shift.roles import Stop


class Battery(NamedTuple):
    """A battery lasts for `run` ticks and fills in `charge` ticks. It must keep the share `reserve`."""

    run: float
    charge: float
    reserve: float

    def curve(
        self, level: float, first: int, last: int, stops: Iterable[Stop], docks: Collection[str]
    ) -> Iterator[tuple[float, float]]:
        """Yield each tick at which the level changes its slope, with that level, from one tick to another.

        The robot has `level` at `first`. The stops are in order, and must include all of its stays on docks.
        """
        yield first, level
        for vertex, arrives, leaves in stops:
            if vertex in docks and (arrives := max(arrives, first)) < (leaves := min(leaves, last)):
                level -= (arrives - first) / self.run
                yield arrives, level
                if (full := arrives + (1 - level) * self.charge) < leaves:
                    yield full, 1.0
                first, level = leaves, min(level + (leaves - arrives) / self.charge, 1.0)
                yield first, level
        if first < last:
            yield last, level - (last - first) / self.run
