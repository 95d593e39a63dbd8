"""Plan a patrol of the example office, and drive it with three simulated vehicles over a real broker.

    python -m examples.drive_demo

It needs mosquitto, node and npm, and installs the vehicles with npm on its first run. Everything listens on
this machine only. Ctrl-C stops it early.
"""

import shlex
import signal
import subprocess
import sys
from pathlib import Path

import ftrv_pipeline as ftrv
from examples import simulated_fleet as rig

OFFICE = Path(__file__).with_name("office.yaml")
SPEED, TIME_LAPSE, DURATION = 0.5, 10, 400
"""The vehicles drive at half a metre a second, for about one lap, and time runs ten times as fast."""


def office_plan(**more: object) -> ftrv.Strategy:
    """Return the fixed routes for the office of the README. The keywords go to `read_map`."""
    graph = ftrv.read_map(OFFICE, speed=SPEED, dwell=5, **more)
    problem = ftrv.Problem(graph, ftrv.Agents(3, clearance=3), ftrv.Objective(alpha=0.5))
    return ftrv.synthesise(problem, ftrv.Routes()).strategy


def main(folder: Path) -> int:
    """Run the demo with its files in a folder, and return the exit code of `ftrv drive`."""
    rig.install()
    print("Planning a patrol of the office for three robots.", flush=True)
    strategy = office_plan()
    plan, visits, log = (folder / name for name in ("strategy.json", "visits.csv", "vehicles.jsonl"))
    ftrv.save_strategy(strategy, plan)
    visits.unlink(missing_ok=True)
    fleet = rig.on_their_starts(strategy, SPEED)
    with rig.mosquitto(folder, rig.free_port()) as broker, rig.vehicles(broker, fleet, log, TIME_LAPSE):
        command = rig.drive_command(plan, broker, fleet, TIME_LAPSE)
        command += ["--duration", str(DURATION), "--visits", str(visits)]
        print(f"\n{shlex.join(['ftrv', *command[1:]])}\n", flush=True)
        # Ctrl-C is for `ftrv drive`, which needs the broker and the vehicles while it stops them.
        signal.signal(signal.SIGINT, lambda *_: None)
        code = subprocess.run(command, check=False).returncode
    logged = rig.read_log(log)
    print(
        f"\nBy their own log, the vehicles made {sum(map(len, logged.actions.values()))} inspections, had"
        f" {len(logged.errors)} errors, and kept {logged.least_distance:.2f} m apart, where"
        f" {2 * strategy.graph.radius:g} m would be touching."
        f"\nTo compare their visits with the plan: ftrv compare {plan} --visits {visits}"
    )
    return code


if __name__ == "__main__":
    try:
        sys.exit(main(Path("outputs/demo")))
    except rig.MissingToolError as error:
        sys.exit(str(error))
