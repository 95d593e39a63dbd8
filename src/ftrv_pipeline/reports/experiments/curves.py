"""The best value against the time of the search: a line for each optimiser, with a band over its seeds."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.reports import wording
from ftrv_pipeline.reports.experiments.cases import Case, Entry, arrange, grouped, varied_keys
from ftrv_pipeline.reports.experiments.records import JobRecord
from ftrv_pipeline.reports.experiments.table import BASELINES
from ftrv_pipeline.reports.scene import AGENT_COLOURS

CurveOf = Callable[[JobRecord], Sequence[tuple[float, float]]]
"""This gives the seconds and the best value at each point of a job's search."""
Curves = dict[Case | None, list[Floats]]
"""For each case, the curve of each seed, as rows of seconds and best value."""

_MOST_PANELS, _COLUMNS, _MOST_IN_LEGEND = 12, 3, 24
_PANEL_INCHES = 5.6, 3.5
_MOMENTS = 400
"""The curves are read at so many moments, evenly spread along the logarithmic axis."""
_MARGIN = 1.5
"""The lines go on to this multiple of the last end, so that each final value can be seen."""
_RESOLUTION = 0.001
"""A curve's file has its times in these steps of seconds, and a logarithmic axis has no 0."""
_WIDE_RANGE = 10
"""Values that span more than this factor get a logarithmic axis."""


def compose_curves(jobs: Sequence[JobRecord], by: Sequence[str], curve_of: CurveOf) -> Figure:
    """Return a panel for each objective, with a line for each optimiser and each value of the keys `by`."""
    keys = [key for key in by if key != BASELINES]
    keys += ["optimiser"] * ("optimiser" not in keys and (not keys or "optimiser" in varied_keys(jobs)))
    sections = arrange(jobs, keys, "value").sections
    shown = list(sections.items())[:_MOST_PANELS]
    names = dict.fromkeys(entry.row for _, entries in shown for entry in entries)
    # Dashes let equal lines show through each other, and tell the lines apart in black and white.
    looks = zip(cycle(AGENT_COLOURS), cycle(["-", "--", "-."]))
    styles = {name: {"color": colour, "ls": dash} for name, (colour, dash) in zip(names, looks, strict=False)}
    columns, rows = min(len(shown), _COLUMNS), math.ceil(len(shown) / _COLUMNS)
    figure = Figure(
        figsize=(_PANEL_INCHES[0] * columns, _PANEL_INCHES[1] * rows), dpi=200, layout="constrained"
    )
    for place, (objective, entries) in enumerate(shown, 1):
        _panel(figure.add_subplot(rows, columns, place), objective, entries, curve_of, styles)
    key = "Line: the median seed. Band: the best to the worst seed. Dot: the last search ends."
    key += f" The first {len(shown)} of {len(sections)} objectives are shown." * (len(shown) < len(sections))
    figure.supxlabel(key, size=8)
    return figure


