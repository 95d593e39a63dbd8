"""`ftrv simulate`: sampled figures beside the exact ones, idleness, meetings, and late robots."""

import argparse
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.base.json_values import json_value
from ftrv_pipeline.cli.flags.faults import add_faulty_flag
from ftrv_pipeline.fleet.delays import DelayedRun, run_delayed
from ftrv_pipeline.formats.strategy_file import load_strategy
from ftrv_pipeline.policies.measured_intervals import check_measured, interval_facts, measured_sentence
from ftrv_pipeline.reports import wording
from ftrv_pipeline.reports.collisions import encounters
from ftrv_pipeline.reports.comparison_text import aligned, wrapped
from ftrv_pipeline.simulation.estimates import CONFIDENCE
from ftrv_pipeline.simulation.simulator import only_targets
from ftrv_pipeline.strategies.strategy import Strategy

if TYPE_CHECKING:
    from ftrv_pipeline.reports.sampled_check import Comparison, Figure

SAMPLES = 20_000
LABELS = {
    "et_max": "Worst mean wait",
    "sd_max": "Worst deviation",
    "et_r_max": "Worst mean wait, one fault",
    "mean_idleness": "Mean idleness",
}


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("strategy", type=Path, metavar="STRATEGY", help="a strategy.json")
    add_faulty_flag(parser)
    add("--target", action="append", default=[], metavar="NAME", help="only this target; may be repeated")
    add("--seed", type=int, default=0, help="fixes the coin tosses (default: 0)")
    add("--samples", type=int, default=SAMPLES, metavar="N", help=f"of each wait (default: {SAMPLES})")
    add("--duration", type=float, metavar="TIME", help="of each long patrol, in the map's unit")
    add(
        "--delay", type=float, metavar="SHARE", help="also let robots lose this share of their time, in stops"
    )
    add("--no-dispatcher", action="store_true", help="with --delay: let nothing hold a robot for another")
    add("--json", action="store_true", help="print JSON")


def run(arguments: argparse.Namespace) -> int:
    """Print the comparison. A figure outside its interval is marked, and is no failure: chance does that."""
    if arguments.no_dispatcher and arguments.delay is None:
        raise InputError("--no-dispatcher applies to late robots only. Add --delay, such as --delay 0.1.")
    strategy = only_targets(load_strategy(arguments.strategy), arguments.target)
    delayed = _delayed_runs(strategy, arguments)
    from ftrv_pipeline.reports.sampled_check import compare

    comparison = compare(
        strategy,
        faulty=arguments.faulty,
        seed=arguments.seed,
        samples=arguments.samples,
        duration=arguments.duration,
    )
    if arguments.json:
        facts = _facts(strategy, comparison, arguments)
        for key, late in zip(("delayed", "delayed_without_dispatcher"), delayed, strict=False):
            facts[key] = _delayed_facts(strategy, late, arguments.delay)
        print(json.dumps(json_value(facts), indent=2))
    else:
        print("\n".join(_lines(strategy, comparison, arguments)))
        if delayed:
            print("\n".join(_delayed_lines(strategy, comparison, delayed, arguments.delay)))
    return 0


def _delayed_runs(strategy: Strategy, arguments: argparse.Namespace) -> list[DelayedRun]:
    """Return the late patrols, with the one that was asked for first. Both have the same stops."""
    if arguments.delay is None:
        return []
    return [
        run_delayed(
            strategy,
            arguments.delay,
            dispatcher=dispatcher,
            seed=arguments.seed,
            duration=arguments.duration,
            faulty=arguments.faulty,
        )
        for dispatcher in ([False] if arguments.no_dispatcher else [True, False])
    ]


def _delayed_lines(
    strategy: Strategy, comparison: "Comparison", runs: list[DelayedRun], share: float
) -> Iterator[str]:
    graph, on_time = strategy.graph, comparison.long_run
    yield ""
    yield (
        f"Late robots: each loses {100 * share:g}% of its time, in stops of"
        f" {wording.time_span(graph, runs[0].mean_stop, 2)} on average."
        f" One patrol of {wording.time_span(graph, runs[0].figures.duration)}."
    )
    yield ""
    rows = [
        ["", "mean idleness", "worst seen", "collisions", "deadlocks", "time held"],
        ["On time", _number(on_time.mean_idleness), _number(on_time.longest_gap), "", "", ""],
    ]
    labels = [f"Late, {'with the' if run.dispatcher else 'with no'} dispatcher" for run in runs]
    for label, run in zip(labels, runs, strict=True):
        rows.append(
            [
                label,
                *map(_number, (run.figures.mean_idleness, run.figures.longest_gap)),
                *(f"{count:,}" for count in (run.collisions, run.deadlocks)),
                f"{run.held:.1%}" if run.dispatcher else "",
            ]
        )
    yield from aligned(rows, "<>>>>>")
    for label, run in zip(labels, runs, strict=True):
        if check := check_measured(graph, run.figures):
            yield from ("", *_opened(label, measured_sentence(check)))


