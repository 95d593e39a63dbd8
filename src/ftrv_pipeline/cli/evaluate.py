"""`ftrv evaluate`: the exact values and the collisions of a strategy, or of closed walks on a map."""

import argparse
import json
import math
import sys
from collections.abc import Iterator
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import NamedTuple

from ftrv_pipeline.base.checks import at_least, number
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.base.json_values import json_value
from ftrv_pipeline.cli.flags.maps import add_map_flags, map_options
from ftrv_pipeline.evaluation.exact import evaluate
from ftrv_pipeline.evaluation.values import Evaluation, Witness
from ftrv_pipeline.formats.strategy_file import load_objective, load_strategy, save_strategy
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.graphs.options import MapOptions
from ftrv_pipeline.objectives.objective import AVERAGE, PRESETS, RESILIENT, Objective
from ftrv_pipeline.objectives.syntax.tokens import tokens
from ftrv_pipeline.problem import with_radius
from ftrv_pipeline.reports import wording
from ftrv_pipeline.strategies.conflict_words import what_is_proved, where, within
from ftrv_pipeline.strategies.conflicts import Conflicts, find_conflicts
from ftrv_pipeline.strategies.strategy import Strategy
from ftrv_pipeline.strategies.team_chain import describe

SHOWN_TARGETS = 10
_OTHER_KINDS = "lift", "crossing", "zone", "bodies"
_FIGURES = {
    "value": "of the objective",
    "et_max": "the longest mean wait",
    "sd_max": "the largest deviation of a wait",
    "et_r_max": "the longest mean wait with one agent faulty",
}


class _Collisions(NamedTuple):
    clearance: float
    conflicts: Conflicts


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "strategy", metavar="STRATEGY", help="a strategy.json or, with --map, a table of walks"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument(
        "--all", action="store_true", help=f"list all targets and places of collision, not {SHOWN_TARGETS}"
    )
    parser.add_argument(
        "--clearance",
        type=float,
        metavar="TIME",
        help="count agents that pass a place within this time as colliding; by default the saved one, or 0",
    )
    parser.add_argument(
        "--agent-radius",
        type=float,
        metavar="METRES",
        help="count agents whose bodies of this radius touch as colliding; by default the saved or the map's",
    )
    add = parser.add_argument_group("objective", "By default the saved one, or else resilient.").add_argument
    add("--kappa", type=float, metavar="K", help="the weight of the deviation")
    add("--alpha", type=float, metavar="A", help="the weight of the faulty case")
    add("--formula", metavar="F", help=f"a formula, or one of {', '.join(PRESETS)}")
    add("--constant", action="append", default=[], type=_constant, metavar="NAME=X", help="a named number")
    add("--group", action="append", default=[], type=_group, metavar="NAME=A,B", help="named vertices")
    add("--failure-odds", type=_odds, metavar="X,Y,...", help="for avg: one number per agent")
    add = parser.add_argument_group(
        "walks", "Score the plan that you have: a closed walk per agent."
    ).add_argument
    add("--map", metavar="MAP", help="the map that the walks are on")
    add("--shortest-paths", action="store_true", help="join stops that no edge joins by the quickest way")
    add("--output", type=Path, metavar="FILE", help="also save the walks as a strategy.json")
    add_map_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    """Print the values. That one is infinite, or that agents can collide, is a finding and not a failure."""
    if arguments.clearance is not None:
        at_least(0, number)("--clearance", arguments.clearance)
    if arguments.map is None:
        strategy, saved = _saved_strategy(arguments), load_objective(arguments.strategy)
    else:
        strategy, saved = _walks(arguments), None
    if (radius := arguments.agent_radius) is not None:
        strategy = replace(strategy, graph=with_radius(strategy.graph, "--agent-radius", radius))
    objective = _objective(saved or Objective(), arguments)
    evaluation = evaluate(strategy, objective)
    clearance = (strategy.clearance or 0.0) if arguments.clearance is None else arguments.clearance
    collisions = _Collisions(clearance, find_conflicts(strategy, clearance))
    if arguments.output:
        proved = None if collisions.conflicts else arguments.clearance
        save_strategy(replace(strategy, clearance=proved), arguments.output, objective=objective)
    if arguments.json:
        print(json.dumps(json_value(_facts(strategy, objective, evaluation, collisions)), indent=2))
    else:
        encoding = sys.stdout.encoding or "utf-8"
        most = None if arguments.all else SHOWN_TARGETS
        for line in _lines(strategy, objective, evaluation, collisions, most):
            print(wording.printable(line).encode(encoding, "backslashreplace").decode(encoding))
    return 0


