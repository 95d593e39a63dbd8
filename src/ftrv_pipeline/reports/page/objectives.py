"""This module gives each preset objective, and a user's formula, its own opening sentence and column.

A preset is recognised by its formula, so a saved strategy needs no name for it. To add one, write a function
that returns an `Account`, and list it in `_PRESETS`.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.objectives import objective as formulas
from ftrv_pipeline.objectives.syntax.tokens import tokens
from ftrv_pipeline.reports import wording
from ftrv_pipeline.reports.page.figures import PageFigures, worst
from ftrv_pipeline.reports.page.waits import MOST_NAMES, Column, KeyFigure, named, promise, promise_with_fault

_ROUNDING = 1e-9


class Account(NamedTuple):
    """This is what the page says of a plan in the terms of its objective."""

    opening: str
    score_meaning: str
    """This completes "The score is ..."."""
    columns: Sequence[Column] = ()
    """These come first in the table of targets."""
    score_title: str = ""
    """With a title, each target's own score is shown too, after its waits."""
    key_figures: Sequence[KeyFigure] = ()
    caveat: str = ""
    counts_whole_ticks: bool = True
    """This says whether the score rests on ET, and so on shorter waits than a stopwatch shows."""


def account_of(figures: PageFigures) -> Account:
    """Return the account for the objective that the figures were made with."""
    words = _words(figures.objective.formula)
    return next((own for formula, own in _PRESETS.items() if _words(formula) == words), _formula)(figures)


def _resilient(figures: PageFigures) -> Account:
    kappa, alpha = figures.objective.kappa, figures.objective.alpha
    meaning = "the longest wait" if figures.fixed else "the longest mean wait"
    meaning += f" plus {kappa:g} times its spread" * bool(kappa)
    meaning += ", times the target's weight" * _weighted(figures)
    meaning += f", plus {alpha:g} times the same with one agent failed" * bool(alpha)
    opening = _sentences(_unvisited(figures), promise(figures, figures.waits), promise_with_fault(figures))
    return Account(opening, meaning, score_title="Resilience score")


def _idleness(figures: PageFigures) -> Account:
    graph, alpha, (longest, targets) = figures.graph, figures.objective.alpha, worst(figures.waits)
    time = wording.at_most(graph, longest)
    idle = f"up to {time} between two visits" if figures.fixed else f"{time} on average from the worst moment"
    opening = f"Idleness, the time without a visit, is highest at {named(graph, targets)}: {idle}."
    meaning = "the longest mean wait" + f" plus {alpha:g} times the largest variance of a wait" * bool(alpha)
    meaning += ", whatever the targets' weights" * _weighted(figures)
    return Account(_unvisited(figures) or opening, meaning, score_title="Idleness score")


def _patrol(figures: PageFigures) -> Account:
    graph, (_, (target, *_)) = figures.graph, worst(figures.scores)
    lasts = wording.at_most(graph, figures.scores[target] / graph.targets[target])
    opening = (
        f"An attack that lasts until the next visit does the most damage at {listing([target])}."
        f" Begun at the worst moment, it goes on for at most {lasts}{' on average' * (not figures.fixed)}."
    )
    if _weighted(figures):
        opening += (
            f" The damage is that time multiplied by the target's weight, here {graph.targets[target]:g}."
        )
    meaning = "the target's weight times the wait, for an attack that begins at the worst moment"
    column = Column("Damage", f"This is {meaning}.", figures.scores, endless="endless")
    score = f"the largest damage: {meaning}"
    return Account(_unvisited(figures) or opening, score, [column], counts_whole_ticks=False)


def _average(figures: PageFigures) -> Account:
    graph, waits = figures.graph, figures.average_waits
    mean, (longest, targets) = wording.at_most(graph, sum(waits.values()) / len(waits)), worst(waits)
    opening = (
        f"On average over all targets and all moments, the next visit is no more than {mean} away."
        f" The average is highest at {named(graph, targets)}, with {wording.at_most(graph, longest)}."
    )
    meaning = "The time until the next visit, on average over all moments. It is also that since the last."
    return Account(
        _unvisited(figures) or opening,
        "the wait, on average over all targets and moments" + ", times the weights" * _weighted(figures),
        [Column("Average wait", meaning, waits)],
        key_figures=[] if figures.unvisited else [KeyFigure("Average wait", "over all targets", mean)],
    )


