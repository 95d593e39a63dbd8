"""tradeoff.png: a sweep's plans by speed, steadiness and resilience, with the undominated ones marked."""

import math
from collections.abc import Collection, Mapping, Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from ftrv_pipeline.reports import wording
from ftrv_pipeline.reports.picture.canvas import Canvas
from ftrv_pipeline.reports.picture.lettering import MUTED, Crowd, write
from ftrv_pipeline.reports.picture.sheet import UNUSED
from ftrv_pipeline.reports.scene import AGENT_COLOURS
from ftrv_pipeline.reports.sweep.trials import Trial, by_site, undominated

# Lengths are points.
WIDTH, EDGE, HEADER, LINE = 900.0, 26.0, 76.0, 14.0
PLOTS_WIDTH, AXIS_ROOM, PLOT_HEIGHT, ROW_HEIGHT = 620.0, 58.0, 220.0, 300.0
MAX_ROWS, MAX_LISTED = 8, 16
MARKERS = "osD^vP<>"
_HALO = [withStroke(linewidth=2.5, foreground="white")]
NEVER = 1.12
"""Where an infinite figure is drawn, with the finite ones from 0 to 1."""


class _Point(NamedTuple):
    """The undominated plans of one setting and team that have the same figures."""

    first: Trial
    jobs: int


def compose_tradeoff(trials: Sequence[Trial]) -> Figure:
    """Return a row of plots for each map, or one for all if they are many. Some et_max must be finite."""
    plans = [trial for trial in trials if math.isfinite(trial.figure("et_max"))]
    sites, front = by_site(plans), undominated(plans)
    rows = [(site.title, members) for site, members in sites.items()]
    if len(sites) > MAX_ROWS or len(plans) == len(sites) > 1:
        rows = [(f"{len(sites)} maps; each plan is compared only with those on its own", plans)]
    sheet = Canvas(WIDTH, HEADER + len(rows) * ROW_HEIGHT)
    sheet.text(EDGE, 34, "Speed, steadiness and resilience", 16, weight="bold")
    left_out = len(trials) - len(plans)
    note = "Lower is better on every axis. Filled marks are undominated plans; numbers are jobs."
    note += f" Not shown: {wording.counted(left_out, 'job')} with no finite wait." * bool(left_out)
    note += " Some figures are upper bounds." * any(plan.result and not plan.result.exact for plan in plans)
    sheet.text(EDGE, 54, note, 10, color=MUTED)
    for number, (title, members) in enumerate(rows):
        top = HEADER + number * ROW_HEIGHT
        sheet.text(EDGE, top + 14, wording.printable(title, 80), 12, weight="bold")
        _row(sheet, top + 28, members, front)
    return sheet.figure


def _row(sheet: Canvas, top: float, plans: Sequence[Trial], front: Collection[int]) -> None:
    units = {plan.result.unit for plan in plans if plan.result}
    unit = "each map's unit" if len(units) > 1 else wording.printable(units.pop(), 14)
    unit = f" ({unit})" if unit else ""
    sides = {"sd_max": "Steadiness: its deviation"}
    if any(plan.agents > 1 for plan in plans):
        sides["et_r_max"] = "Resilience: with one fault"
    sizes = sorted({plan.agents for plan in plans})
    styles = dict(zip(sizes, zip(cycle(MARKERS), cycle(AGENT_COLOURS)), strict=False))
    points = _distinct([plan for plan in plans if plan.job in front])
    listed = points
    if len(points) > MAX_LISTED:
        listed = [points[at] for at in np.linspace(0, len(points) - 1, MAX_LISTED - 1).round().astype(int)]
    width = PLOTS_WIDTH / len(sides)
    for column, (name, meaning) in enumerate(sides.items()):
        axes = sheet.axes(EDGE + AXIS_ROOM + column * width, top, width - AXIS_ROOM - 10, PLOT_HEIGHT)
        axes.set_xlabel(f"Speed: worst mean wait{unit}", size=9, parse_math=False)
        axes.set_ylabel(f"{meaning}{unit}", size=9, parse_math=False)
        never = _scale(axes, [plan.figure("et_max") for plan in plans], [plan.figure(name) for plan in plans])
        spots = {plan.job: (plan.figure("et_max"), min(plan.figure(name), never)) for plan in plans}
        for size, (marker, colour) in styles.items():
            team = [plan.job for plan in plans if plan.agents == size]
            for is_front, style in (
                (False, {"mfc": "none", "mec": colour, "ms": 5, "alpha": 0.5}),
                (True, {"mfc": colour, "mec": "white", "ms": 8, "zorder": 3}),
            ):
                chosen = np.reshape([spots[job] for job in team if (job in front) == is_front], (-1, 2))
                axes.add_line(Line2D(*chosen.T, ls="", marker=marker)).set(**style)
        _number(axes, {point.first.job: spots[point.first.job] for point in points}, listed)
    _list(sheet, top, listed, len(points) - len(listed))
    _key(sheet, top, styles)


