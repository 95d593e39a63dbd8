"""report.html: one page with its style, script and data inside, so that it works offline and in MLflow."""

import base64
import hashlib
import os
from functools import partial
from importlib.resources import files
from pathlib import Path

import jinja2

from ftrv_pipeline.base.atomic import write_atomically
from ftrv_pipeline.evaluation.exact import evaluate
from ftrv_pipeline.evaluation.percentiles import wait_percentiles
from ftrv_pipeline.evaluation.values import Evaluation
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.problem import MAX_AGENTS, Agents, Problem
from ftrv_pipeline.reports import findings, wording
from ftrv_pipeline.reports.meetings_text import encounters
from ftrv_pipeline.reports.page.animation import animation_data
from ftrv_pipeline.reports.page.search_curve import search_curve
from ftrv_pipeline.reports.page.team_cards import team_cards
from ftrv_pipeline.reports.scene import WAIT_COLOURS, Scene
from ftrv_pipeline.simulation.meetings import count_meetings
from ftrv_pipeline.strategies.strategy import Strategy
from ftrv_pipeline.synthesis.result import Result

SCRIPTS = ("map.js", "player.js", "table.js")


def write_report(
    strategy: Strategy,
    objective: Objective,
    path: str | os.PathLike[str],
    *,
    result: Result | None = None,
    evaluation: Evaluation | None = None,
) -> None:
    """Write the strategy's page.

    Args:
        strategy: Any strategy.
        objective: The formula whose value the page explains.
        path: The HTML file.
        result: What `synthesise` returned, with any optimiser. It adds the fixed routes and the curve.
        evaluation: The strategy's values. With neither this nor `result`, it is evaluated.

    Raises:
        FtrvError: The strategy cannot be evaluated, its floor plan is damaged, or the file cannot be written.
    """
    evaluation = result.evaluation if result else evaluation or evaluate(strategy, objective)
    scene, graph = Scene.of(strategy), strategy.graph
    bound = result.lower_bound if result else _lower_bound(strategy, objective)
    script = "\n".join(_part(name) for name in SCRIPTS)
    pages = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    pages.filters.update(
        number=wording.number,
        printable=wording.printable,
        counted=wording.counted,
        agents=wording.agents,
        span=partial(wording.time_span, graph),
    )
    met = []
    if scene.conflicts:
        met = encounters(graph, count_meetings(graph, scene.tracks, 0, scene.ticks), scene.ticks * graph.tick)
    page = pages.from_string(_part("report.html")).render(
        graph=graph,
        scene=scene,
        objective=objective,
        evaluation=evaluation,
        result=result,
        unit=wording.time_unit(graph),
        unit_in_words=wording.unit_in_words(graph),
        value_unit=findings.value_unit(graph, objective),
        headline=findings.headline(graph, evaluation),
        verdict=findings.verdict(result) if result else "",
        bars=findings.bars(evaluation.value, result.routes_value if result else None, bound),
        percentiles=wait_percentiles(strategy, (0.95, 0.99)),
        cases=[findings.case(strategy, witness) for witness in evaluation.witnesses],
        cards=team_cards(scene.simulator),
        encounters=met,
        curve=search_curve(result) if result else None,
        wait_colours=WAIT_COLOURS,
        data=animation_data(scene, evaluation),
        style=_part("report.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    write_atomically(Path(path), page)


def _lower_bound(strategy: Strategy, objective: Objective) -> float | None:
    from ftrv_pipeline.bounds.lower_bound import lower_bound

    if strategy.agents > MAX_AGENTS:
        return None
    return lower_bound(Problem(strategy.graph, Agents(strategy.agents), objective))


def _part(name: str) -> str:
    return (files("ftrv_pipeline.reports.page") / "page_parts" / name).read_text(encoding="utf-8")