def _intruder(figures: PageFigures) -> Account:
    graph, chances = figures.graph, figures.escapes
    (score, (best, *_)), (highest, easiest) = worst(figures.scores), worst(chances)
    caveat, chance = _between_ticks(figures, best), wording.percent(chances[best])
    chance = chance if figures.exact else f"at most {chance}"
    needs = wording.time_span(graph, figures.objective.constants["deadline"], 6)
    intruder = f"An intruder who needs {needs}{' and starts on a tick of the plan' * bool(caveat)}"
    place = f"at {listing([best]) if _weighted(figures) else named(graph, easiest)}"
    opening = f"{intruder} finishes unseen with a chance of {chance} {place}, by choosing the best moment."
    columns = list(_intruder_columns(figures, needs))
    if _weighted(figures):
        meaning = "The intruder's chance times the weight. The largest of these is the plan's score."
        columns.append(Column("Intruder's gain", meaning, figures.scores, wording.number))
    if score <= _ROUNDING:
        opening = f"{intruder} is always seen, at every target."
    elif _weighted(figures):
        place += ", where an intruder gains most"
        opening += f" With its weight of {graph.targets[best]:g}, that is where an intruder gains most."
        if best not in easiest:
            opening += (
                f" The chance itself is highest at {named(graph, easiest)}: {wording.percent(highest)}."
            )
    return Account(
        opening,
        "the intruder's chance"
        + " times the target's weight" * _weighted(figures)
        + ", where that is largest",
        columns,
        key_figures=[KeyFigure("Intruder's chance", place, chance)],
        caveat=caveat,
        counts_whole_ticks=False,
    )


def _between_ticks(figures: PageFigures, best: str) -> str:
    """Return a caveat if an intruder who starts between two ticks does better than the opening would say."""
    graph, chances, between = figures.graph, figures.escapes, figures.escapes_between_ticks
    most_gained = worst({name: between[name] * weight for name, weight in graph.targets.items()})
    for name in (most_gained.targets[0], best, worst(between).targets[0]):
        if between[name] > chances[name] + _ROUNDING:
            return (
                f"The plan counts time in steps of {wording.time_span(graph, graph.tick, 6)}. An intruder who"
                f" starts between two such ticks gains up to a whole one. At {listing([name])} that raises"
                f" the chance from {wording.percent(chances[name])} to {wording.percent(between[name])}. To"
                " allow for it, plan with a deadline that is one tick shorter."
            )
    return ""


def _intruder_columns(figures: PageFigures, needs: str) -> Iterator[Column]:
    chances, between = figures.escapes, figures.escapes_between_ticks
    meaning = f"The chance that an intruder who needs {needs} finishes unseen, starting on the best tick."
    yield Column("Intruder's chance", meaning, chances, wording.percent)
    if any(between[name] > chances[name] + _ROUNDING for name in chances):
        meaning = "The same for an intruder who starts just after a tick, which is the best start of all."
        yield Column("Between ticks", meaning, between, wording.percent)


def _intervals(figures: PageFigures) -> Account:
    graph, faults, (share, targets) = figures.graph, figures.objective.faults, worst(figures.scores)
    wait = "longest wait" if figures.fixed else "longest mean wait"
    wait += f" with {wording.counted(faults, 'agent')} failed" * bool(faults)

    def percent(share: float) -> str:
        return f"{wording.rounded_up(100 * share)}%"

    opening = f"The hardest interval to keep is that of {named(graph, targets)}, where the {wait} "
    opening += "is endless." if share == math.inf else f"takes {percent(share)} of it."
    meaning = f"the {wait} as a share of the target's interval"
    column = Column("Share of interval", f"This is {meaning}.", figures.scores, percent, "endless")
    score = f"{meaning}, at the target where that is largest"
    return Account(_unvisited(figures) or opening, score, [column], counts_whole_ticks=False)


def _formula(figures: PageFigures) -> Account:
    graph, opening, columns = figures.graph, "This plan is judged by a formula of your own.", []
    scores = {name: score for name, score in figures.scores.items() if not math.isnan(score)}
    if scores and len(highest := worst(scores).targets) < len(graph.targets):
        opening += f" Its terms are highest at {listing(highest, MOST_NAMES)}."
    if figures.deadline is not None:
        needs = wording.time_span(graph, figures.deadline * graph.tick, 6)
        chance, easiest = worst(figures.escapes_between_ticks)
        opening += f" While all agents work, an intruder who needs {needs} has a chance of up to"
        opening += f" {wording.percent(chance)} to finish unseen, at {named(graph, easiest)}."
        columns = list(_intruder_columns(figures, needs))
    return Account(
        _sentences(opening, _unvisited(figures), promise(figures, figures.waits)),
        "the value of your formula",
        columns,
        "Formula's score",
        counts_whole_ticks="ET" in _words(figures.objective.formula),
    )


_PRESETS: dict[str, Callable[[PageFigures], Account]] = {
    formulas.RESILIENT: _resilient,
    formulas.IDLENESS: _idleness,
    formulas.PATROL: _patrol,
    formulas.AVERAGE: _average,
    formulas.INTRUDER: _intruder,
    formulas.INTERVALS: _intervals,
}


def _words(formula: str) -> list[str]:
    return [token.text for token in tokens(formula)]


def _weighted(figures: PageFigures) -> bool:
    return set(figures.graph.targets.values()) != {1}


def _unvisited(figures: PageFigures) -> str:
    return f"No agent ever visits {listing(figures.unvisited, MOST_NAMES)}." if figures.unvisited else ""


def _sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))
