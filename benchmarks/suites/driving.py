"""Ten laps of the office by `ftrv drive`, with the vehicles of vda-5050-lib and a real broker."""

import os
import subprocess
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from benchmarks.run import Run
from examples import simulated_fleet as rig
from examples.drive_demo import SPEED, office_plan
from ftrv_pipeline import Shift, Strategy, save_strategy
from ftrv_pipeline.fleet.timetable import timetable
from ftrv_pipeline.simulation.simulator import Simulator

LAPS, TIME_LAPSE = 10, 80
DOCKS = "name,x,y\nd1,13,0.5\nd2,14.5,0.5\nd3,16,0.5\nd4,17.5,0.5\nd5,21,0.5\n"
"""The docks stand along the south wall."""
RUN, CHARGE = 1800, 500
"""The master is told these seconds, which make each battery run down about twice."""
REACH = 500
"""A battery really lasts for so many metres. On patrol that is about 1,450 s, a fifth less than `RUN`."""


class Trial(NamedTuple):
    """One vehicle drives at this share of the plan's speed."""

    title: str
    pace: float
    has_docks: bool


TRIALS = [
    Trial("3, at the plan's speed", 1, False),
    Trial("3, one a third slower", 2 / 3, False),
    Trial("5, with docks", 1, True),
]


def driving(run: Run) -> None:
    """Every figure comes from the log that the vehicles keep. The trials run side by side."""
    try:
        rig.install()
    except rig.MissingToolError as error:
        raise SystemExit(str(error)) from None
    trials = run.chosen(TRIALS)
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor() as pool:
        (docks := Path(folder, "docks.csv")).write_text(DOCKS)
        kinds = {trial.has_docks for trial in trials}
        plans = {has_docks: office_plan(docks=docks if has_docks else None) for has_docks in kinds}
        logs = list(pool.map(lambda trial: _drive(trial, plans[trial.has_docks]), trials))
    show = run.table(
        "Vehicles", "Inspections due", "Missed", "Errors", "Least distance, m", "Charges", "Least charge"
    )
    for trial, log in zip(trials, logs, strict=True):
        plan = plans[trial.has_docks]
        done = [action for actions in log.actions.values() for action in actions]
        due = _inspections(plan)
        missed = (due - Counter(node for kind, node in done if kind == "noop")).total()
        charges = sum(kind == "startCharging" for kind, _ in done)
        battery = (charges, f"{log.least_charge:.0%}") if trial.has_docks else (None, None)
        show(trial.title, due.total(), missed, len(log.errors), round(log.least_distance, 2), *battery)
        run.target(not missed and not log.errors, f"{trial.title}: every inspection is made, with no error.")
        run.target(log.least_distance >= 2 * plan.graph.radius, f"{trial.title}: no two bodies touch.")
        if trial.has_docks:
            run.target(
                charges > 0 and log.least_charge > 0.01, "They relieve each other, and none runs flat."
            )


def _duration(plan: Strategy) -> float:
    return LAPS * Simulator(plan).lap * plan.graph.tick


def _inspections(plan: Strategy) -> Counter[str]:
    """Count each target's inspections in the plan. In a shift they are due once all roles are filled."""
    first, last = 0, LAPS * Simulator(plan).lap
    if plan.graph.docks:
        relay = Shift(plan, run=RUN, charge=CHARGE, robots=[f"r{dock}" for dock in plan.graph.docks]).relay()
        relay.advance(0)
        first = relay.on_duty
    routes = timetable(plan, duration=1.1 * _duration(plan)).halts
    return Counter(
        one.vertex for route in routes for one in route if one.inspects and first <= one.arrives <= last
    )


def _drive(trial: Trial, plan: Strategy) -> rig.FleetLog:
    graph, flags = plan.graph, ["--duration", str(_duration(plan))]
    fleet = rig.on_their_starts(plan, SPEED)
    if trial.has_docks:
        flags += ["--run", str(RUN), "--charge", str(CHARGE)]
        fleet = [
            rig.SimulatedVehicle(
                f"r{dock}", *graph.positions[dock][:2], SPEED, reach=REACH, charge_seconds=CHARGE
            )
            for dock in graph.docks
        ]
    fleet[0].speed *= trial.pace
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        save_strategy(plan, folder / "strategy.json")
        with (
            rig.mosquitto(folder, rig.free_port()) as broker,
            rig.vehicles(broker, fleet, folder / "log", TIME_LAPSE),
        ):
            command = [*rig.drive_command(folder / "strategy.json", broker, fleet, TIME_LAPSE), *flags]
            environment = os.environ | {"XDG_STATE_HOME": name}
            done = subprocess.run(command, capture_output=True, text=True, env=environment, check=False)
        if done.returncode:
            raise SystemExit(f"{trial.title}: ftrv drive has failed.\n{done.stderr}")
        return rig.read_log(folder / "log")
