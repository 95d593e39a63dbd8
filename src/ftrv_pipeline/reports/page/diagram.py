"""The geometry of a rule diagram: states in a column, with jumps down on the right and up on the left."""

from typing import NamedTuple

from ftrv_pipeline.reports.rules import Rule
from ftrv_pipeline.reports.wording import text_width

MAX_STATES, MAX_ARROWS = 14, 32
BOX_HEIGHT, PITCH, LANE, FONT_SIZE = 30, 56, 30, 13


class Box(NamedTuple):
    """A state, and the y of its middle."""

    text: str
    y: float


class Arrow(NamedTuple):
    """A move as an SVG path, and its chance with the place for it."""

    path: str
    chance: str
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


def diagram(rules: list[Rule]) -> Diagram | None:
    """Lay the rules out, unless they are too many to read."""
    moves = [
        (at, choice.next_rule, choice.chance) for at, rule in enumerate(rules) for choice in rule.choices
    ]
    if len(rules) > MAX_STATES or len(moves) > MAX_ARROWS:
        return None
    boxes = [Box(rule.at, BOX_HEIGHT / 2 + 4 + at * PITCH) for at, rule in enumerate(rules)]
    half = round(max(text_width(box.text, FONT_SIZE) for box in boxes) / 2) + 14
    taken: dict[int, list[tuple[int, int, int]]] = {1: [], -1: []}
    arrows = []
    for source, target, chance in sorted(moves, key=lambda move: abs(move[0] - move[1])):
        start, end = boxes[source].y, boxes[target].y
        if target == source + 1:
            path = f"M0 {start + BOX_HEIGHT / 2}V{end - BOX_HEIGHT / 2 - 1}"
            arrows.append(Arrow(path, chance, 9 + text_width(chance, FONT_SIZE) / 2, (start + end) / 2))
            continue
        side = 1 if target > source else -1
        low, high = sorted((source, target))
        crossed = {
            lane
            for first, last, lane in taken[side]
            if (first < high and low < last) or low <= first == last <= high
        }
        lane = min(set(range(1, len(crossed) + 2)) - crossed)
        taken[side].append((low, high, lane))
        start, end, edge, far = start + 7 * side, end - 7 * side, side * half, side * (half + lane * LANE)
        if source == target:
            start, end = end + 2, start - 2
        bend = min(12, abs(end - start) / 2)
        path = (
            f"M{edge} {start}H{far - side * bend}Q{far} {start} {far} {start + side * bend}"
            f"V{end - side * bend}Q{far} {end} {far - side * bend} {end}H{edge + side}"
        )
        arrows.append(Arrow(path, chance, far, start + side * min(21, abs(end - start) / 2)))
    left, right = (half + 22 + LANE * max((lane for *_, lane in taken[side]), default=0) for side in (-1, 1))
    return Diagram(boxes, arrows, 2 * half, BOX_HEIGHT, -left, left + right, boxes[-1].y + BOX_HEIGHT / 2 + 4)
