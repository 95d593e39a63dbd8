"""`write_report` gathers what the page of a plan says, and fills the template `page_parts/report.html`."""

import math
import os
from collections.abc import Mapping
from typing import Any

from ftrv_pipeline.base import checks
from ftrv_pipeline.base.errors import FtrvError
from ftrv_pipeline.evaluation.values import Evaluation
from ftrv_pipeline.formats.strategy_file import AnyStrategy, as_strategy, objective_for
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.objectives.syntax.tokens import tokens
from ftrv_pipeline.problem import Agents, Problem
from ftrv_pipeline.reports import collisions, wording
from ftrv_pipeline.reports.page import intervals, score, waits
from ftrv_pipeline.reports.page.animation import player_data, ticks_to_play
from ftrv_pipeline.reports.page.baselines import baselines_of
from ftrv_pipeline.reports.page.document import write_page
from ftrv_pipeline.reports.page.figures import PageFigures
from ftrv_pipeline.reports.page.objectives import Account, account_of
from ftrv_pipeline.reports.page.team_cards import team_cards
from ftrv_pipeline.reports.scene import Scene, colour_limit, evaluation_for
from ftrv_pipeline.simulation.meetings import count_meetings
from ftrv_pipeline.strategies.strategy import Strategy
from ftrv_pipeline.synthesis.result import Result

LONG_TABLE = 40
"""A table of more targets than this scrolls within the page."""


def write_report(
    strategy: AnyStrategy,
    objective: Objective | str | None,
    path: str | os.PathLike[str],
    *,
    result: Result | None = None,
    evaluation: Evaluation | None = None,
    baselines: Mapping[str, Mapping[str, Any]] | None = None,
) -> None:
    """Write the strategy's page, as one file that loads nothing.

    Args:
        strategy: A strategy, a `Result`, or the path of a `strategy.json`.
        objective: The formula whose value the page explains. None takes the one that the file or the `Result`
            holds, or else the default.
        path: The HTML file.
        result: What `synthesise` returned, with any optimiser. It adds the fixed routes and the curve, unless
            it is for another objective.
        evaluation: The strategy's values. With neither this nor `result`, it is evaluated.
        baselines: The plan beside some policies, as `ftrv compare --json` prints it.

    Raises:
        FtrvError: An argument is of the wrong kind, the strategy cannot be evaluated, its floor plan is
            damaged, or the file cannot be written.
    """
    file = checks.path("The page's path", path)
    result = checks.optional(checks.instance_of(Result))("result", result)
    baselines = checks.optional(checks.mapping_of(lambda _, row: row))("baselines", baselines)
    if result is None and isinstance(strategy, Result):
        result = strategy
    strategy, objective = as_strategy(strategy), objective_for(strategy, objective) or Objective()
    if result and result.objective not in (None, objective):
        # The figures of a search compare only under the objective that it had.
        evaluation = evaluation_for(strategy, objective, None)
        result = result if math.isclose(result.value, evaluation.value) else None
    evaluation = evaluation_for(strategy, objective, result.evaluation if result else evaluation)
    scene, graph = Scene.of(strategy), strategy.graph
    figures = PageFigures(strategy, objective, evaluation)
    account = account_of(figures)
    columns = _columns(figures, account)
    problem = _problem(strategy, objective)
    bound = result.lower_bound if result else _lower_bound(problem)
    numbers = {"kappa": objective.kappa, "alpha": objective.alpha, **objective.constants}
    write_page(
        file,
        graph,
        "page/page_parts/report.html",
        _player_data(scene, figures),
        scripts=["page/page_parts/report.js"],
        styles=["page/page_parts/report.css"],
        scene=scene,
        figures=figures,
        evaluation=evaluation,
        result=result,
        verdict_on_intervals=_on_intervals(figures, result),
        account=account,
        advice=_advice(figures, problem, bound),
        key_figures=[*account.key_figures, *waits.key_figures(figures)],
        columns=columns,
        targets=sorted(graph.targets, key=lambda name: -columns[0].values.get(name, -math.inf)),
        long_table=LONG_TABLE,
        unit_in_words=wording.unit_in_words(graph),
        verdict=score.verdict(result) if result else "",
        bars=score.bars(evaluation.value, result.routes_value if result else None, bound),
        constants={
            word.text: numbers[word.text] for word in tokens(objective.formula) if word.text in numbers
        },
        cases=[score.worst_case(strategy, witness) for witness in evaluation.witnesses],
        baselines=baselines_of(graph, baselines) if baselines else None,
        curve=score.search_curve(result) if result else None,
        conflicts=collisions.listed(scene.collisions.conflicts) if scene.collisions else {},
        encounters=_encounters(scene),
        cards=team_cards(scene.simulator),
    )


