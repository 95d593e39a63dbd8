"""Sampled figures beside the exact ones.

The solver names the target, configuration and fault of each worst case. The sampler, which shares no code
with it, restarts the agents there many times.
"""

import math
import random
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from ftrv_pipeline.base.errors import InputError, TooLargeError
from ftrv_pipeline.evaluation.exact import evaluate
from ftrv_pipeline.evaluation.intervals import IntervalCheck, check_intervals
from ftrv_pipeline.motion.rule import OnEdge, Place
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.simulation.estimates import Estimate
from ftrv_pipeline.simulation.figures import PatrolFigures
from ftrv_pipeline.simulation.runner import Patrol, Stretch, ticks_to_watch, watch
from ftrv_pipeline.simulation.simulator import Simulator, require_agents
from ftrv_pipeline.simulation.tracks import dwell_by_number, visits_on
from ftrv_pipeline.simulation.waits import sample_wait
from ftrv_pipeline.strategies.strategy import Move, State, Strategy, Team

Name = Literal["et_max", "sd_max", "et_r_max", "mean_idleness"]

_TERMS: dict[Name, str] = {"et_max": "ET(v,0)", "sd_max": "sqrt(VT(v,0))", "et_r_max": "ET(v,1)"}

RUNS = 20
"""So many long patrols give an interval for the mean idleness that is little wider than a normal law's."""
LAPS, LEAST_ARRIVALS, USUAL_ARRIVALS = 30, 5_000, 30_000
"""By default, a patrol is watched for so many laps, within these limits, so that all take a second or two."""
MAX_ARRIVALS = 1_000_000
"""A patrol is watched for at most so many arrivals, since the teams walk it whole, one after the other."""


class Figure(NamedTuple):
    """One figure, found both ways."""

    name: Name
    exact: float | None
    """The exact figure is None if the strategy is too large for it."""
    is_bound: bool
    """Whether `exact` may be only an upper bound."""
    sampled: Estimate
    samples: int
    target: str | None = None
    faulty: tuple[int, ...] = ()

    @property
    def agrees(self) -> bool | None:
        """Whether the sample bears the solver out."""
        if self.exact is None:
            return None
        return self.sampled.covers(self.exact) or (self.is_bound and self.sampled.low <= self.exact)


@dataclass(frozen=True)
class Comparison:
    """The figures that have an exact value, and what else was seen in long patrols."""

    figures: list[Figure]
    long_run: PatrolFigures
    intervals: IntervalCheck | None
    """This is exact, and is for robots on time."""


def compare(
    strategy: Strategy,
    *,
    faulty: Collection[int] = (),
    seed: int = 0,
    samples: int,
    duration: float | None = None,
) -> Comparison:
    """Compare the figures, without the targets' weights. Visits by `faulty` agents do not count."""
    require_agents(strategy, faulty)
    if samples < 2:
        raise InputError(f"The number of samples is {samples}. Give at least 2.")
    simulator, rng = Simulator(strategy), random.Random(f"{seed}")
    patrols = _long_patrols(simulator, rng, duration)
    long_run = watch(strategy.graph, patrols, faulty=faulty, served=simulator.served(faulty))
    faults = _Faults(simulator, tuple(sorted(set(faulty))))
    figures = [*_worst_cases(simulator, faults, rng, samples), _mean_idleness(faults, long_run)]
    return Comparison(figures, long_run, check_intervals(faults.strategy))


def _long_patrols(simulator: Simulator, rng: random.Random, duration: float | None) -> Iterator[Patrol]:
    """Yield the runs. Each has a warm-up of random length, which spreads them over a plan's period."""
    lap, pace, dwell = simulator.lap, simulator.pace, dwell_by_number(simulator.graph)
    if duration is None:
        ticks = math.ceil(min(max(LAPS * lap, LEAST_ARRIVALS / pace), USUAL_ARRIVALS / pace) / lap) * lap
    else:
        ticks = ticks_to_watch(simulator.graph, duration, MAX_ARRIVALS / pace)
    for _ in range(RUNS):
        start = max(ticks, 2 * lap) + rng.randrange(max(ticks, lap))
        end = start + ticks
        tracks = simulator.start([lambda _: rng.random()] * len(simulator.steppers))(end)
        yield Patrol([Stretch(end, [visits_on(track, dwell) for track in tracks], tracks)], start, end)


class _Faults:
    """Chosen faults as the solver sees them: those agents walk on a copy of the map that has no targets."""

    def __init__(self, simulator: Simulator, agents: tuple[int, ...]) -> None:
        self.agents, self.strategy = agents, simulator.strategy
        graph = simulator.graph
        self._mark = "~" * (1 + max(map(len, graph.vertices)))
        if agents:
            copy = {
                (self._mark + tail, self._mark + head): ticks for (tail, head), ticks in graph.edges.items()
            }
            teams = map(self._moved, simulator.strategy.teams, simulator.members)
            self.strategy = Strategy(replace(graph, edges={**graph.edges, **copy}), tuple(teams))

    def original(self, state: State | None) -> State | None:
        """Return a state of `strategy`, back on the map itself."""
        return state and State(tuple(self._place(place, "") for place in state.at), state.memory)

    def _moved(self, team: Team, members: Sequence[int]) -> Team:
        marks = [self._mark if agent in self.agents else "" for agent in members]

        def state(old: State) -> State:
            return State(tuple(map(self._place, old.at, marks)), old.memory)

        def move(old: Move) -> Move:
            return old._replace(to=tuple(mark + head for mark, head in zip(marks, old.to, strict=True)))

        return Team(
            state(team.start), {state(at): tuple(map(move, moves)) for at, moves in team.rules.items()}
        )

    def _place(self, place: Place, mark: str) -> Place:
        if isinstance(place, str):
            return mark + place.removeprefix(self._mark)
        tail, head = (mark + end.removeprefix(self._mark) for end in (place.tail, place.head))
        return OnEdge(tail, head, place.done)


def _worst_cases(simulator: Simulator, faults: _Faults, rng: random.Random, samples: int) -> Iterator[Figure]:
    names = list(_TERMS)[: 3 if simulator.strategy.agents > 1 and not faults.agents else 2]
    formula = " + ".join(f"max({_TERMS[name]} for v in targets)" for name in names)
    evaluation = evaluate(faults.strategy, Objective(formula))
    for name, witness in zip(names, evaluation.witnesses, strict=True):
        (target,), faulty = witness.vertices, faults.agents + witness.faulty
        states = [faults.original(state) for state in witness.states]
        wait = sample_wait(
            simulator, target, states, rng, faulty=faulty, stayed=witness.stayed, samples=samples
        )
        sampled = wait.sd if name == "sd_max" else wait.mean
        yield Figure(
            name, getattr(evaluation, name), not evaluation.exact, sampled, wait.samples, target, faulty
        )


def _mean_idleness(faults: _Faults, long_run: PatrolFigures) -> Figure:
    sampled = Estimate(long_run.mean_idleness, *long_run.confidence["mean_idleness"])
    try:
        evaluation = evaluate(faults.strategy, Objective("avg(ET(v,0) + tick for v in targets)"))
    except TooLargeError:
        return Figure("mean_idleness", None, False, sampled, long_run.runs)
    return Figure("mean_idleness", evaluation.value, not evaluation.exact, sampled, long_run.runs)
