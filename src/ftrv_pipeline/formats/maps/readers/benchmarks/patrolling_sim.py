"""Reads the `.graph` files of the simulator patrolling_sim, which are words separated by white space.

The header has the number of vertices, the width, the height, the metres per pixel and, except in early files,
the x and y offset in metres. Each vertex then has its id, its x and y in pixels, and its degree. Each of its
neighbours follows with an id, a compass direction and a cost in pixels. In the files of 3dpatrolling, a z
follows each y, and the costs include it.
"""

import re

from ftrv_pipeline.formats.maps.readers.source import Source
from ftrv_pipeline.graphs.graph import Origin, Position
from ftrv_pipeline.graphs.raw_map import Lane, RawMap

COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


class _Words:
    """The words of the file, taken one at a time."""

    def __init__(self, source: Source) -> None:
        self._source = source
        lines = source.text.lines()
        self._words = [(number, word) for number, line in lines for word in line.split("#")[0].split()]
        self._next = 0
        self.line = 1

    def peek(self, ahead: int = 0) -> str:
        return self._words[self._next + ahead][1] if self._next + ahead < len(self._words) else ""

    def take(self, what: str) -> str:
        if not self.peek():
            raise self._source.text.error(self.line, f"the file ends before {what}. Restore the rest of it.")
        self.line, word = self._words[self._next]
        self._next += 1
        return word

    def number(self, what: str, least: float = -float("inf")) -> float:
        word = self.take(what)
        return self._source.number(self.line, word, what, least=least)

    def count(self, what: str, least: int = 0) -> int:
        word = self.take(what)
        return self._source.count(self.line, word, what, least=least)

    def dialect(self, count: int) -> tuple[bool, bool]:
        """Return whether the file has offsets and whether it has heights, by trying all four layouts."""

        def fit(layout: tuple[bool, bool]) -> tuple[int, bool]:
            """Return how many compass directions stand where they should, and whether the file ends there."""
            at, found = 2 * layout[0], 0
            for _ in range(count):
                at += 3 + layout[1]
                if not re.fullmatch(r"[0-9]{1,6}", self.peek(at)):
                    return found, False
                for _ in range(int(self.peek(at))):
                    if self.peek(at + 2).upper() not in COMPASS:
                        return found, False
                    at, found = at + 3, found + 1
                at += 1
            return found, not self.peek(at)

        return max([(True, False), (False, False), (False, True), (True, True)], key=fit)


def recognises(source: Source) -> bool:
    """Return whether a compass direction follows the numbers of a header and a vertex."""
    return bool(re.match(r"\s*([-\d.]++\s++){9,12}[NSEW]{1,2}\s+\d", source.text.content))


def read(source: Source) -> RawMap:
    """Return the map, with lengths and positions converted to metres."""
    if announced := re.match(r"\s*(\d{1,18})\s", source.text.content):
        source.check_size(vertices=int(announced[1]))
    words, error = _Words(source), source.text.error
    count = words.count("the number of vertices", 1)
    words.number("the width")
    words.number("the height")
    scale = words.number("the metres per pixel", 1e-9)
    has_offsets, has_heights = words.dialect(count)
    left, bottom = (words.number("the x offset"), words.number("the y offset")) if has_offsets else (0, 0)
    positions: dict[str, Position] = {}
    lanes: list[Lane] = []
    named_on: dict[str, int] = {}
    for number in range(count):
        vertex = str(words.count(f"the id of vertex {number + 1} of {count}"))
        if vertex in positions:
            raise error(words.line, f"vertex {vertex} is listed twice. Give each vertex its own id.")
        x, y = words.number(f"the x of vertex {vertex}"), words.number(f"the y of vertex {vertex}")
        if has_heights:
            words.number(f"the z of vertex {vertex}")
        positions[vertex] = Position(left + x * scale, bottom + y * scale)
        for _ in range(words.count(f"the degree of vertex {vertex}")):
            head = str(words.count(f"a neighbour of vertex {vertex}"))
            named_on.setdefault(head, words.line)
            direction = words.take(f"the direction from {vertex} to {head}")
            if direction.upper() not in COMPASS:
                raise error(
                    words.line,
                    f"{direction[:40]!r} is not a compass direction. Check the degree of vertex {vertex}.",
                )
            lanes.append(Lane(vertex, head, scale * words.number(f"the cost from {vertex} to {head}", 0)))
    if words.peek():
        words.take("more")
        raise error(words.line, f"the file goes on after its {count} vertices. Correct the count at its top.")
    for head, line in named_on.items():
        if head not in positions:
            raise error(line, f"the neighbour {head} is not a vertex of the file. Correct its id.")
    source.notes.assumed.append(f"Costs are pixels of {scale:g} m.")
    return RawMap(list(positions), lanes, positions, unit="s", origin=Origin(coordinates="m"))
