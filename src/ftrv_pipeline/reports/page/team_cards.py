"""The page's account of who does what: a card for each team's rules, or for each long fixed route."""

from collections.abc import Sequence
from typing import NamedTuple

from ftrv_pipeline.reports import wording
from ftrv_pipeline.reports.page.diagram import MAX_STATES, Diagram, diagram
from ftrv_pipeline.reports.rules import Rule, readable_rules
from ftrv_pipeline.simulation.simulator import Simulator

MAX_LISTED_RULES = 150
MAX_FIXED_RULES = 8
"""A team with more rules, and no coin, reads better as routes."""
MAX_ROUTE_STOPS = 2000


class Card(NamedTuple):
    """Agents, and as much of their rules or route as is worth reading."""

    agents: list[int]
    summary: str
    rules: Sequence[Rule] = ()
    diagram: Diagram | None = None
    route: Sequence[str] = ()


def team_cards(fleet: Simulator) -> list[Card]:
    """In the order of their first agents. Agents that follow one route share a card."""
    cards: list[Card] = []
    routes: dict[str, Card] = {}
    for walker, members in zip(fleet.walkers, fleet.members, strict=True):
        if not walker.team.deterministic or len(walker.stops) <= MAX_FIXED_RULES:
            cards.append(_rules_card(fleet, members))
            continue
        for member, agent in enumerate(members):
            stops = [place for stop in walker.stops if isinstance(place := stop.at[member], str)]
            text = "".join(f"({fleet.graph.index[place]})" for place in stops)
            # A round that repeats a shorter one occurs in itself, doubled, before its own end.
            text = text[: (text * 2).index(text, 1)]
            same = next((known for known in routes if len(known) == len(text) and text in known * 2), None)
            if same is None:
                routes[text] = _route_card(fleet, agent, stops[: text.count("(")])
                cards.append(routes[text])
            else:
                routes[same].agents.append(agent)
    return cards


def _rules_card(fleet: Simulator, members: list[int]) -> Card:
    walker = fleet.walkers[fleet.seats[members[0]][0]]
    kind = "Fixed route" if walker.team.deterministic else "Randomised"
    facts = [wording.counted(len(walker.stops), "rule")]
    if walker.team.memory > 1:
        facts.append(wording.counted(walker.team.memory, "memory state"))
    return Card(
        members,
        f"{kind}{', coordinated' if len(members) > 1 else ''}: {', '.join(facts)}, {_reach(fleet, members)}",
        readable_rules(walker) if len(walker.stops) <= MAX_LISTED_RULES else (),
        diagram(readable_rules(walker, 16)) if len(walker.stops) <= MAX_STATES else None,
    )


def _route_card(fleet: Simulator, agent: int, stops: list[str]) -> Card:
    graph, closed = fleet.graph, [*stops, stops[0]]
    lap = sum(graph.edges[leg] for leg in zip(stops, closed[1:], strict=True)) * graph.tick
    summary = f"Fixed route: a lap of {wording.time_span(graph, lap)}, {_reach(fleet, [agent])}"
    return Card([agent], summary, route=closed if len(stops) <= MAX_ROUTE_STOPS else ())


def _reach(fleet: Simulator, agents: list[int]) -> str:
    visited = sum(not set(agents).isdisjoint(visitors) for visitors in fleet.visitors.values())
    return wording.counted(visited, "target")
