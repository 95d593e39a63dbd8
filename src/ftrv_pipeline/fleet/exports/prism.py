"""A strategy as a discrete-time Markov chain in the PRISM language, for PRISM or Storm to check.

Each team is a module, and all modules move together once a tick. `stop` numbers the team's next state with
an agent at a vertex, and `left` counts the ticks until it. Under dwell, `stayed` counts each agent's ticks at
its vertex. Targets go by number; their names stand only in comments, as JSON strings.
"""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from ftrv_pipeline.simulation.simulator import Simulator, require_agents, require_targets
from ftrv_pipeline.simulation.stepper import Stepper
from ftrv_pipeline.strategies.strategy import Move, State, Strategy


class PrismModel(NamedTuple):
    """The text of the model file, and of its properties file."""

    model: str
    properties: str


def prism_model(
    strategy: Strategy, *, targets: Sequence[str] | None = None, faulty: Collection[int] = ()
) -> PrismModel:
    """Return the model, and for each target its worst mean wait: as it is, and without each of its visitors.

    The visits of `faulty` agents never count. Teams with no working agent that goes to one of `targets` are
    left out, which makes a large plan checkable one target at a time.
    """
    require_agents(strategy, faulty)
    require_targets(strategy, targets or ())
    simulator = Simulator(strategy)
    numbers = {target: number for number, target in enumerate(strategy.graph.targets)}
    visitors = {
        target: [agent for agent in simulator.visitors[target] if agent not in faulty]
        for target in targets or numbers
    }
    teams = {simulator.team_positions[agent][0] for agents in visitors.values() for agent in agents} or {0}

    model = ["// A patrol strategy. One step is one tick.", "dtmc", ""]
    for team in sorted(teams):
        model += _module(team, simulator.steppers[team], simulator.members[team])
    model += ['rewards "time"', f"  true : {_decimal(strategy.graph.tick):f};", "endrewards"]
    properties = ["// The mean time until a working agent visits a target, from the worst reachable state."]
    if faulty:
        properties.append(f"// Faulty throughout: agents {sorted(faulty)}.")
    for target, agents in visitors.items():
        name = f"target{numbers[target]}"
        heading = ["", f"// {name} is {json.dumps(target)}"]
        model += heading
        model += [f'label "{name}_agent{agent}" = {_visits(simulator, agent, target)};' for agent in agents]
        properties += [*heading, _worst_wait(f"et_{name}", name, agents)]
        if strategy.agents > 1:
            for lost in agents:
                rest = [agent for agent in agents if agent != lost]
                properties.append(_worst_wait(f"et_{name}_without{lost}", name, rest))
    return PrismModel("\n".join(model) + "\n", "\n".join(properties) + "\n")


def _module(team: int, stepper: Stepper, agents: Sequence[int]) -> Iterator[str]:
    stop, left = f"stop{team}", f"left{team}"
    first, delay = stepper.first
    longest = max(ticks for outcomes in stepper.outcomes for _, ticks in outcomes)
    yield f"module team{team}"
    yield f"  {stop} : [0..{len(stepper.states)}] init {first};"
    yield f"  {left} : [0..{max(longest, delay)}] init {delay};"
    dwell = stepper.graph.dwell
    for member, agent in enumerate(agents if dwell else ()):
        yield f"  stayed{agent} : [0..{max(dwell.values())}] init {stepper.stayed_at_start(member)};"
    yield f"  [tick] {left}>0 -> ({left}'={left}-1);"
    for number, (state, moves) in enumerate(zip(stepper.states, stepper.moves, strict=True)):
        chances = [_decimal(move.p) for move in moves]
        # An exact checker needs the written digits to sum to exactly 1.
        chances = [round(chance, 24) or Decimal("1e-24") for chance in chances]
        chances[chances.index(max(chances))] += 1 - sum(chances)
        updates = " + ".join(
            f"{chance.normalize():f}:({stop}'={following})&({left}'={ticks - 1})"
            + "".join(_counts(dwell, agents, state, move))
            for chance, move, (following, ticks) in zip(chances, moves, stepper.outcomes[number], strict=True)
        )
        yield f"  // at {json.dumps(state.at)}, memory {state.memory}"
        yield f"  [tick] {left}=0 & {stop}={number} -> {updates};"
    yield "endmodule"
    yield ""


def _counts(dwell: Mapping[str, int], agents: Sequence[int], state: State, move: Move) -> Iterator[str]:
    for agent, place, head in zip(agents, state.at, move.to, strict=True):
        if isinstance(place, str) and place in dwell:
            count = f"min(stayed{agent}+1,{dwell[place]})" if head == place else "0"
            yield f"&(stayed{agent}'={count})"


def _visits(simulator: Simulator, agent: int, target: str) -> str:
    team, member = simulator.team_positions[agent]
    states, dwell = simulator.steppers[team].states, simulator.graph.dwell.get(target)
    there = " | ".join(f"stop{team}={at}" for at, state in enumerate(states) if state.at[member] == target)
    return f"left{team}=0 & ({there})" + (f" & stayed{agent}={dwell}" if dwell else "")


def _worst_wait(name: str, target: str, agents: Sequence[int]) -> str:
    visited = " | ".join(f'"{target}_agent{agent}"' for agent in agents) or "false"
    return f'"{name}": filter(max, R{{"time"}}=? [ F ({visited}) ], true);'


def _decimal(number: float) -> Decimal:
    return Decimal(repr(float(number)))
