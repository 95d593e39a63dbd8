"""This module lays out the diagram of a team's rules.

The states stand in a column. A move to the next state is a straight arrow. Any other runs beside the column:
on the right if it goes down, and on the left if it goes up. Each such arrow takes the innermost free *track*.
"""

from collections import defaultdict
from typing import NamedTuple

from ftrv_pipeline.reports.rules import Rule
from ftrv_pipeline.reports.wording import text_width

MAX_STATES, MAX_ARROWS = 14, 32
"""A larger diagram is harder to read than the table of the rules."""
BOX_HEIGHT, PITCH, TRACK, FONT_SIZE = 30, 56, 18, 13
GAP = 6
"""So many pixels lie between a label and whatever is beside it."""


class Box(NamedTuple):
    """A box shows a state, and has its middle at `y`."""

    text: str
    y: float


class Arrow(NamedTuple):
    """An arrow shows a move as an SVG path, with a label at `x` and `y`."""

    path: str
    label: str
    random: bool
    x: float
    y: float


class Diagram(NamedTuple):
    """The boxes are centred on x = 0. Lengths are pixels."""

    boxes: list[Box]
    arrows: list[Arrow]
    box_width: float
    box_height: float
    left: float
    width: float
    height: float


class _Move(NamedTuple):
    source: int
    target: int
    label: str
    random: bool

    @property
    def side(self) -> int:
        return 1 if self.target > self.source else -1


def diagram(rules: list[Rule]) -> Diagram | None:
    """Lay the rules out, unless they are too many. No label touches another, a box or another arrow."""
    moves = [
        _Move(
            at, choice.next_rule, ", ".join(filter(None, (choice.chance, choice.stay))), bool(choice.chance)
        )
        for at, rule in enumerate(rules)
        for choice in rule.choices
    ]
    if len(rules) > MAX_STATES or len(moves) > MAX_ARROWS:
        return None
    boxes = [Box(rule.at, BOX_HEIGHT / 2 + 4 + at * PITCH) for at, rule in enumerate(rules)]
    tracks = _tracks(moves)
    # A label is as wide as its track, and one between two boxes stays within their width.
    widths: dict[int, float] = defaultdict(float)
    for move, track in tracks:
        widths[track] = max(widths[track], text_width(move.label, FONT_SIZE))
    half = round(
        max(max(text_width(box.text, FONT_SIZE) for box in boxes) / 2 + 14, widths.pop(0, 0) + 2 * GAP)
    )
    middles, ends = {}, {1: float(half), -1: float(half)}
    for track in sorted(widths, key=abs):
        side, width = 1 if track > 0 else -1, max(widths[track], TRACK)
        middles[track] = side * round(ends[side] + GAP + width / 2)
        ends[side] += GAP + width
    arrows = [_arrow(move, boxes, half, middles.get(track, 0)) for move, track in tracks]
    left, right = (round(ends[side] + GAP) for side in (-1, 1))
    return Diagram(boxes, arrows, 2 * half, BOX_HEIGHT, -left, left + right, boxes[-1].y + PITCH / 2 + 10)


def _tracks(moves: list[_Move]) -> list[tuple[_Move, int]]:
    """Return each move with its track, which is 0 for straight down and counts outwards on either side."""
    placed: list[tuple[_Move, int]] = []
    for move in sorted(moves, key=lambda move: abs(move.source - move.target)):
        low, high = sorted(move[:2])
        crossed = set()
        for other, track in placed:
            first, last = sorted(other[:2])
            if (first < high and low < last) or low <= first == last <= high:
                crossed.add(track)
        choices = range(
            0 if move.target == move.source + 1 else move.side, move.side * (len(moves) + 1), move.side
        )
        placed.append((move, next(track for track in choices if track not in crossed)))
    return placed


def _arrow(move: _Move, boxes: list[Box], half: float, far: float) -> Arrow:
    """Labels lie level with the gaps between the boxes, where no arrow runs sideways."""
    start, end, side = boxes[move.source].y, boxes[move.target].y, move.side
    if not far:
        path = f"M0 {start + BOX_HEIGHT / 2}V{end - BOX_HEIGHT / 2 - 1}"
        return Arrow(path, *move[2:], GAP + text_width(move.label, FONT_SIZE) / 2, (start + end) / 2)
    label_y = start + side * PITCH / 2
    start, end, edge = start + 7 * side, end - 7 * side, side * half
    if move.source == move.target:
        start, end, label_y = end + 2, start - 2, end + 10
    bend = min(12, abs(end - start) / 2)
    path = (
        f"M{edge} {start}H{far - side * bend}Q{far} {start} {far} {start + side * bend}"
        f"V{end - side * bend}Q{far} {end} {far - side * bend} {end}H{edge + side}"
    )
    return Arrow(path, *move[2:], far, label_y)
