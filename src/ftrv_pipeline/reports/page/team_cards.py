"""This module prepares the cards that say who does what: one for each team's rules or long fixed route."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.motion.rule import Halt, halts, ticks_to
from ftrv_pipeline.reports import wording
from ftrv_pipeline.reports.page.diagram import MAX_STATES, Diagram, diagram
from ftrv_pipeline.reports.rules import Rule, readable_rules
from ftrv_pipeline.simulation.simulator import Simulator
from ftrv_pipeline.strategies.inspections import charged_memory

MAX_LISTED_RULES, MAX_ROUTE_STOPS = 150, 2000
"""Nobody reads more rules or stops than this, and the strategy file has them all."""
MAX_FIXED_RULES = 8
"""A team with more rules, and no coin, reads better as routes."""


class Card(NamedTuple):
    """A card has some agents, and as much of their rules or route as is worth reading."""

    agents: list[int]
    summary: str
    rules: Sequence[Rule] = ()
    diagram: Diagram | None = None
    route: Sequence[str] = ()


def team_cards(simulator: Simulator) -> list[Card]:
    """Return the cards in the order of their first agents. Agents that follow one route share a card."""
    cards: list[Card] = []
    routes: dict[str, Card] = {}
    for stepper, members in zip(simulator.steppers, simulator.members, strict=True):
        if not stepper.team.deterministic or readable_rules(stepper, most=MAX_FIXED_RULES):
            cards.append(_rules_card(simulator, members))
            continue
        for member, agent in enumerate(members):
            stops = [place for stop in stepper.states if isinstance(place := stop.at[member], str)]
            text = "".join(f"({simulator.graph.index[place]})" for place in stops)
            # A round that repeats a shorter one occurs in itself, doubled, before its own end.
            text = text[: (text * 2).index(text, 1)]
            same = next((known for known in routes if len(known) == len(text) and text in known * 2), None)
            if same is None:
                routes[text] = _route_card(simulator, agent, stops[: text.count("(")])
                cards.append(routes[text])
            else:
                routes[same].agents.append(agent)
    return cards


def _rules_card(simulator: Simulator, members: list[int]) -> Card:
    stepper = simulator.steppers[simulator.team_positions[members[0]][0]]
    kind = "Fixed route" if stepper.team.deterministic else "Randomised"
    kind += ", coordinated" if len(members) > 1 else ""
    rules = readable_rules(stepper, most=MAX_LISTED_RULES)
    facts = [wording.counted(len(rules or stepper.states), "rule")]
    # States that only count the ticks of an inspection are left out. In a large team they take long to find.
    memory = charged_memory(stepper.graph, stepper.team) if rules or not stepper.graph.dwell else 1
    if memory > 1:
        facts.append(wording.counted(memory, "memory state"))
    return Card(
        members,
        f"{kind}: {', '.join(facts)}, {_reach(simulator, members)}",
        rules,
        diagram(readable_rules(stepper, 16)) if 0 < len(rules) <= MAX_STATES else None,
    )


def _route_card(simulator: Simulator, agent: int, stops: list[str]) -> Card:
    # A lap that starts in the middle of a halt is turned back to its arrival.
    turn = next((at for at in range(0, -len(stops), -1) if stops[at - 1] != stops[0]), 0)
    graph, closed = simulator.graph, [*stops[turn:], *stops[:turn], stops[0]]
    ticks = list(accumulate((ticks_to(graph, *leg) for leg in pairwise(closed)), initial=0))
    lap = wording.time_span(graph, ticks[-1] * graph.tick)
    route = [_stop(graph, halt) for halt in halts(graph, zip(ticks, closed, strict=True))]
    summary = f"Fixed route: a lap of {lap}, {_reach(simulator, [agent])}"
    return Card([agent], summary, route=route if len(route) <= MAX_ROUTE_STOPS else ())


def _stop(graph: Graph, halt: Halt) -> str:
    spent = {"inspect": halt.inspects, "wait": halt.waits}
    done = [f"{verb} {wording.time_range(graph, ticks, ticks)}" for verb, ticks in spent.items() if ticks]
    return wording.printable(halt.vertex) + (f" ({', '.join(done)})" if done else "")


def _reach(simulator: Simulator, agents: list[int]) -> str:
    visited = sum(not set(agents).isdisjoint(visitors) for visitors in simulator.visitors.values())
    return wording.counted(visited, "target")
