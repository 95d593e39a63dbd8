"""`draw` makes strategy.png: a heading, the map with its key, and for a small map a patrol and the rules.

This module lays those parts out from top to bottom. `map_drawing.py` draws the map itself.
"""

import math
import os
import textwrap
from functools import partial
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ftrv_pipeline.base import checks
from ftrv_pipeline.evaluation.values import Evaluation
from ftrv_pipeline.formats.strategy_file import AnyStrategy, as_strategy
from ftrv_pipeline.reports import wording
from ftrv_pipeline.reports.picture.canvas import Canvas, save_picture
from ftrv_pipeline.reports.picture.lettering import INK, MUTED, write
from ftrv_pipeline.reports.picture.map_drawing import PAUSE, draw_map
from ftrv_pipeline.reports.picture.sheet import DANGER, UNUSED, height_of
from ftrv_pipeline.reports.rules import readable_rules
from ftrv_pipeline.reports.scene import Scene, evaluation_for
from ftrv_pipeline.strategies.strategy import Strategy

# Lengths are points, measured from the top left corner.
WIDTH, EDGE, HEADER, LINE = 800.0, 26.0, 70.0, 15.0
LEGEND_WIDTH, NOTE = 520.0, 12.0
NOTE_LETTERS = 115
"""This many letters fit beside the colour bar."""
MAX_LETTERS = 190
"""The line on collisions has at most this many letters, and is shrunk to fit."""
SHADES = 64
"""The colour bar has this many steps."""
GOOD = "#067647"
MAX_RULE_LINES = 20
MARKERS = "osD^"
"""These tell the agents of a small map apart in its sample patrol."""


def draw(
    strategy: AnyStrategy, where: str | os.PathLike[str] | Axes, *, evaluation: Evaluation | None = None
) -> None:
    """Write the strategy's picture to a file, or draw its map alone on matplotlib axes.

    Args:
        strategy: A strategy, a `Result`, or the path of a `strategy.json`. If its graph was read from a floor
            plan, it is drawn on that.
        where: A file, which is SVG or PDF if its name says so and otherwise PNG; or axes.
        evaluation: The strategy's values, to spare evaluating it again.

    Raises:
        FtrvError: An argument is of the wrong kind, the strategy cannot be evaluated, its floor plan is
            damaged, or the file cannot be written.
    """
    where = where if isinstance(where, Axes) else checks.path("The picture's path", where)
    strategy = as_strategy(strategy)
    evaluation = evaluation_for(strategy, None, evaluation)
    if isinstance(where, Axes):
        draw_map(where, strategy, evaluation)
    else:
        save_picture(partial(compose, strategy, evaluation), where)


