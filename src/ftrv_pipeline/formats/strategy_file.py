"""`strategy.json`: a graph and the teams on it, with the objective and provenance as further fields.

docs/files.md defines the format. Reading it needs no compiled code, since robots do so.
"""

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from ftrv_pipeline.base.atomic import write_atomically
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.base.json_values import json_value
from ftrv_pipeline.formats.parsing.documents import Part, parse_json
from ftrv_pipeline.formats.parsing.text import read_text
from ftrv_pipeline.formats.saved_graph import MAX_WHOLE, VERTEX, saved_graph
from ftrv_pipeline.graphs.graph import Graph, Origin
from ftrv_pipeline.motion.rule import OnEdge, Place, decides
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.strategies.strategy import SUM_TOLERANCE, Move, State, Strategy, Team
from ftrv_pipeline.strategies.team_chain import describe, team_chain

FORMAT = "ftrv-strategy"
VERSION = 3
"""A file has the lowest version whose readers follow it safely. Version 2 adds `dwell`, and version 3 adds
`radius`, `zones`, `no_halt` and the `order_fields` of the map's origin."""
MAX_BYTES = 500_000_000


def save_strategy(
    strategy: Strategy,
    path: str | os.PathLike[str],
    *,
    objective: Objective | None = None,
    provenance: Mapping[str, object] | None = None,
) -> None:
    """Write a strategy, one edge or rule a line. Loading it gives back an equal strategy.

    Args:
        strategy: What to save, with its graph.
        path: The file. It is replaced in one step.
        objective: Saved as the default for the commands that read the file.
        provenance: Any notes on how the strategy was made. They are never read.

    Raises:
        OSError: The file cannot be written.
    """
    graph = strategy.graph
    binds = graph.no_halt or (strategy.clearance is not None and (graph.radius or graph.zones))
    fields = {
        "format": _json(FORMAT),
        "version": _json(3 if binds or graph.origin.order_fields else 2 if graph.dwell else 1),
    }
    if objective is not None:
        fields["objective"] = _object_text(_objective_fields(objective), 1)
    if provenance is not None:
        fields["provenance"] = _object_text({key: _json(value) for key, value in provenance.items()}, 1)
    about = {"name": _json(graph.name), "unit": _json(graph.unit), "geographic": _json(graph.geographic)}
    if graph.origin != Origin():
        about["origin"] = _object_text(_origin_fields(graph), 2)
    about["positions"] = _object_text(
        {vertex: _json(at if at.level else at[:2]) for vertex, at in graph.positions.items()}, 2
    )
    if graph.backdrop is not None:
        about["floor_plan"] = _json(graph.backdrop._asdict())
    if strategy.clearance is not None:
        fields["clearance"] = _json(strategy.clearance)
    if graph.radius or graph.backdrop is not None:
        fields["radius"] = _json(graph.radius)
    fields |= {
        "map": _object_text(about, 1),
        "tick": _json(graph.tick),
        "edges": _block((_json([*edge, ticks]) for edge, ticks in graph.edges.items()), "[]", 1),
        "targets": _object_text({vertex: _json(weight) for vertex, weight in graph.targets.items()}, 1),
    }
    if graph.dwell:
        fields["dwell"] = _object_text({vertex: _json(ticks) for vertex, ticks in graph.dwell.items()}, 1)
    if graph.zones:
        fields["zones"] = _object_text({name: _json(sorted(own)) for name, own in graph.zones.items()}, 1)
    if graph.no_halt:
        fields["no_halt"] = _json(sorted(graph.no_halt))
    fields["teams"] = _block(map(_team_text, strategy.teams), "[]", 1)
    write_atomically(Path(path), _object_text(fields, 0) + "\n")


def load_strategy(path: str | os.PathLike[str]) -> Strategy:
    """Read and check a strategy.

    Args:
        path: A `strategy.json` of any version up to this release's.

    Returns:
        The strategy, with its graph.

    Raises:
        FtrvError: The file is missing or wrong. The message names the line and the field.
    """
    root = _open(path)
    graph = saved_graph(root)
    teams = root.member("teams").entries("a list of at least one team")
    clearance = root["clearance"]
    if clearance and clearance.number() < 0:
        raise clearance.wrong("a time of 0 or more")
    return Strategy(
        graph, tuple(_team(team, graph) for team in teams), clearance.number() if clearance else None
    )


def load_objective(path: str | os.PathLike[str]) -> Objective | None:
    """Return the objective that was saved with a strategy; None if the file holds no formula."""
    stored = _open(path)["objective"]
    if not isinstance(stored.value, dict) or "formula" not in stored.value:
        return None
    odds = stored["failure_odds"]
    return Objective(
        stored.member("formula").text(),
        kappa=stored["kappa"].number(0.0),
        alpha=stored["alpha"].number(0.0),
        constants={name: value.number() for name, value in stored["constants"].items()},
        groups={
            name: tuple(v.text(wanted=VERTEX) for v in group.entries("a list of vertices"))
            if group.value != []
            else ()
            for name, group in stored["groups"].items()
        },
        failure_odds=tuple(o.number() for o in odds.entries("one number per agent")) if odds else None,
    )


def _json(value: object) -> str:
    text = json.dumps(json_value(value), ensure_ascii=False, default=str)
    # Raw, a byte-order mark would be dropped on reading, and half a surrogate pair cannot be written.
    return text.replace("\ufeff", "\\ufeff").encode(errors="backslashreplace").decode()


