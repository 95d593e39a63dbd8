"""strategy.png: the map and, where the map is small, a sample patrol and the rules."""

import math
import os
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ftrv_pipeline.atomic import write_atomically
from ftrv_pipeline.evaluation.exact import evaluate
from ftrv_pipeline.evaluation.values import Evaluation
from ftrv_pipeline.reports import wording
from ftrv_pipeline.reports.picture.canvas import Canvas, render
from ftrv_pipeline.reports.picture.lettering import INK, MUTED, write
from ftrv_pipeline.reports.picture.map_drawing import MARGIN, UNUSED, arrange, draw_map
from ftrv_pipeline.reports.rules import readable_rules
from ftrv_pipeline.reports.scene import Scene
from ftrv_pipeline.strategies.strategy import Strategy

# Lengths are points, measured from the top left corner.
WIDTH, EDGE, HEADER, LINE = 800.0, 26.0, 70.0, 15.0
LEGEND_WIDTH = 520.0
MAX_RULE_LINES = 20
MARKERS = "osD^"


def draw(
    strategy: Strategy, where: str | os.PathLike[str] | Axes, *, evaluation: Evaluation | None = None
) -> None:
    """Write the strategy's picture to a file, or draw its map alone on matplotlib axes.

    A file is SVG or PDF if its name says so, and otherwise PNG. The strategy is evaluated unless
    `evaluation` is given.
    """
    evaluation = evaluation or evaluate(strategy)
    if isinstance(where, Axes):
        draw_map(where, strategy, evaluation)
        return
    kind = Path(where).suffix[1:].lower()
    image = render(partial(compose, strategy, evaluation), kind if kind in ("svg", "pdf") else "png")
    write_atomically(Path(where), image)


