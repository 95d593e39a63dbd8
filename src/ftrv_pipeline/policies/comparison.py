"""A plan beside policies and a recorded patrol, as the JSON that `ftrv compare` and result.json share."""

import math
from collections.abc import Collection, Mapping
from typing import Any

from ftrv_pipeline.base.json_values import json_value
from ftrv_pipeline.formats.visit_log import VisitLog
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.policies.choice import PolicyMaker
from ftrv_pipeline.policies.measured_intervals import check_measured, interval_facts
from ftrv_pipeline.policies.policy_map import PolicyMap
from ftrv_pipeline.policies.recorded import shortfalls, watch_log
from ftrv_pipeline.policies.trial import PatrolTrial
from ftrv_pipeline.simulation.estimates import CONFIDENCE
from ftrv_pipeline.simulation.figures import FIGURES, PatrolFigures
from ftrv_pipeline.simulation.simulator import Simulator
from ftrv_pipeline.strategies.strategy import Strategy

Rows = dict[str, dict[str, Any]]
"""This maps "plan", each policy's name and "recorded" to its figures. An endless figure is None."""

RUNS = 5
"""So many runs give an interval, and keep a comparison of all baselines to a few seconds."""
TIE = 0.005
"""Figures within this share are equal, since the laps that a run cuts off move a mean by about as much."""


def compare_patrols(
    strategy: Strategy,
    policies: Mapping[str, PolicyMaker],
    *,
    log: VisitLog | None = None,
    seed: int = 0,
    duration: float | None = None,
    faulty: Collection[int] = (),
    lost: Mapping[int, float] | None = None,
    runs: int = RUNS,
) -> Rows:
    """Watch the plan and each policy under the same conditions, which mean what they do to `simulate`."""
    graph, simulator = strategy.graph, Simulator(strategy)
    trial = PatrolTrial(
        graph,
        strategy.agents,
        lap=simulator.lap,
        duration=duration,
        seed=seed,
        faulty=faulty,
        lost=lost,
        runs=runs,
    )
    plan, ground = trial.of_plan(simulator), PolicyMap(trial.graph)
    rows = {"plan": _sampled_row(plan, trial)}
    for name, make in policies.items():
        figures = trial.of_policy(make, ground)
        rows[name] = _sampled_row(figures, trial) | _against_plan(figures, plan)
    if log:
        seen = watch_log(graph, log)
        short = {target: one._asdict() for target, one in shortfalls(simulator, log, seen).items()}
        facts = {"sampled": False, "visits": len(log.places), "robots": log.robots, "falls_short": short}
        rows["recorded"] = _row(graph, seen, facts)
    plain: Rows = json_value(rows)
    return plain


def _row(graph: Graph, figures: PatrolFigures, facts: Mapping[str, Any]) -> dict[str, Any]:
    return {
        **{name: getattr(figures, name) for name in FIGURES},
        **{f"{name}_interval": ends for name, ends in figures.confidence.items()},
        **facts,
        "duration": figures.duration,
        **interval_facts(check_measured(graph, figures)),
        "targets": {target: one._asdict() for target, one in figures.targets.items()},
    }


def _sampled_row(figures: PatrolFigures, trial: PatrolTrial) -> dict[str, Any]:
    met = {kind: counts.total() / figures.runs for kind, counts in figures.meetings._asdict().items()}
    sample = {"sampled": True, "confidence": CONFIDENCE, "runs": figures.runs, "warm_up": figures.warm_up}
    return _row(
        trial.graph, figures, met | sample | {"seed": trial.seed, "faulty": trial.faulty, "lost": trial.lost}
    )


def _against_plan(figures: PatrolFigures, plan: PatrolFigures) -> dict[str, list[str]]:
    """Name the figures below the plan's. One beats the plan only if their intervals do not overlap."""
    lower = [name for name in FIGURES if getattr(figures, name) < (1 - TIE) * getattr(plan, name)]
    unknown = 0.0, math.inf
    beats = [
        name
        for name in lower
        if getattr(plan, name) == math.inf
        or figures.confidence.get(name, unknown)[1] < plan.confidence.get(name, unknown)[0]
    ]
    return {"beats_plan": beats, "may_beat_plan": [name for name in lower if name not in beats]}