def _panel(
    axes: Axes, objective: str, entries: list[Entry], curve_of: CurveOf, styles: Mapping[str, dict[str, Any]]
) -> None:
    """Draw the lines of one objective. The legend counts the jobs that have no curve."""
    jobs = grouped(entries, lambda entry: entry.row)
    rows = {name: _curves(row, curve_of) for name, row in jobs.items()}
    cases = len({entry.case for entry in entries if entry.case})
    scales = _scales(list(rows.values()), is_relative=cases > 1)
    drawn = {name: {case: row[case] for case in row if case in scales} for name, row in rows.items()}
    seconds = [time for row in drawn.values() for case in row for curve in row[case] for time in curve[:, 0]]
    moments = np.geomspace(min(seconds, default=1), _MARGIN * max(seconds, default=1), _MOMENTS)
    lines, labels = [], []
    for name, row in drawn.items():
        lines.append(_line(axes, row, scales, moments, styles[name]))
        lacking = len(jobs[name]) - sum(map(len, rows[name].values()))
        remark = f" ({wording.counted(lacking, 'job')} without a finite value)" if lacking else ""
        labels.append(wording.printable(name, 40) + remark)
    legend = axes.legend(
        lines[:_MOST_IN_LEGEND], labels[:_MOST_IN_LEGEND], fontsize=8, ncols=1 + len(lines) // 9
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    title = [wording.printable(objective, 50)] if objective else []
    if cases > 1:
        title.append(f"geometric mean of {len(scales)}{f' of {cases}' * (len(scales) < cases)} cases")
    axes.set_title(": ".join(title), size=9, parse_math=False)
    _label_axes(axes, is_relative=cases > 1)


def _scales(rows: Sequence[Curves], *, is_relative: bool) -> dict[Case | None, float]:
    """Return the cases to draw, each with the number by which its values are divided.

    Several cases are put on one scale by the least value that any job reached in each. Lines are comparable
    only on the cases that all of them have, so only those are drawn. If there are none, all cases are.
    """
    least = {
        case: min(curve[-1, 1] for row in rows for curve in row.get(case, [])) if is_relative else 1.0
        for case in dict.fromkeys(case for row in rows for case in row)
    }
    scales = {case: value for case, value in least.items() if value > 0}
    return {case: scales[case] for case in scales if all(case in row for row in rows if row)} or scales


def _label_axes(axes: Axes, *, is_relative: bool) -> None:
    axes.set_ylabel("best value / least found in the case" if is_relative else "best value so far")
    axes.set(xlabel="seconds of search", xscale="log")
    _plain_ticks(axes.xaxis)
    if 0 < _WIDE_RANGE * axes.dataLim.y0 < axes.dataLim.y1:
        axes.set_yscale("log")
        _plain_ticks(axes.yaxis)
    else:
        axes.ticklabel_format(axis="y", useOffset=False)
    axes.grid(alpha=0.3)


def _plain_ticks(axis: Axis) -> None:
    """Label a logarithmic axis with ordinary numbers, and with more of them where it spans few decades."""
    low, high = axis.get_view_interval()
    decades = math.log10(high / low)
    axis.set_major_locator(
        LogLocator(subs=range(1, 10) if decades < 1 else (1, 2, 5) if decades < 3 else (1,))
    )
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")


def _curves(entries: Sequence[Entry], curve_of: CurveOf) -> Curves:
    """Return the curves of the jobs that finished with a finite value. Each ends at the job's result."""
    curves: Curves = {}
    for entry in entries:
        if entry.value is not None and math.isfinite(entry.value):
            curve = np.array([*curve_of(entry.job), (entry.job.figures.get("seconds", 0.0), entry.value)])
            curve[:, 0] = np.maximum.accumulate(curve[:, 0].clip(_RESOLUTION))
            curves.setdefault(entry.case, []).append(curve)
    return curves


def _line(
    axes: Axes, row: Curves, scales: Mapping[Case | None, float], moments: Floats, style: dict[str, Any]
) -> Any:
    """Draw a line with its band, and return the line. It begins when each case's median seed has a plan."""
    if not row:
        return axes.plot([], [], **style)[0]
    spreads = []
    for case, curves in row.items():
        # Before its first point, a search has no plan, and so its value is infinite.
        values = [np.r_[np.inf, curve[:, 1]][curve[:, 0].searchsorted(moments, "right")] for curve in curves]
        spreads.append(
            np.array([pick(values, axis=0) for pick in (np.min, np.median, np.max)]) / scales[case]
        )
    low, median, high = spreads[0] if len(spreads) == 1 else np.exp(np.log(spreads).mean(axis=0))
    axes.fill_between(moments, low, high, step="post", color=style["color"], alpha=0.18, lw=0)
    end = max(curve[-1, 0] for curves in row.values() for curve in curves)
    axes.plot(end, median[-1], "o", ms=4, color=style["color"])
    return axes.step(moments, median, where="post", **style)[0]