def _key(sheet: Canvas, top: float, styles: Mapping[int, tuple[str, str]]) -> None:
    handles = [Line2D([], [], ls="", marker=marker, color=colour) for marker, colour in styles.values()]
    sheet.figure.legend(
        handles,
        [wording.counted(size, "agent") for size in styles],
        loc="upper left",
        bbox_to_anchor=((EDGE + AXIS_ROOM) / WIDTH, 1 - (top + PLOT_HEIGHT + 26) / sheet.height),
        ncols=11,
        fontsize=8.5,
        frameon=False,
        handletextpad=0.1,
        columnspacing=1,
    )


def _distinct(plans: Sequence[Trial]) -> list[_Point]:
    """Return a point for each group of plans with the same figures, the fastest first."""
    alike: dict[tuple[object, ...], list[Trial]] = {}
    for plan in sorted(plans, key=lambda plan: round(plan.figure("et_max"), 6)):
        figures = (round(plan.figure(name), 6) for name in ("et_max", "sd_max", "et_r_max"))
        alike.setdefault((plan.site, plan.agents, *figures), []).append(plan)
    return [_Point(group[0], len(group)) for group in alike.values()]


def _scale(axes: Axes, waits: Sequence[float], figures: Sequence[float]) -> float:
    """Set the limits and ticks, and return the height at which infinite figures are drawn."""
    finite = [figure for figure in figures if math.isfinite(figure)]
    (left, right), (low, high) = _span(waits), _span(finite)
    axes.set(xlim=(left - 0.1 * (right - left), right + 0.1 * (right - left)), ylim=(low, high))
    axes.locator_params(nbins=6, steps=[1, 2, 5, 10])
    ticks = [tick for tick in axes.get_yticks() if finite and low <= tick <= high + 1e-9 * high]
    labels = [wording.number(tick, 6) for tick in ticks]
    never = low + NEVER * (high - low)
    ceiling = high + 0.08 * (high - low)
    if len(finite) < len(figures):
        ceiling = never + 0.07 * (high - low)
        axes.axhspan(2 * never - ceiling, ceiling, color=UNUSED, alpha=0.3, lw=0)
        ticks, labels = [*ticks, never], [*labels, "for ever"]
    axes.set_yticks(ticks, labels=labels)
    axes.set_ylim(low - 0.08 * (high - low), ceiling)
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.grid(color=UNUSED, lw=0.4)
    axes.tick_params(labelsize=8, length=0, colors=MUTED)
    axes.spines[:].set_color(UNUSED)
    return never


def _span(values: Sequence[float]) -> tuple[float, float]:
    """Return the range of an axis, wide enough that rounding errors do not look like differences."""
    low, high = min(values, default=0), max(values, default=0)
    if high < 1e-6:
        return 0, 1
    return (low, high) if high - low > 0.02 * high else (0.9 * low, 1.1 * high)


def _number(axes: Axes, spots: Mapping[int, tuple[float, float]], listed: Sequence[_Point]) -> None:
    """Write the listed jobs' numbers beside their marks, where they cover none of `spots`."""
    points_per_pixel = 72 / axes.figure.dpi
    dots = (axes.transData.transform(list(spots.values())) - axes.bbox.p0) * points_per_pixel
    room = np.array(axes.bbox.size) * points_per_pixel
    crowd = Crowd(dots, np.full(len(dots), 4.0), np.empty((0, 2, 2)), room)
    dot_of = dict(zip(spots, dots, strict=True))
    for job in (point.first.job for point in listed):
        spot = crowd.place(dot_of[job], 5, wording.text_width(str(job), 8) + 3, 10, force=False)
        if spot is not None:
            x, y = spot / room
            write(axes, x, y, str(job), 8, ha="center", transform=axes.transAxes, path_effects=_HALO)


def _list(sheet: Canvas, top: float, listed: Sequence[_Point], unlisted: int) -> None:
    left = EDGE + PLOTS_WIDTH + 8
    sheet.text(left, top + 8, "Undominated, the fastest first", 9, weight="bold")
    if unlisted:
        rest = f"{unlisted} more between these are in summary.csv"
        sheet.text(left, top + 10 + MAX_LISTED * LINE, rest, 8, color=MUTED)
    for number, (plan, jobs) in enumerate(listed, 1):
        y, same = top + 10 + number * LINE, f" (+{jobs - 1} alike)" * (jobs > 1)
        sheet.text(left + 18, y, str(plan.job), 8, ha="right", weight="bold")
        label = wording.printable(plan.label or f"seed={plan.seed}", 46 - len(same))
        sheet.text(left + 24, y, label + same, 8)