def _constant(word: str) -> tuple[str, float]:
    name, _, value = word.partition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{word!r} is not a name and a number, as in deadline=20") from None


def _group(word: str) -> tuple[str, list[str]]:
    name, _, listed = word.partition("=")
    if not (vertices := [vertex.strip() for vertex in listed.strip("[]").split(",") if vertex.strip()]):
        raise argparse.ArgumentTypeError(f"{word!r} is not a name and vertices, as in doors=A,E")
    return name.strip(), vertices


def _odds(word: str) -> list[float]:
    try:
        return [float(odd) for odd in word.strip("[]").split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{word!r} is not a list of numbers, as in 1,2") from None


def _saved_strategy(arguments: argparse.Namespace) -> Strategy:
    given = [field.name for field in fields(MapOptions) if field.name in arguments]
    given += [name for name in ("shortest_paths", "output") if getattr(arguments, name)]
    if given:
        raise InputError(
            f"--{given[0].replace('_', '-')} is for walks on a map, and a strategy holds its own map."
            " Leave it out, or add --map."
        )
    try:
        return load_strategy(arguments.strategy)
    except InputError as error:
        if Path(arguments.strategy).suffix.lower() == ".json":
            raise
        raise InputError(f"{error} If the file lists walks, add --map MAP.") from None


def _walks(arguments: argparse.Namespace) -> Strategy:
    from ftrv_pipeline.formats.maps.read import survey_map
    from ftrv_pipeline.formats.maps.readers.source import Source
    from ftrv_pipeline.formats.walks_file import read_walks
    from ftrv_pipeline.graphs.raw_map import Notes

    inputs = [Path(arguments.strategy).resolve(), Path(arguments.map).resolve()]
    if arguments.output and arguments.output.resolve() in inputs:
        raise InputError(f"--output {arguments.output} would replace an input. Name another file.")
    options, notes = map_options(arguments), Notes()
    _, survey = survey_map(arguments.map, options)
    graph = survey.graph()
    source = Source.open(arguments.strategy, options, notes, graph.vertices)
    strategy = read_walks(source, graph, shortest_paths=arguments.shortest_paths)
    for warning in (*survey.warnings, *notes.warnings):
        print(f"Warning: {wording.printable(warning)}", file=sys.stderr)
    return strategy


def _objective(saved: Objective, arguments: argparse.Namespace) -> Objective:
    """Return the saved objective under the flags.

    A weight that its formula lacks asks for the resilient one.
    """
    weights = {name: value for name in ("kappa", "alpha") if (value := getattr(arguments, name)) is not None}
    formula = saved.formula if set(weights) <= {token.text for token in tokens(saved.formula)} else RESILIENT
    return replace(
        saved,
        formula=formula if arguments.formula is None else arguments.formula,
        constants={**saved.constants, **dict(arguments.constant)},
        groups={**saved.groups, **dict(arguments.group)},
        failure_odds=arguments.failure_odds or saved.failure_odds,
        **weights,
    )


def _facts(
    strategy: Strategy, objective: Objective, evaluation: Evaluation, collisions: _Collisions
) -> dict[str, object]:
    facts = asdict(evaluation)
    for witness in facts["witnesses"]:
        witness["states"] = [state and state._asdict() for state in witness["states"]]
    about = {"unit": strategy.graph.unit, "tick": strategy.graph.tick, "agents": strategy.agents}
    clearance, found = collisions
    kinds = {kind: [names for its, names in found.others if its == kind] for kind in _OTHER_KINDS}
    conflicts = {
        "clearance": clearance,
        "radius": strategy.graph.radius,
        "free": not found,
        "vertices": found.vertices,
        "lanes": found.lanes,
        "lifts": kinds["lift"],
        "crossings": [[ends[:2], ends[2:]] for ends in kinds["crossing"]],
        "zones": [name for (name,) in kinds["zone"]],
        "bodies": [[ends[:2], ends[2:]] for ends in kinds["bodies"]],
    }
    if evaluation.intervals:
        facts["intervals"]["missed"] = evaluation.intervals.missed
    return {**facts, **about, "kept": evaluation.kept, "objective": asdict(objective), "conflicts": conflicts}


def _lines(
    strategy: Strategy,
    objective: Objective,
    evaluation: Evaluation,
    collisions: _Collisions,
    most: int | None,
) -> Iterator[str]:
    graph = strategy.graph
    yield (
        f"{wording.counted(strategy.agents, 'agent')} in {wording.counted(len(strategy.teams), 'team')},"
        f" {wording.counted(len(graph.targets), 'target')}. Times are in {wording.unit_in_words(graph)}."
    )
    yield f"Objective: {' '.join(objective.formula.split())}"
    used = {token.text for token in tokens(objective.formula)}
    numbers = {"kappa": objective.kappa, "alpha": objective.alpha, **objective.constants}
    if settings := [f"{name} = {value:g}" for name, value in numbers.items() if name in used]:
        yield f"  with {', '.join(settings)}"
    yield ""
    for name, meaning in _FIGURES.items():
        if (figure := getattr(evaluation, name)) is not None:
            shown = ("at most " if name in evaluation.bounds else "") + _shown(figure)
            yield f"  {name:<10}{shown:<20}{meaning}"
    if objective.formula == AVERAGE:
        yield f"The value is the mean wait for the next visit. {_idleness(graph, evaluation.value)}"
    if evaluation.intervals:
        yield evaluation.intervals.sentence
    yield ""
    if strategy.agents > 1:
        yield from _collision_lines(graph, collisions, most or sys.maxsize)
        if (
            collisions.conflicts
            and strategy.clearance is not None
            and collisions.clearance <= strategy.clearance
        ):
            yield "Warning: the strategy does not keep the clearance that it states. Plan it again."
        yield ""
    if evaluation.reason:
        yield evaluation.reason
    if "value" not in evaluation.bounds:
        for witness in evaluation.witnesses:
            yield from _witness_lines(witness) if math.isfinite(witness.value) else ()
    yield from _table(evaluation, most)


def _idleness(graph: Graph, average: float) -> str:
    """Say how the mean idleness of `ftrv simulate` differs from the value of the objective `average`."""
    if set(graph.targets.values()) == {1}:
        return f"The mean idleness of `ftrv simulate` is one tick more: {_shown(average + graph.tick)}."
    return "The mean idleness of `ftrv simulate` is one tick more, and ignores the weights."


def _collision_lines(graph: Graph, collisions: _Collisions, most: int) -> Iterator[str]:
    clearance, found = collisions
    if found:
        yield f"Agents can collide. Two can be, {within(graph, clearance)},"
        parts = Conflicts(found.vertices, ()), Conflicts((), found.lanes), Conflicts((), (), found.others)
        yield from (f"  {where(part, most)}" for part in parts if part)
    else:
        yield f"Proved free of collisions: {what_is_proved(graph, clearance)}."


def _witness_lines(witness: Witness) -> Iterator[str]:
    fault = f", with {wording.agents(witness.faulty)} faulty" if witness.faulty else ""
    yield f"{witness.term} reaches {_shown(witness.value)}{fault}:"
    yield from (f"  team {team} {describe(state)}" for team, state in enumerate(witness.states) if state)


def _table(evaluation: Evaluation, most: int | None) -> Iterator[str]:
    worst = sorted(evaluation.targets.items(), key=lambda target: -target[1].mean)[:most]
    columns = {
        title: {name: getattr(wait, field) for name, wait in worst}
        for title, field in (("mean", "mean"), ("sd", "sd"), ("with a fault", "mean_with_fault"))
        if field != "mean_with_fault" or evaluation.et_r_max is not None
    }
    if check := evaluation.intervals:
        columns |= {"longest gap": dict(check.longest_gaps), "interval": dict(check.intervals)}
    rows = [["target", *columns]]
    rows += [
        [wording.printable(name, 40), *(_shown(column.get(name)) for column in columns.values())]
        for name, _ in worst
    ]
    width = max(len(row[0]) for row in rows)
    yield ""
    for row in rows:
        yield f"  {row[0]:<{width}}" + "".join(f"{cell:>14}" for cell in row[1:])
    if len(worst) < len(evaluation.targets):
        yield f"  ... and {len(evaluation.targets) - len(worst):,} with shorter waits; --all lists them."
    if "targets" in evaluation.bounds:
        yield "Some of these waits are upper bounds, as too many teams share their targets."


def _shown(value: float | None) -> str:
    return "" if value is None else "infinite" if math.isinf(value) else f"{value:.7g}"
