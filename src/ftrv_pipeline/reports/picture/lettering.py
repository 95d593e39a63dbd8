"""This module writes users' text in a picture, never as mathematics, and places it where it covers least."""

from functools import cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.text import Text

from ftrv_pipeline.base.arrays import Floats

INK, MUTED = "#1c2430", "#5d6877"
FALLBACK_FONTS = ("Noto Sans CJK JP", "Microsoft YaHei", "PingFang SC", "Arial Unicode MS")
SIDES = np.array([(0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (-1, -1), (1, 1), (-1, 1)])
"""A label may lie in these directions from its dot, and the earlier ones are preferred."""
GRAZE = 12
"""A box that covers no more than this many square points of other marks counts as free."""


def write(where: Axes | Figure, x: float, y: float, text: str, size: float, **style: Any) -> Text:
    """Write `text` letter for letter. `style` has further properties of matplotlib's `Text`."""
    style = {"color": INK, "va": "center", **style}
    return where.text(x, y, text, size=size, family=_fonts(), parse_math=False, usetex=False, **style)


class Crowd:
    """This finds space for labels among dots, lines and earlier labels. All lengths are in points."""

    def __init__(self, dots: Floats, radii: Floats, lines: Floats, cell: Floats) -> None:
        """`cell` is the size of a level's panel, which a label should not leave."""
        self._centres, self._halves = dots, np.column_stack([radii, radii])
        shares = np.linspace(0, 1, 13)[:, None, None]
        ink = (lines[:, 0] * shares + lines[:, 1] * (1 - shares)).reshape(-1, 2)
        self._ink = np.asfortranarray(ink[ink[:, 0].argsort()])
        self._cell = cell

    def place(self, dot: Floats, radius: float, width: float, height: float, *, force: bool) -> Floats | None:
        """Return the centre of a free box beside a dot.

        If no box is free, return None, or with `force` the one that covers least.
        """
        half = np.array([width, height]) / 2
        reach = (radius + 1.5) / np.linalg.norm(SIDES, axis=1, keepdims=True) + half
        return self._best(dot, dot + SIDES * reach, half, force)

    def place_apart(self, dot: Floats, width: float, height: float) -> Floats | None:
        """Return the centre of a free box further off, which needs a line to its dot."""
        half = np.array([width, height]) / 2
        rings = (dot + SIDES * (half + ring * height) for ring in range(1, 7))
        return next(
            (spot for ring in rings if (spot := self._best(dot, ring, half, False)) is not None), None
        )

    def _best(self, dot: Floats, centres: Floats, half: Floats, force: bool) -> Floats | None:
        """Take the box that stays in its panel, covers the least of other boxes, and crosses fewest lines."""
        reach = np.abs(centres - dot).max(axis=0) + half + 2
        near = (np.abs(self._centres - dot) < reach + self._halves).all(axis=1)
        gaps = np.abs(centres[:, None] - self._centres[near])
        overlap = (half + self._halves[near] - gaps).clip(min=0).prod(axis=2)
        middle = (dot // self._cell + 0.5) * self._cell
        covered = overlap.sum(axis=1) + 1000 * (np.abs(centres - middle) + half > self._cell / 2).any(axis=1)
        ink = self._ink[slice(*np.searchsorted(self._ink[:, 0], dot[0] + reach[0] * np.array([-1, 1])))]
        crossed = (np.abs(centres[:, None] - ink) < half + 2).all(axis=2).sum(axis=1)
        best = int(np.argmin(100 * (covered > GRAZE) + covered + crossed))
        if covered[best] > GRAZE and not force:
            return None
        self.take(centres[best], *2 * half)
        return np.array(centres[best])

    def take(self, centre: Floats, width: float, height: float) -> None:
        """Keep later labels off a box."""
        self._centres = np.vstack([self._centres, centre])
        self._halves = np.vstack([self._halves, (width / 2, height / 2)])


@cache
def _fonts() -> list[str]:
    installed = set(fontManager.get_font_names())
    return ["DejaVu Sans", *(font for font in FALLBACK_FONTS if font in installed)]
