"""Saves and loads `strategy.json`, which holds a graph, the teams on it and perhaps the objective.

docs/files.md defines the format. Robots read it too, so loading needs no compiled code. The text is assembled
by hand so that each edge and each rule has one line. A `Part` is a value in the JSON document, which checks
its own type and can name its line in an error.
"""

import json
import os
from collections.abc import Iterable, Mapping
from functools import reduce
from typing import Protocol

from ftrv_pipeline.base import checks
from ftrv_pipeline.base.atomic import write_atomically
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.base.json_values import json_value
from ftrv_pipeline.formats.parsing.documents import Part, parse_json
from ftrv_pipeline.formats.parsing.text import read_text
from ftrv_pipeline.formats.saved_graph import MAX_WHOLE, VERTEX, saved_graph
from ftrv_pipeline.graphs.graph import FORMATS_WITH_ZONES, Graph, Origin
from ftrv_pipeline.motion.rule import OnEdge, Place
from ftrv_pipeline.objectives.objective import Objective, as_objective
from ftrv_pipeline.strategies.strategy import Move, State, Strategy, Team
from ftrv_pipeline.strategies.team_chain import describe
from ftrv_pipeline.strategies.validity import checked, team_faults

FORMAT = "ftrv-strategy"
VERSION = 3
"""This is the latest version. A file is saved with the lowest one whose readers follow it safely.

Version 2 adds `dwell`. Version 3 adds `radius`, `zones`, `no_halt` and the `order_fields` of the map's
origin.
"""
MAX_BYTES = 500_000_000
"""A strategy may be ten times as large as a map file, since a team can have millions of rules."""


class HasStrategy(Protocol):
    """This stands for a `Result`, whose own module a robot need not load."""

    @property
    def strategy(self) -> Strategy: ...


AnyStrategy = Strategy | HasStrategy | str | os.PathLike[str]
"""Wherever users give a strategy, they may give a `Result` or the path of a strategy.json instead."""


def as_strategy(given: AnyStrategy, source: str = "The strategy") -> Strategy:
    """Return the checked strategy that a user means. An error starts with `source`."""
    if isinstance(given, str | os.PathLike):
        return load_strategy(given)
    if not isinstance(strategy := getattr(given, "strategy", given), Strategy):
        checks.refuse(source, given, "a Strategy, a Result, or the path of a strategy.json")
    return checked(strategy, source)


def objective_for(given: AnyStrategy, objective: Objective | str | None) -> Objective | None:
    """Return the objective that a user gave, or else the one that the strategy's file or `Result` holds."""
    if objective is not None:
        return as_objective(objective)
    return (
        load_objective(given) if isinstance(given, str | os.PathLike) else getattr(given, "objective", None)
    )


def save_strategy(
    strategy: AnyStrategy,
    path: str | os.PathLike[str],
    *,
    objective: Objective | str | None = None,
    provenance: Mapping[str, object] | None = None,
) -> None:
    """Write a strategy, one edge or rule a line. Loading it gives back an equal strategy.

    Args:
        strategy: What to save, with its graph. A `Result` brings its objective too.
        path: The file. It is replaced in one step.
        objective: Saved as the default for the commands that read the file.
        provenance: Any notes on how the strategy was made. They are never read.

    Raises:
        FtrvError: The strategy is not valid, so the file would not load.
        OSError: The file cannot be written.
    """
    strategy, objective = as_strategy(strategy), objective_for(strategy, objective)
    file, graph = checks.path("The file", path), strategy.graph
    provenance = checks.optional(checks.mapping_of(lambda _, note: note))("provenance", provenance)
    restricts_motion = graph.no_halt or (strategy.clearance is not None and (graph.radius or graph.zones))
    fields = {
        "format": _json(FORMAT),
        "version": _json(3 if restricts_motion or graph.origin.order_fields else 2 if graph.dwell else 1),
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
    if graph.zones or (graph.origin.format in FORMATS_WITH_ZONES and not graph.origin.lacks_zones):
        fields["zones"] = _object_text({name: _json(sorted(own)) for name, own in graph.zones.items()}, 1)
    if graph.no_halt:
        fields["no_halt"] = _json(sorted(graph.no_halt))
    if graph.intervals:
        fields["intervals"] = _object_text({name: _json(time) for name, time in graph.intervals.items()}, 1)
    if graph.docks:
        fields["docks"] = _json(graph.docks)
    fields["teams"] = _block(map(_team_text, strategy.teams), "[]", 1)
    write_atomically(file, _object_text(fields, 0) + "\n")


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
    root = parse_json(read_text(checks.path("The strategy", path), max_bytes=MAX_BYTES), strict=True)
    if not isinstance(root.value, dict) or root.value.get("format") != FORMAT:
        raise InputError(f'{path} is not a strategy: it has no "format": "{FORMAT}". Give a strategy.json.')
    version = root.member("version")
    if (number := version.whole(within=(1, MAX_WHOLE))) > VERSION:
        raise version.fault(
            f"{number} is later than version {VERSION}, which this release reads. Upgrade ftrv-pipeline."
        )
    return root


def _team(field: Part, graph: Graph) -> Team:
    rules: dict[State, tuple[Move, ...]] = {}
    for rule in field.member("rules").entries("a list of rules"):
        if (state := _state(rule)) in rules:
            raise rule.fault(f"is a second rule for the state {describe(state)}. Keep one.")
        rules[state] = tuple(map(_move, rule.member("moves").entries("a list of moves")))
    team = Team(_state(field.member("start")), rules)
    if fault := next(team_faults(graph, team), None):
        raise reduce(Part.__getitem__, fault.steps, field).fault(fault.message)
    return team


def _state(field: Part) -> State:
    at = tuple(map(_place, field.member("at").entries("a list with one place per agent")))
    return State(at, field.member("memory").whole(within=(0, MAX_WHOLE)))


def _place(field: Part) -> Place:
    if isinstance(field.value, str):
        return field.value
    tail, head, done = field.entries(f"{VERTEX} in quotes, or [tail, head, ticks done]", 3)
    return OnEdge(tail.text(wanted=VERTEX), head.text(wanted=VERTEX), done.whole())


def _move(field: Part) -> Move:
    heads = field.member("to").entries("a list with one vertex per agent")
    to = tuple(head.text(wanted=VERTEX) for head in heads)
    return Move(to, field.member("memory").whole(within=(0, MAX_WHOLE)), field.member("p").number())
