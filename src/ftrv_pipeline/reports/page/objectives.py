"""This module gives each preset objective, and a user's formula, its own opening sentence and column.

A preset is recognised by its formula, so a saved strategy needs no name for it. To add one, write a function
that returns an `Account`, and list it in `_PRESETS`.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.objectives import objective as formulas
from ftrv_pipeline.objectives.syntax.tokens import tokens
from ftrv_pipeline.reports import wording
from ftrv_pipeline.reports.page.figures import TargetFigures, worst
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


def account_of(figures: TargetFigures) -> Account:
    """Return the account for the objective that the figures were made with."""
    words = _words(figures.objective.formula)
    return next((own for formula, own in _PRESETS.items() if _words(formula) == words), _formula)(figures)


def _resilient(figures: TargetFigures) -> Account:
    kappa, alpha = figures.objective.kappa, figures.objective.alpha
    meaning = "the longest wait" if figures.fixed else "the longest mean wait"
    meaning += f" plus {kappa:g} times its spread" * bool(kappa)
    meaning += ", times the target's weight" * _weighted(figures)
    meaning += f", plus {alpha:g} times the same with one agent failed" * bool(alpha)
    opening = _sentences(_unvisited(figures), promise(figures, figures.waits), promise_with_fault(figures))
    return Account(opening, meaning, score_title="Resilience score")


def _idleness(figures: TargetFigures) -> Account:
    graph, alpha, (longest, targets) = figures.graph, figures.objective.alpha, worst(figures.waits)
    time = wording.at_most(graph, longest)
    idle = f"up to {time} between two visits" if figures.fixed else f"{time} on average from the worst moment"
    opening = f"Idleness, the time without a visit, is highest at {named(graph, targets)}: {idle}."
    meaning = "the longest mean wait" + f" plus {alpha:g} times the largest variance of a wait" * bool(alpha)
    meaning += ", whatever the targets' weights" * _weighted(figures)
    return Account(_unvisited(figures) or opening, meaning, score_title="Idleness score")


def _patrol(figures: TargetFigures) -> Account:
    graph, (damage, (target, *_)) = figures.graph, worst(figures.scores)
    lasts = f"{'at most ' * figures.fixed}{wording.at_most(graph, figures.waits[target])}"
    opening = (
        f"An attack that lasts until the next visit does the most damage at {listing([target])}."
        f" Begun at the worst moment, it goes on for {lasts}{' on average' * (not figures.fixed)}."
    )
    if _weighted(figures):
        weight = graph.targets[target]
        opening += f" The damage is that time multiplied by the target's weight of {weight:g}, which gives"
        opening += f" {wording.number(damage)}."
    meaning = "the target's weight times the wait, for an attack that begins at the worst moment"
    column = Column("Damage", f"This is {meaning}.", figures.scores, wording.number, "endless")
    score = f"the largest damage: {meaning}"
    return Account(_unvisited(figures) or opening, score, [column], counts_whole_ticks=False)


def _average(figures: TargetFigures) -> Account:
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


def _intruder(figures: TargetFigures) -> Account:
    graph, chances, between = figures.graph, figures.escapes, figures.escapes_between_ticks
    needs = wording.time_span(graph, figures.objective.constants["deadline"], 6)
    # A tick matters only if it changes a chance, which it seldom does on a map with short ticks.
    tick_matters = any(between[name] > chances[name] + _ROUNDING for name in chances)
    intruder = f"An intruder who needs {needs}{' and starts on a tick of the plan' * tick_matters}"
    (highest, easiest), (score, (best, *_)) = worst(chances), worst(figures.scores)
    chance = "at most " * (not figures.exact) + wording.percent(highest)
    opening = f"{intruder} finishes unseen with a chance of {chance} at {named(graph, easiest)}"
    opening += ", by choosing the best moment."
    columns = [
        Column(
            "Intruder's chance",
            f"The chance that {intruder[0].lower()}{intruder[1:]} finishes unseen, from the best moment.",
            chances,
            wording.percent,
        )
    ]
    if score <= _ROUNDING:
        opening = f"{intruder} is always seen, at every target."
    elif _weighted(figures):
        opening += (
            f" Counting the weights, the intruder gains most at {listing([best])}, which weighs"
            f" {graph.targets[best]:g}, with a chance of {wording.percent(chances[best])}."
        )
        meaning = "What the intruder can expect to gain there. The largest is the plan's score."
        columns.append(
            Column("Chance \N{MULTIPLICATION SIGN} weight", meaning, figures.scores, wording.number)
        )
    caveat = ""
    if tick_matters:
        tick = wording.time_span(graph, graph.tick, 6)
        changed = {name: own for name, own in between.items() if own > chances[name] + _ROUNDING}
        most, (there, *_) = worst(changed)
        caveat = (
            f"The plan counts time in ticks of {tick}. An intruder who starts between two ticks gains up to"
            f" one tick. At {listing([there])} that raises the chance from {wording.percent(chances[there])}"
            f" to {wording.percent(most)}. To allow for it, plan with a deadline that is one tick shorter."
        )
        meaning = "The intruder's chance after a start just after a tick, which is the best start of all."
        columns.append(Column("Between ticks", meaning, between, wording.percent))
    meaning = "the intruder's best chance" + " times the target's weight" * _weighted(figures)
    key = KeyFigure("Intruder's best chance", f"at {named(graph, easiest)}", chance)
    return Account(opening, meaning, columns, key_figures=[key], caveat=caveat, counts_whole_ticks=False)


def _formula(figures: TargetFigures) -> Account:
    scores = {name: score for name, score in figures.scores.items() if not math.isnan(score)}
    opening = "This plan is judged by a formula of your own"
    opening += (
        f", whose terms are highest at {named(figures.graph, worst(scores).targets)}." if scores else "."
    )
    opening = _sentences(opening, _unvisited(figures), promise(figures, figures.waits))
    uses_waits = "ET" in _words(figures.objective.formula)
    return Account(opening, "the value of your formula", [], "Formula's score", counts_whole_ticks=uses_waits)


_PRESETS: dict[str, Callable[[TargetFigures], Account]] = {
    formulas.RESILIENT: _resilient,
    formulas.IDLENESS: _idleness,
    formulas.PATROL: _patrol,
    formulas.AVERAGE: _average,
    formulas.INTRUDER: _intruder,
}


def _words(formula: str) -> list[str]:
    return [token.text for token in tokens(formula)]


def _weighted(figures: TargetFigures) -> bool:
    return set(figures.graph.targets.values()) != {1}


def _unvisited(figures: TargetFigures) -> str:
    return f"No agent ever visits {listing(figures.unvisited, MOST_NAMES)}." if figures.unvisited else ""


def _sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))
