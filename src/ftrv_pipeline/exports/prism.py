"""A strategy as a discrete-time Markov chain in the PRISM language, for PRISM or Storm to check.

Each team is a module, and all modules move together once a tick. `stop` numbers the team's next state with
an agent at a vertex, and `left` counts the ticks until it. Targets go by number; their names stand only in
comments, as JSON strings.
"""

import json
from collections.abc import Collection, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from ftrv_pipeline.simulation.simulator import Simulator, require_agents, require_targets
from ftrv_pipeline.simulation.stepper import Stepper
from ftrv_pipeline.strategies.strategy import Strategy


class PrismModel(NamedTuple):
    """The text of the model file, and of its properties file."""

    model: str
    properties: str


def prism_model(
    strategy: Strategy, *, targets: Sequence[str] | None = None, faulty: Collection[int] = ()
) -> PrismModel:
    """The model, and for each target its worst mean wait: as it is, and without each of its visitors.

    The visits of `faulty` agents never count. Teams with no working agent that goes to one of `targets`
    are left out, which makes a large plan checkable one target at a time.
    """
    require_agents(strategy, faulty)
    require_targets(strategy, targets or ())
    fleet = Simulator(strategy)
    numbers = {target: number for number, target in enumerate(strategy.graph.targets)}
    visitors = {
        target: [agent for agent in fleet.visitors[target] if agent not in faulty]
        for target in targets or numbers
    }
    teams = {fleet.seats[agent][0] for agents in visitors.values() for agent in agents} or {0}

    model = ["// A patrol strategy. One step is one tick.", "dtmc", ""]
    for team in sorted(teams):
        model += _module(team, fleet.walkers[team])
    model += ['rewards "time"', f"  true : {_decimal(strategy.graph.tick):f};", "endrewards"]
    properties = ["// The mean time until a working agent visits a target, from the worst reachable state."]
    if faulty:
        properties.append(f"// Faulty throughout: agents {sorted(faulty)}.")
    for target, agents in visitors.items():
        name = f"target{numbers[target]}"
        heading = ["", f"// {name} is {json.dumps(target)}"]
        model += heading
        model += [f'label "{name}_agent{agent}" = {_is_at(fleet, agent, target)};' for agent in agents]
        properties += [*heading, _worst_wait(f"et_{name}", name, agents)]
        if strategy.agents > 1:
            for lost in agents:
                rest = [agent for agent in agents if agent != lost]
                properties.append(_worst_wait(f"et_{name}_without{lost}", name, rest))
    return PrismModel("\n".join(model) + "\n", "\n".join(properties) + "\n")


def _module(team: int, walker: Stepper) -> Iterator[str]:
    stop, left = f"stop{team}", f"left{team}"
    first, delay = walker.first
    longest = max(ticks for outcomes in walker.outcomes for _, ticks in outcomes)
    yield f"module team{team}"
    yield f"  {stop} : [0..{len(walker.stops)}] init {first};"
    yield f"  {left} : [0..{max(longest, delay)}] init {delay};"
    yield f"  [tick] {left}>0 -> ({left}'={left}-1);"
    for number, (state, moves) in enumerate(zip(walker.stops, walker.moves, strict=True)):
        chances = [_decimal(move.p) for move in moves]
        # An exact checker needs the written digits to sum to exactly 1.
        chances = [round(chance, 24) or Decimal("1e-24") for chance in chances]
        chances[chances.index(max(chances))] += 1 - sum(chances)
        updates = " + ".join(
            f"{chance.normalize():f}:({stop}'={following})&({left}'={ticks - 1})"
            for chance, (following, ticks) in zip(chances, walker.outcomes[number], strict=True)
        )
        yield f"  // at {json.dumps(state.at)}, memory {state.memory}"
        yield f"  [tick] {left}=0 & {stop}={number} -> {updates};"
    yield "endmodule"
    yield ""


def _is_at(fleet: Simulator, agent: int, target: str) -> str:
    team, member = fleet.seats[agent]
    stops = fleet.walkers[team].stops
    there = " | ".join(f"stop{team}={at}" for at, stop in enumerate(stops) if stop.at[member] == target)
    return f"left{team}=0 & ({there})"


def _worst_wait(name: str, target: str, agents: Sequence[int]) -> str:
    visited = " | ".join(f'"{target}_agent{agent}"' for agent in agents) or "false"
    return f'"{name}": filter(max, R{{"time"}}=? [ F ({visited}) ], true);'


def _decimal(number: float) -> Decimal:
    return Decimal(repr(float(number)))