def _columns(figures: PageFigures, account: Account) -> list[waits.Column]:
    check = figures.evaluation.intervals
    columns = list(intervals.interval_columns(check, fixed=figures.fixed)) if check else []
    columns += [*account.columns, *waits.wait_columns(figures)]
    if account.score_title:
        meaning = "The plan's score if only this target counted. It is not a time to expect."
        columns.append(waits.Column(account.score_title, meaning, figures.scores, wording.number, "endless"))
    return [*columns, *waits.site_columns(figures.graph)]


def _on_intervals(figures: PageFigures, result: Result | None) -> list[str]:
    """Return the sentences with which the page opens if the graph has intervals."""
    if (check := figures.evaluation.intervals) is None:
        return []
    sentences = [intervals.interval_verdict(figures.graph, check)]
    if result and result.fewest_agents is not None:
        sentences.append(intervals.count_verdict(check, result.agents, result.fewest_agents))
    return sentences


def _player_data(scene: Scene, figures: PageFigures) -> dict[str, Any]:
    """Return the animation, and the sentence that each set of faulty agents gets under its switches."""
    usual = (figures.waits[name] + wait.sd for name, wait in figures.evaluation.targets.items())
    darkest = math.ceil(colour_limit(usual) / scene.graph.tick - 1e-6)
    sentences = {
        ",".join(map(str, faulty)): waits.promise(figures, own)
        for faulty, own in figures.waits_by_faults().items()
    }
    return player_data(scene, scene.legs, ticks_to_play(scene), darkest=darkest) | {"faultWaits": sentences}


def _encounters(scene: Scene) -> list[collisions.Encounters]:
    if not scene.conflicts:
        return []
    meetings = count_meetings(scene.graph, scene.tracks, 0, scene.ticks)
    return collisions.encounters(scene.graph, meetings, scene.ticks * scene.graph.tick)


def _problem(strategy: Strategy, objective: Objective) -> Problem | None:
    """Return the problem that the strategy solves, or None if none could, as with too many agents."""
    try:
        return Problem(strategy.graph, Agents(strategy.agents, clearance=strategy.clearance), objective)
    except FtrvError:
        return None


def _lower_bound(problem: Problem | None) -> float | None:
    from ftrv_pipeline.bounds.lower_bound import lower_bound

    return lower_bound(problem) if problem else None


def _advice(figures: PageFigures, problem: Problem | None, bound: float | None) -> str:
    """Return why a deadline is missed or a target is left out, and the remedy, as the terminal does."""
    if problem and any(word.text == "MISS" for word in tokens(problem.objective.formula)):
        # This loads the search, which no other page needs.
        from ftrv_pipeline.search.advice import deadline_advice

        if advice := deadline_advice(problem, figures.strategy, figures.evaluation.value, bound):
            return advice
    if not figures.unvisited:
        return ""
    if math.isinf(figures.evaluation.value):
        return "To have every target patrolled, plan again, if need be with more agents or more memory."
    return (
        "This objective lets a plan leave targets out. To have them all patrolled, name them in the formula"
        " with enough weight, or choose objective=patrol."
    )