def _block(lines: Iterable[str], brackets: str, depth: int) -> str:
    indent = "  " * depth
    body = ",\n".join(f"{indent}  {line}" for line in lines)
    return f"{brackets[0]}\n{body}\n{indent}{brackets[1]}" if body else brackets


def _object_text(fields: Mapping[str, str], depth: int) -> str:
    return _block((f"{_json(key)}: {text}" for key, text in fields.items()), "{}", depth)


def _objective_fields(objective: Objective) -> dict[str, str]:
    return {
        "formula": _json(objective.formula),
        "kappa": _json(objective.kappa),
        "alpha": _json(objective.alpha),
        "constants": _json(objective.constants),
        "groups": _json({name: list(group) for name, group in objective.groups.items()}),
        "failure_odds": _json(None if objective.failure_odds is None else list(objective.failure_odds)),
    }


def _origin_fields(graph: Graph) -> dict[str, str]:
    origin = graph.origin
    return {
        "format": _json(origin.format),
        "coordinates": _json(origin.coordinates),
        "unnamed": _json([vertex for vertex in graph.vertices if vertex in origin.unnamed]),
        "lane_ids": _json([[*edge, name] for edge, name in origin.lane_ids.items() if edge in graph.edges]),
    } | (
        {"order_fields": _json([[*key, found] for key, found in origin.order_fields.items()])}
        if origin.order_fields
        else {}
    )


def _team_text(team: Team) -> str:
    rules = (
        _json({**state._asdict(), "moves": [move._asdict() for move in moves]})
        for state, moves in team.rules.items()
    )
    return _object_text({"start": _json(team.start._asdict()), "rules": _block(rules, "[]", 3)}, 2)


def _open(path: str | os.PathLike[str]) -> Part:
    root = parse_json(read_text(path, max_bytes=MAX_BYTES), strict=True)
    if not isinstance(root.value, dict) or root.value.get("format") != FORMAT:
        raise InputError(f'{path} is not a strategy: it has no "format": "{FORMAT}". Give a strategy.json.')
    version = root.member("version")
    if (number := version.whole(within=(1, MAX_WHOLE))) > VERSION:
        raise version.fault(
            f"{number} is later than version {VERSION}, which this release reads. Upgrade ftrv-pipeline."
        )
    return root


def _team(field: Part, graph: Graph) -> Team:
    start = _state(field.member("start"), graph)
    rules: dict[State, tuple[Move, ...]] = {}
    for rule in field.member("rules").entries("a list of rules"):
        state = _state(rule, graph, len(start.at))
        if state in rules:
            raise rule.fault(f"is a second rule for the state {describe(state)}. Keep one.")
        moves = rule.member("moves")
        rules[state] = tuple(_move(move, state, graph) for move in moves.entries("a list of moves"))
        total = sum(move.p for move in rules[state])
        if abs(total - 1) > SUM_TOLERANCE:
            raise moves.fault(f"has probabilities that sum to {total:.12g}. Make them sum to 1.")
        if not decides(state.at) and any(move.memory != state.memory for move in rules[state]):
            raise rule.fault("changes the memory while all agents are on edges, where it stays. Remove it.")
    team = Team(start, rules)
    try:
        lost = team_chain(graph, team).state_of_no_return()
    except InputError as error:
        raise field.member("rules").fault(f"is incomplete. {error}") from None
    if lost is not None:
        raise field.member("start").fault(
            f"is not in a bottom component: from the state {describe(lost)} the team never returns to it."
            " Start in a state that recurs."
        )
    return team


def _state(field: Part, graph: Graph, *size: int) -> State:
    wanted = f"a list with one place per agent{f' (the team has {size[0]})' if size else ''}"
    at = tuple(_place(place, graph) for place in field.member("at").entries(wanted, *size))
    return State(at, field.member("memory").whole(within=(0, MAX_WHOLE)))


def _place(field: Part, graph: Graph) -> Place:
    if isinstance(field.value, str):
        if field.value not in graph.index:
            raise field.wrong('a vertex that "edges" names')
        return field.value
    tail, head, done = field.entries(f"{VERTEX} in quotes, or [tail, head, ticks done]", 3)
    edge = tail.text(wanted=VERTEX), head.text(wanted=VERTEX)
    if edge not in graph.edges:
        raise field.wrong('a place on one of the "edges"')
    if graph.edges[edge] == 1:
        raise field.wrong("a vertex, since that edge takes one tick")
    return OnEdge(*edge, done.whole(within=(1, graph.edges[edge] - 1)))


def _move(field: Part, state: State, graph: Graph) -> Move:
    size = len(state.at)
    heads = field.member("to").entries(f"a list with one vertex per agent (the team has {size})", size)
    to = tuple(head.text(wanted=VERTEX) for head in heads)
    for place, vertex, head in zip(state.at, to, heads, strict=True):
        if not isinstance(place, str):
            if vertex != place.head:
                raise head.wrong(f"{place.head!r}, since an agent cannot turn on an edge")
        elif (place, vertex) not in graph.edges:
            raise head.fault(f"is {vertex!r}, but no edge leads there from {place!r}. Correct the move.")
    return Move(to, field.member("memory").whole(within=(0, MAX_WHOLE)), field.member("p").positive())