def compose(strategy: Strategy, evaluation: Evaluation) -> Figure:
    """Return the whole picture, as high as its content needs."""
    scene = Scene.of(strategy)
    width = WIDTH - 2 * EDGE
    map_height = height_of(scene.layout, width, 330 if scene.small else 720)
    header, notes = HEADER + (LINE + 2) * bool(scene.collisions), _notes(scene)
    entry = max(wording.text_width(wording.agents(lines.agents), 9) for lines in scene.lines) + 42
    columns = max(int(LEGEND_WIDTH // entry), 1)
    key_height = max(math.ceil(len(scene.lines) / columns), 2) * LINE + 34 + NOTE * (len(notes) - 1)
    rules = _rule_lines(scene) if scene.small else []
    story_height = max(len(rules) * LINE + 50, len(scene.graph.vertices) * 13 + 70, 190) if scene.small else 0

    canvas = Canvas(WIDTH, header + map_height + key_height + story_height + 10)
    _heading(canvas, scene, evaluation)
    colours = draw_map(canvas.axes(EDGE, header, width, map_height), scene, evaluation)
    top = header + map_height + 12
    _key(canvas, scene, notes, top, columns, entry)
    means = [wait.mean for wait in evaluation.targets.values() if math.isfinite(wait.mean)]
    _colour_bar(canvas, scene, top, colours, max(means, default=0.0))
    if scene.small:
        top += key_height
        _line(canvas, EDGE, WIDTH - EDGE, top - 14, UNUSED, 0.6)
        taken = _rules(canvas, rules, top)
        _timeline(canvas, scene, top, width - taken, story_height)
    return canvas.figure


def _line(canvas: Canvas, left: float, right: float, y: float, colour: str, width: float) -> None:
    line = Line2D([left / WIDTH, right / WIDTH], [1 - y / canvas.height] * 2, color=colour, lw=width)
    canvas.figure.add_artist(line)


def _heading(canvas: Canvas, scene: Scene, evaluation: Evaluation) -> None:
    graph = scene.graph
    name = f"{wording.printable(graph.name, 44)}: " if graph.name else ""
    agents, targets = (
        wording.counted(scene.strategy.agents, "agent"),
        wording.counted(len(graph.targets), "target"),
    )
    canvas.text(EDGE, 34, f"{name}{agents}, {targets}", 16, weight="bold")
    canvas.fitted(EDGE, 54, _summary(scene, evaluation), 11, WIDTH - 2 * EDGE, color=MUTED)
    if found := scene.collisions:
        line = f"{found.line} {found.caveat}" if found.proved else found.line
        line = line if len(line) <= MAX_LETTERS else f"{line[: MAX_LETTERS - 1]}…"
        colour = GOOD if found.proved else DANGER
        canvas.fitted(EDGE, 56 + LINE, line, 11, WIDTH - 2 * EDGE, color=colour)


def _summary(scene: Scene, evaluation: Evaluation) -> str:
    """Return the longest waits as a stopwatch shows them, which is a tick more than ET."""
    if math.isinf(evaluation.et_max):
        return "Targets marked with a cross are never visited."
    graph, with_fault = scene.graph, evaluation.et_r_max
    wait = wording.at_most(graph, evaluation.et_max + graph.tick)
    if all(team.deterministic for team in scene.strategy.teams):
        summary = f"Fixed routes. On time, no target waits more than {wait} for its next visit."
    else:
        summary = f"Randomised. On time, every target is visited within {wait} on average."
    if with_fault == math.inf:
        return f"{summary} If one agent fails, a target can go unvisited."
    if with_fault is not None:
        return (
            f"{summary} If one agent fails, that becomes {wording.at_most(graph, with_fault + graph.tick)}."
        )
    return summary


def _notes(scene: Scene) -> list[str]:
    """Return the lines that explain the marks."""
    underlay = scene.layout.underlay
    dwells = sorted(scene.graph.dwell.values())
    lasting = wording.time_range(scene.graph, dwells[0], dwells[-1]) if dwells else ""
    notes = {
        "Thicker lines are used more often; numbered tags mark the starts": True,
        "dotted lines change level": len(scene.layout.levels) > 1,
        f"rings are inspections of {lasting}": any(lines.inspects for lines in scene.lines),
        f"{PAUSE} is where an agent waits": any(lines.waits for lines in scene.lines),
        "green squares are docks": scene.graph.docks,
        "a red glow is where agents can collide": scene.conflicts,
        "violet floor is kept out": underlay and underlay.has_closed,
        "\N{MULTIPLICATION SIGN} is a weight": scene.weighted,
    }
    return textwrap.wrap("; ".join(note for note, applies in notes.items() if applies) + ".", NOTE_LETTERS)


def _key(canvas: Canvas, scene: Scene, notes: list[str], top: float, columns: int, entry: float) -> None:
    for number, note in enumerate(notes):
        canvas.text(EDGE, top + 6 + number * NOTE, note, 8.5, color=MUTED)
    top += NOTE * (len(notes) - 1)
    for number, lines in enumerate(scene.lines):
        x, y = EDGE + number % columns * entry, top + 24 + number // columns * LINE
        _line(canvas, x + 2, x + 18, y - 3, lines.colour, 3.5)
        canvas.text(x + 26, y, wording.agents(lines.agents), 9)


def _colour_bar(canvas: Canvas, scene: Scene, top: float, colours: ScalarMappable, longest: float) -> None:
    """Draw the scale of colours. Its end is marked with a plus if the `longest` wait lies beyond it."""
    left = EDGE + LEGEND_WIDTH + 20
    unit = wording.printable(wording.time_unit(scene.graph), 14)
    canvas.text(left, top + 6, f"ET: the worst mean wait, less a tick ({unit})", 8.5, color=MUTED)
    # The bar is made of short lines, since matplotlib's own colour bar takes as long as the whole map.
    width, shares = WIDTH - EDGE - left - 10, np.linspace(0, 1, SHADES + 1)
    xs, y = (left + width * shares) / WIDTH, 1 - (top + 17) / canvas.height
    pieces = [((start, y), (end, y)) for start, end in pairwise(xs)]
    bar = LineCollection(pieces, colors=colours.get_cmap()(shares[1:]), lw=8, antialiased=False)
    canvas.figure.add_artist(bar)
    for share, value in zip((0, 0.5, 1), np.linspace(*colours.get_clim(), 3).tolist(), strict=True):
        text = wording.number(value, 3) + "+" * (share == 1 and value < longest)
        canvas.text(left + share * width, top + 32, text, 8, color=MUTED, ha="center")


def _rule_lines(scene: Scene) -> list[tuple[str, str, str]]:
    """Return the state, move and chance of each line of the rules, or no lines if there are too many."""
    lines = []
    for team, stepper in enumerate(scene.simulator.steppers):
        if not (rules := readable_rules(stepper, 10, most=MAX_RULE_LINES)):
            return []
        lines.append(
            (
                wording.agents(scene.simulator.members[team])
                + (" [memory]" if stepper.team.memory > 1 else ""),
                "",
                "",
            )
        )
        for rule in rules:
            lines += [
                ("" if at else rule.at, f"{move.stay} →  {move.to}".lstrip(), move.chance)
                for at, move in enumerate(rule.choices)
            ]
    return lines if len(lines) <= MAX_RULE_LINES else []


def _rules(canvas: Canvas, lines: list[tuple[str, str, str]], top: float) -> float:
    """Write the rules on the right if they fit, and return the width that they take."""
    moves = [line for line in lines if line[1]]
    widths = [
        max((wording.text_width(line[column], 9) for line in moves), default=0) + 6 for column in range(3)
    ]
    width = max(sum(widths), 130)
    if not lines or width > WIDTH / 2:
        return 0
    left = WIDTH - EDGE - width
    canvas.text(left, top + 8, "The rules", 11, weight="bold")
    for number, line in enumerate(lines):
        for column, text in enumerate(line):
            colour = INK if line[1] and column < 2 else MUTED
            canvas.text(left + sum(widths[:column]), top + 30 + number * LINE, text, 9, color=colour)
    return width + 30


def _timeline(canvas: Canvas, scene: Scene, top: float, width: float, height: float) -> None:
    """Draw each agent's place against time. The rows follow the map from left to right."""
    graph, layout = scene.graph, scene.layout
    order = np.lexsort((-layout.points[:, 1], layout.points[:, 0].round(2), layout.panel))
    names = [wording.printable(graph.vertices[vertex], 16) for vertex in order]
    indent = max(wording.text_width(name, 8.5) for name in names) + 8
    canvas.text(EDGE, top + 8, "A sample patrol", 11, weight="bold")
    if graph.dwell:
        canvas.text(EDGE + 110, top + 8, "Thick bars are inspections.", 8.5, color=MUTED)
    axes = canvas.axes(EDGE + indent, top + 20, width - indent, height - 62)
    end = min(math.ceil(28 * len(scene.tracks) / scene.pace), scene.ticks)
    rows = np.argsort(order)
    for agent, track in enumerate(scene.legs):
        shown = slice(np.searchsorted(track.ticks, end) + 1)
        aside = 0.12 * (agent - (len(scene.tracks) - 1) / 2)
        times, places = track.ticks[shown] * graph.tick, rows[track.vertices[shown]] + aside
        axes.plot(times, places, color=scene.colours[agent], lw=1.5, marker=MARKERS[agent], ms=3.5)
        for halt in (halt for halt in scene.halts[agent] if halt.inspects and halt.arrives < end):
            span, row = np.array([0, halt.inspects]) + halt.arrives, rows[graph.index[halt.vertex]] + aside
            axes.plot(span * graph.tick, [row, row], color=scene.colours[agent], lw=5, solid_capstyle="butt")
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