def _delayed_facts(strategy: Strategy, run: DelayedRun, share: float) -> dict[str, object]:
    seen = run.figures
    return {
        "share": share,
        "dispatcher": run.dispatcher,
        "watched": seen.duration,
        "mean_stop": run.mean_stop,
        "collisions": run.collisions,
        "deadlocks": run.deadlocks,
        "mean_idleness": seen.mean_idleness,
        "worst_idleness": seen.worst_idleness,
        "held": run.held,
    } | interval_facts(check_measured(strategy.graph, seen))


def _facts(strategy: Strategy, comparison: "Comparison", arguments: argparse.Namespace) -> dict[str, object]:
    seen = comparison.long_run
    facts: dict[str, object] = {
        "seed": arguments.seed,
        "faulty": sorted(set(arguments.faulty)),
        "unit": strategy.graph.unit or None,
        "confidence": CONFIDENCE,
        "watched": seen.runs * seen.duration,
    }
    for figure in comparison.figures:
        facts[figure.name] = {
            "exact": figure.exact,
            "is_bound": figure.is_bound,
            **dict(zip(("sampled", "low", "high"), figure.sampled, strict=True)),
            "agrees": figure.agrees,
            "samples": figure.samples,
            "target": figure.target,
            "faulty": figure.faulty,
        }
    return facts | {
        "worst_idleness": {"sampled": seen.longest_gap, "target": seen.worst_target},
        "head_on": [{"lane": lane, "count": count} for lane, count in seen.meetings.head_on.most_common()],
        "shared": [{"vertex": at, "count": count} for at, count in seen.meetings.shared.most_common()],
        **interval_facts(comparison.intervals),
    }


def _lines(strategy: Strategy, comparison: "Comparison", arguments: argparse.Namespace) -> Iterator[str]:
    graph, seen = strategy.graph, comparison.long_run
    targets = wording.counted(len(graph.targets), "target")
    faults = f", {wording.agents(set(arguments.faulty))} faulty" if arguments.faulty else ""
    yield (
        f"{wording.counted(strategy.agents, 'agent')}, {targets}{faults}."
        f" Times are in {wording.unit_in_words(graph)}, and ignore the targets' weights."
    )
    yield ""
    where = f"at {wording.printable(seen.worst_target)}"
    rows = [
        ["", "exact", "sampled", f"{CONFIDENCE:.0%} interval", "", ""],
        *(_row(figure, chosen=bool(arguments.faulty)) for figure in comparison.figures),
        ["Worst idleness seen", "", _number(seen.longest_gap), "", "", where],
    ]
    yield from aligned(rows, "<>><<<")
    if any(figure.agrees is False for figure in comparison.figures):
        yield f"Chance puts up to {1 - CONFIDENCE:.0%} of figures outside. Try another --seed to tell."
    yield ""
    yield from wrapped(
        "Idleness is the time since the last visit, and a wait is the time until the next. So the mean"
        f" idleness is one tick ({wording.time_span(graph, graph.tick)}) more than the formula `average`"
        " gives without weights."
    )
    if comparison.intervals:
        yield from _opened("On time", comparison.intervals.sentence)
    yield f"Watched for idleness: {seen.runs} patrols of {wording.time_span(graph, seen.duration)}."
    for met in encounters(graph, seen.meetings, seen.runs * seen.duration) if strategy.agents > 1 else ():
        yield f"{met.kind}: {met.how_often}"
        yield from (f"  {share:>6}  {place}" for place, share in met.places)
        if met.other_places:
            yield f"          and {wording.counted(met.other_places, 'other place')}"


def _row(figure: "Figure", *, chosen: bool) -> list[str]:
    exact = (
        "too large" if figure.exact is None else ("<= " if figure.is_bound else "") + _number(figure.exact)
    )
    value, low, high = map(_number, figure.sampled)
    where = "" if figure.target is None else f"at {wording.printable(figure.target)}"
    if figure.faulty and not chosen:
        where += f", {wording.agents(figure.faulty)} faulty"
    verdict = {True: "agrees", False: "OUTSIDE", None: ""}[figure.agrees]
    return [
        LABELS[figure.name],
        exact,
        value,
        "no spread" if low == high else f"{low} to {high}",
        verdict,
        where,
    ]


def _opened(opening: str, sentence: str) -> list[str]:
    return wrapped(f"{opening}, {sentence[0].lower()}{sentence[1:]}")


def _number(value: float) -> str:
    return "endless" if math.isinf(value) else wording.number(value, 5)