def compose(strategy: Strategy, evaluation: Evaluation) -> Figure:
    """The whole picture, as high as its content needs."""
    scene = Scene(strategy)
    width = WIDTH - 2 * EDGE
    _, rows, scale = arrange(scene.layout, width, 330 if scene.small else 720)
    map_height = rows * max(scene.layout.size[1] * scale + 2 * MARGIN, 110)
    entry = max(wording.text_width(wording.agents(beat.agents), 9) for beat in scene.beats) + 42
    columns = max(int(LEGEND_WIDTH // entry), 1)
    key_height = max(math.ceil(len(scene.beats) / columns), 2) * LINE + 34
    rules = _rule_lines(scene) if scene.small else []
    story_height = max(len(rules) * LINE + 50, len(scene.graph.vertices) * 13 + 70, 190) if scene.small else 0

    sheet = Canvas(WIDTH, HEADER + map_height + key_height + story_height + 10)
    _heading(sheet, scene, evaluation)
    colours = draw_map(sheet.axes(EDGE, HEADER, width, map_height), scene, evaluation)
    top = HEADER + map_height + 12
    _key(sheet, scene, top, columns, entry)
    _colour_bar(sheet, scene, top, colours)
    if scene.small:
        top += key_height
        _line(sheet, EDGE, WIDTH - EDGE, top - 14, UNUSED, 0.6)
        taken = _rules(sheet, rules, top)
        _timeline(sheet, scene, top, width - taken, story_height)
    return sheet.figure


def _line(sheet: Canvas, left: float, right: float, y: float, colour: str, width: float) -> None:
    line = Line2D([left / WIDTH, right / WIDTH], [1 - y / sheet.height] * 2, color=colour, lw=width)
    sheet.figure.add_artist(line)


def _heading(sheet: Canvas, scene: Scene, evaluation: Evaluation) -> None:
    graph = scene.graph
    name = f"{wording.printable(graph.name, 44)}: " if graph.name else ""
    agents, targets = (
        wording.counted(scene.strategy.agents, "agent"),
        wording.counted(len(graph.targets), "target"),
    )
    sheet.text(EDGE, 34, f"{name}{agents}, {targets}", 16, weight="bold")
    bound = "" if evaluation.exact else "at most "
    wait = f"{bound}{wording.time_span(graph, evaluation.et_max)}"
    if math.isinf(evaluation.et_max):
        summary = "Targets marked with a cross are never visited."
    elif all(team.deterministic for team in scene.strategy.teams):
        summary = f"Fixed routes. Longest wait {wait}."
    else:
        deviation = f"{bound}{wording.time_span(graph, evaluation.sd_max)}"
        summary = f"Randomised. Worst mean wait {wait}, deviation {deviation}."
    if evaluation.et_r_max is not None and math.isfinite(evaluation.et_r_max):
        summary += f" With one agent faulty: {bound}{wording.time_span(graph, evaluation.et_r_max)}."
    elif evaluation.et_r_max is not None and math.isfinite(evaluation.et_max):
        summary += " One faulty agent can leave a target unvisited."
    sheet.text(EDGE, 54, summary, min(11, WIDTH / wording.text_width(summary, 1)), color=MUTED)


def _key(sheet: Canvas, scene: Scene, top: float, columns: int, entry: float) -> None:
    notes = ["Thicker lines are used more often", "numbered tags mark the starts"]
    if len(scene.layout.levels) > 1:
        notes.append("dotted lines change level")
    if any(stroke.tail == stroke.head for beat in scene.beats for stroke in beat.strokes):
        notes.append("rings are stays")
    if scene.weighted:
        notes.append("\N{MULTIPLICATION SIGN} is a weight")
    note = f"{'; '.join(notes)}."
    sheet.text(EDGE, top + 6, note, min(8.5, 1.2 * LEGEND_WIDTH / wording.text_width(note, 1)), color=MUTED)
    for number, beat in enumerate(scene.beats):
        x, y = EDGE + number % columns * entry, top + 24 + number // columns * LINE
        _line(sheet, x + 2, x + 18, y - 3, beat.colour, 3.5)
        sheet.text(x + 26, y, wording.agents(beat.agents), 9)


def _colour_bar(sheet: Canvas, scene: Scene, top: float, colours: ScalarMappable) -> None:
    left = EDGE + LEGEND_WIDTH + 20
    unit = wording.printable(wording.time_unit(scene.graph), 14)
    sheet.text(left, top + 6, f"A target's worst mean wait ({unit})", 8.5, color=MUTED)
    axes = sheet.axes(left, top + 13, WIDTH - EDGE - left - 10, 8)
    bar = sheet.figure.colorbar(colours, cax=axes, orientation="horizontal")
    ticks = np.linspace(*colours.get_clim(), 3).tolist()
    bar.set_ticks(ticks, labels=[wording.number(tick, 3) for tick in ticks])
    bar.outline.set(edgecolor=UNUSED, linewidth=0.5)
    axes.tick_params(labelsize=8, length=2, colors=MUTED)


def _rule_lines(scene: Scene) -> list[tuple[str, str, str]]:
    """State, move and chance for each line; a team's heading has only the first. Empty if there are many."""
    lines = []
    for team, walker in enumerate(scene.fleet.walkers):
        if len(walker.stops) > MAX_RULE_LINES:
            return []
        lines.append(
            (
                wording.agents(scene.fleet.members[team]) + (" [memory]" if walker.team.memory > 1 else ""),
                "",
                "",
            )
        )
        for rule in readable_rules(walker, 10):
            lines += [
                ("" if at else rule.at, f"→  {move.to}", move.chance) for at, move in enumerate(rule.choices)
            ]
    return lines if len(lines) <= MAX_RULE_LINES else []


def _rules(sheet: Canvas, lines: list[tuple[str, str, str]], top: float) -> float:
    """Write the rules on the right if they fit, and return the width that they take."""
    moves = [line for line in lines if line[1]]
    widths = [
        max((wording.text_width(line[column], 9) for line in moves), default=0) + 6 for column in range(3)
    ]
    width = max(sum(widths), 130)
    if not lines or width > WIDTH / 2:
        return 0
    left = WIDTH - EDGE - width
    sheet.text(left, top + 8, "The rules", 11, weight="bold")
    for number, line in enumerate(lines):
        for column, text in enumerate(line):
            colour = INK if line[1] and column < 2 else MUTED
            sheet.text(left + sum(widths[:column]), top + 30 + number * LINE, text, 9, color=colour)
    return width + 30


def _timeline(sheet: Canvas, scene: Scene, top: float, width: float, height: float) -> None:
    """Each agent's place against time. The rows follow the map from left to right."""
    graph, layout = scene.graph, scene.layout
    order = np.lexsort((-layout.points[:, 1], layout.points[:, 0].round(2), layout.panel))
    names = [wording.printable(graph.vertices[vertex], 16) for vertex in order]
    indent = max(wording.text_width(name, 8.5) for name in names) + 8
    sheet.text(EDGE, top + 8, "A sample patrol", 11, weight="bold")
    axes = sheet.axes(EDGE + indent, top + 20, width - indent, height - 62)
    end = min(math.ceil(28 * len(scene.tracks) / scene.fleet.pace), scene.ticks)
    rows = np.argsort(order)
    for agent, track in enumerate(scene.tracks):
        shown = slice(np.searchsorted(track.ticks, end) + 1)
        aside = 0.12 * (agent - (len(scene.tracks) - 1) / 2)
        times, places = track.ticks[shown] * graph.tick, rows[track.vertices[shown]] + aside
        axes.plot(times, places, color=scene.colours[agent], lw=1.5, marker=MARKERS[agent], ms=3.5)
    axes.set(
        xlim=(-0.01 * end * graph.tick, 1.01 * end * graph.tick), ylim=(len(names) - 0.6, -0.4), yticks=[]
    )
    axes.hlines(range(len(names)), 0, end * graph.tick, color=UNUSED, lw=0.5, zorder=0)
    for row, name in enumerate(names):
        write(axes, -0.008, row, name, 8.5, ha="right", transform=axes.get_yaxis_transform())
    unit = wording.printable(wording.time_unit(graph), 14)
    axes.set_xlabel(f"time ({unit})", size=8.5, color=MUTED, parse_math=False)
    axes.tick_params(labelsize=8, length=2, colors=MUTED)
    axes.spines[:].set_visible(False)
