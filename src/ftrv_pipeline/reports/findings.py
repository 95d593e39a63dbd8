"""A strategy's values in plain words."""

import math
from typing import NamedTuple

from ftrv_pipeline.evaluation.values import Evaluation, Witness
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.motion.rule import OnEdge, Place
from ftrv_pipeline.objectives.objective import PATROL, RESILIENT, Objective
from ftrv_pipeline.reports import wording
from ftrv_pipeline.strategies.strategy import Strategy
from ftrv_pipeline.synthesis.result import Result

CUT_SHORT = {
    "finished": "",
    "time_limit": " The search reached its time limit.",
    "stopped": " The search was stopped early.",
}


class Bar(NamedTuple):
    """A value of the objective, to be set beside the others."""

    label: str
    value: float
    share: float
    """The length of the bar, as a share of the largest finite value."""


class WorstCase(NamedTuple):
    """The term, configuration and fault that set one `max`."""

    term: str
    value: float
    vertices: str
    places: list[str]
    fault: str


def headline(graph: Graph, evaluation: Evaluation) -> str:
    """Return what the plan promises for the wait, with and without a fault."""
    if lost := [name for name, wait in evaluation.targets.items() if math.isinf(wait.mean)]:
        return f"No agent ever visits {listing(lost, 3)}."
    wait = wording.time_span(graph, evaluation.et_max)
    if evaluation.sd_max <= 1e-9 * evaluation.et_max:
        text = f"No target ever waits more than {wait} for its next visit."
    else:
        text = f"From any moment, every target is visited within {wait} on average."
    if evaluation.et_r_max == math.inf:
        count = sum(wait.mean_with_fault == math.inf for wait in evaluation.targets.values())
        rely = f"{count:,} of {len(graph.targets):,} {'relies' if count == 1 else 'rely'} on a single agent"
        return f"{text} If an agent fails, a target can go unvisited: {rely}."
    if evaluation.et_r_max is not None:
        return f"{text} If any one agent fails, that becomes {wording.time_span(graph, evaluation.et_r_max)}."
    return text


def verdict(result: Result) -> str:
    """Return the kind of plan, against fixed routes and the lower bound."""
    return f"{result.summary[:1].upper()}{result.summary[1:]}.{CUT_SHORT[result.status]}"


def value_unit(graph: Graph, objective: Objective) -> str:
    """Return the unit of the objective's value, where the formula is known to give a time."""
    return (
        wording.unit_in_words(graph)
        if objective.formula.split() in (RESILIENT.split(), PATROL.split())
        else ""
    )


def bars(plan: float, routes: float | None, bound: float | None) -> list[Bar]:
    """Return the plan's value, and those that are known of fixed routes and the lower bound."""
    values = {"This plan": plan, "Best fixed routes": routes, "Lower bound": bound}
    known = {label: value for label, value in values.items() if value is not None}
    largest = max((value for value in known.values() if 0 < value < math.inf), default=1.0)
    return [Bar(label, value, min(max(value / largest, 0.0), 1.0)) for label, value in known.items()]


def case(strategy: Strategy, witness: Witness) -> WorstCase:
    """Spell a witness out. Teams with no bearing on it are left out."""
    places, first = [], 0
    for team, state in zip(strategy.teams, witness.states, strict=True):
        if state is not None:
            for agent, place in enumerate(state.at, first):
                stayed = witness.stayed[agent] if witness.stayed else 0
                places.append(f"Agent {agent} {_where(strategy.graph, place, stayed)}")
            if team.memory > 1:
                places[-1] += f" ({'shared ' if team.size > 1 else ''}memory {state.memory})"
        first += team.size
    return WorstCase(
        witness.term,
        witness.value,
        ", ".join(map(wording.printable, witness.vertices)),
        places,
        wording.agents(witness.faulty).capitalize() if witness.faulty else "None",
    )


def _where(graph: Graph, place: Place, stayed: int) -> str:
    if isinstance(place, OnEdge):
        tail, head = wording.printable(place.tail), wording.printable(place.head)
        return f"left {tail} for {head}, {wording.time_span(graph, place.done * graph.tick)} ago"
    if 0 < stayed < graph.dwell.get(place, 0):
        return f"has been at {wording.printable(place)} for {wording.time_span(graph, stayed * graph.tick)}"
    return f"is at {wording.printable(place)}"
