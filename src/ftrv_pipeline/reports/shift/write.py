"""The page of a shift, which plays it on the map and shows each battery against time."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from ftrv_pipeline.base.arrays import Ints
from ftrv_pipeline.fleet.shift.record import ShiftRecord
from ftrv_pipeline.formats.parsing.length_keys import SECONDS
from ftrv_pipeline.reports import wording
from ftrv_pipeline.reports.page.animation import player_data
from ftrv_pipeline.reports.page.document import write_page
from ftrv_pipeline.reports.scene import Scene, colour_limit
from ftrv_pipeline.reports.shift.account import answer, long_time, outline, remarks
from ftrv_pipeline.simulation.simulator import Track

MAX_PLAYED_STOPS = 500_000
"""The page plays at most about so many stops, which take 5 MB. That is a day for most plans."""


class BatteryRow(NamedTuple):
    """This is what the chart shows of one robot. Its x is a share of the shift, and its y the charge."""

    name: str
    points: str
    lowest: float
    docked: list[tuple[float, float]]
    """These are the start and the length of each stay on a dock."""


def write_shift_page(record: ShiftRecord, path: Path) -> None:
    """Write the page."""
    graph, coverage = record.graph, record.coverage
    scene = Scene.of(record.site.simulator.strategy)
    played = min(record.end, max(record.end * MAX_PLAYED_STOPS // sum(map(len, record.paths)), 1))
    data = player_data(
        scene,
        [_track(stops) for stops in record.paths],
        played,
        darkest=colour_limit(one.planned_gap for one in coverage.values()),
        names=record.crew.names,
    )
    data.update(charges=record.charges, duration=record.end, departures=_departures(record, played))
    write_page(
        path,
        graph,
        "shift/page_parts/shift.html",
        data,
        scripts=["shift/page_parts/batteries.js"],
        styles=["shift/page_parts/shift.css"],
        record=record,
        scene=scene,
        answer=answer(record),
        outline=outline(record),
        remarks=remarks(record),
        long_time=lambda ticks: long_time(graph, ticks),
        batteries=[_battery_row(record, robot) for robot in range(len(record.paths))],
        axis=_time_axis(record),
        targets=sorted(coverage.items(), key=lambda item: (item[1].planned_gap - item[1].gap, -item[1].gap)),
        unit_in_words=wording.unit_in_words(graph),
    )


def _track(stops: Ints) -> Track:
    """Return stops as the player takes them: one entry for passing a vertex, and two for a halt."""
    kept = np.column_stack([np.ones(len(stops), bool), stops[:, 2] > stops[:, 1]])
    return Track(stops[:, 1:][kept], stops[:, [0, 0]][kept])


def _dock_stays(record: ShiftRecord, robot: int) -> list[tuple[int, int]]:
    stops, docks = record.paths[robot], [record.graph.index[dock] for dock in record.graph.docks]
    stays = stops[np.isin(stops[:, 0], docks) & (stops[:, 2] > stops[:, 1]) & (stops[:, 1] < record.end)]
    return [(arrives, min(leaves, record.end)) for _, arrives, leaves in stays.tolist()]


def _departures(record: ShiftRecord, before: int) -> list[int]:
    """Return the ticks at which a robot on a dock sets out for a relief."""
    ticks = (leaves for robot in range(len(record.paths)) for _, leaves in _dock_stays(record, robot))
    return sorted(tick for tick in ticks if record.on_duty < tick < before)


def _battery_row(record: ShiftRecord, robot: int) -> BatteryRow:
    curve, end = record.charges[robot], record.end
    return BatteryRow(
        record.crew.names[robot],
        " ".join(f"{tick / end:.5f},{1 - level:.4f}" for tick, level in curve),
        min(level for _, level in curve),
        [
            (round(first / end, 5), round((last - first) / end, 5))
            for first, last in _dock_stays(record, robot)
        ],
    )


def _time_axis(record: ShiftRecord) -> list[tuple[float, str]]:
    """Return a few round times, each as its share of the shift and its label."""
    graph = record.graph
    unit = long_time(graph, record.end).partition(" ")[2]
    length = record.end * graph.tick * (SECONDS[graph.unit] / SECONDS[unit] if graph.unit in SECONDS else 1)
    times = MaxNLocator(4, steps=[1, 2, 3, 5, 6, 10]).tick_values(0, length)
    return [
        (time / length, wording.number(time) if time else f"0 {unit}") for time in times if time <= length
    ]
