"""The paper's Figure 1, with the strategies that the search finds: each on its map, beside its rules."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.figure import Figure

from ftrv_pipeline.evaluation.exact import evaluate
from ftrv_pipeline.evaluation.values import Evaluation
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.reports import wording
from ftrv_pipeline.reports.picture.canvas import Canvas
from ftrv_pipeline.reports.picture.lettering import INK, MUTED
from ftrv_pipeline.reports.picture.map_drawing import draw_map
from ftrv_pipeline.reports.picture.sheet import UNUSED
from ftrv_pipeline.reports.rules import readable_rules
from ftrv_pipeline.reports.scene import Scene
from ftrv_pipeline.strategies.strategy import Strategy

PAPER_WAITS = {
    "a": (3, math.inf),
    "b": (1 + math.sqrt(2), math.inf),
    "c": (2, math.inf),
    "d": (3, 7),
    "e": (1, 5),
}
"""ET and ET_R of the paper's own strategies."""

# Lengths are points.
WIDTH, EDGE, HEADER, LINE, TYPE = 820.0, 26.0, 78.0, 14.0, 9.5
MAP_WIDTH, MAP_HEIGHT, TITLE_HEIGHT = 400.0, 90.0, 44.0
RULES_LEFT = EDGE + MAP_WIDTH + 24
LETTERS = 64
"""How many fit on a line of rules."""
MAX_LINES = 24


class Panel(NamedTuple):
    """One of the five parts. `notes` says why nothing was found, or what else is amiss."""

    letter: str
    found: tuple[Problem, Strategy] | None
    notes: str


class _Text(NamedTuple):
    words: str
    colour: str = INK
    weight: str = "normal"


def compose_figure(panels: Sequence[Panel]) -> Figure:
    """Return the panels one below another, with one colour scale for the waits."""
    found = {panel.letter: panel.found for panel in panels if panel.found}
    scenes = {letter: Scene(strategy) for letter, (_, strategy) in found.items()}
    values = {letter: evaluate(strategy, problem.objective) for letter, (problem, strategy) in found.items()}
    rules = {letter: _rules(scene) for letter, scene in scenes.items()}
    longest = max((value.et_max for value in values.values() if math.isfinite(value.et_max)), default=1)
    heights = [
        max(TITLE_HEIGHT + MAP_HEIGHT, (len(rules[panel.letter]) + 1.5) * LINE) if panel.found else 36
        for panel in panels
    ]
    sheet = Canvas(WIDTH, HEADER + sum(heights) + 10)
    sheet.text(EDGE, 32, "The paper's Figure 1, as found here", 16, weight="bold")
    for y, key in (
        (50, "Darker vertices wait longer, thicker lines are used more often, and tags mark the starts."),
        (64, "A rule reads: places [memory] → next places [memory], with the chance of each choice."),
    ):
        sheet.text(EDGE, y, key, TYPE, color=MUTED)
    top = HEADER
    for (letter, solved, notes), height in zip(panels, heights, strict=True):
        rule = sheet.axes(EDGE, top, WIDTH - 2 * EDGE, 1)
        rule.set_axis_off()
        rule.axhline(0.5, color=UNUSED, lw=0.6)
        title = "; ".join(filter(None, [_setting(solved[0]) if solved else "", notes]))
        sheet.text(EDGE, top + 20, f"({letter}) {title}", 10.5, weight="bold")
        if solved:
            sheet.text(EDGE, top + 36, _comparison(letter, values[letter]), TYPE, color=MUTED)
            axes = sheet.axes(EDGE, top + TITLE_HEIGHT, MAP_WIDTH, MAP_HEIGHT)
            draw_map(axes, scenes[letter], values[letter], waits=(0, longest))
            for number, (words, colour, weight) in enumerate(rules[letter]):
                sheet.text(RULES_LEFT, top + 20 + number * LINE, words, TYPE, color=colour, weight=weight)
        top += height
    return sheet.figure


def _setting(problem: Problem) -> str:
    agents, objective = problem.agents, problem.objective
    kind = "coordinated" if agents.coordinated else "autonomous"
    memory = " and ".join(map(str, dict.fromkeys(agents.caps or ["auto"])))
    weights = {
        "\N{GREEK SMALL LETTER KAPPA}": objective.kappa,
        "\N{GREEK SMALL LETTER ALPHA}": objective.alpha,
    }
    parts = [wording.counted(agents.count, f"{kind} agent"), f"memory {memory}"]
    return ", ".join(parts + [f"{name} = {weight:g}" for name, weight in weights.items() if weight])


def _comparison(letter: str, evaluation: Evaluation) -> str:
    et, et_r = map(wording.number, PAPER_WAITS[letter])
    faulty = wording.number(math.inf if evaluation.et_r_max is None else evaluation.et_r_max)
    return (
        f"ET {wording.number(evaluation.et_max)} (paper: {et}),  sd {wording.number(evaluation.sd_max, 3)},"
        f"  with one agent faulty {faulty} (paper: {et_r})"
    )


def _rules(scene: Scene) -> list[_Text]:
    """Return a team that never chooses is written as its round, and any other as a line for each state."""
    lines = []
    for members, stepper in zip(scene.simulator.members, scene.simulator.steppers, strict=True):
        colour, name = scene.colours[members[0]] if len(members) == 1 else INK, wording.agents(members)
        rules = readable_rules(stepper)
        if stepper.team.deterministic:
            lines.append(_Text(f"{name}, round and round", colour, "bold"))
            lines += _wrapped([*(rule.at.partition(" [")[0] for rule in rules), "…"], " → ")
            continue
        lines.append(_Text(name, colour, "bold"))
        for at, choices in rules:
            moves = [f"{move.to} with {move.chance}" if move.chance else move.to for move in choices]
            lines += _wrapped([f"{at}  →  {moves[0]}", *moves[1:]], ",  or ")
    if len(lines) > MAX_LINES:
        lines[MAX_LINES - 1 :] = [_Text("The other rules are in the job's strategy.json.", MUTED)]
    return lines


def _wrapped(items: Sequence[str], joint: str) -> list[_Text]:
    lines = [items[0]]
    for item in items[1:]:
        if len(lines[-1] + joint + item) > LETTERS:
            lines[-1] += joint.rstrip()
            lines.append(f"      {item}")
        else:
            lines[-1] += joint + item
    return [_Text(line) for line in lines]
