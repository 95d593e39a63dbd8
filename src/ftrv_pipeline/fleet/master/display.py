"""What a person sees while the vehicles drive: a line for each vehicle, and a notice for each event."""

import math
import shutil
import sys
import time

from ftrv_pipeline.fleet.itinerary import time_of
from ftrv_pipeline.fleet.master.master import Master
from ftrv_pipeline.fleet.master.states import printable

REDRAW = 0.25
"""A terminal's lines are drawn again after this many seconds."""
LOG_AGAIN = 2.0
"""Where the output is no terminal, the lines that have changed are printed after this many seconds."""


def status_lines(master: Master) -> list[str]:
    """Return a line for each vehicle: its place in the plan, its last node, its charge and what it does."""
    lines, names = [], master.builder.robots
    for robot, vehicle in enumerate(master.vehicles):
        state, blocker = vehicle.state, master.waits_for[robot]
        if incident := master.incidents[robot]:
            doing = incident
        elif state and state.driving:
            doing = "drives"
        elif state and state.charging:
            doing = "charges"
        elif state and (running := [kind for kind, status in state.actions.values() if status == "RUNNING"]):
            doing = f"does {printable(running[0]) or 'an action'}"
        else:
            doing = "stands" if blocker is None else f"waits for {names[blocker]}"
        reached = f"{time_of(master.graph, max(vehicle.clock, 0)):.1f} {master.graph.unit}".strip()
        node = printable(state.last_node[1]) if state else ""
        charge = f"{state.charge:.0%}" if state and state.charge is not None else ""
        lines.append(
            f"{names[robot]:<{max(map(len, names))}}  {reached:>11}  {node:<16} {charge:>4}  {doing}"
        )
    return lines


class LiveDisplay:
    """Notices go to standard error, and stay. On a terminal the vehicles' lines are redrawn below them."""

    def __init__(self) -> None:
        self._is_terminal = sys.stdout.isatty()
        self._shown: list[str] = []
        self._shown_at = -math.inf

    def say(self, notice: str) -> None:
        """Print a notice with the time of day."""
        self._erase()
        print(f"{time.strftime('%H:%M:%S')} {notice}", file=sys.stderr, flush=True)

    def show(self, master: Master, now: float) -> None:
        """Bring the vehicles' lines up to date, unless that was done a moment ago."""
        if now - self._shown_at < (REDRAW if self._is_terminal else LOG_AGAIN) or not master.vehicles:
            return
        lines = status_lines(master)
        self._erase()
        if self._is_terminal:
            # A line that wraps or scrolls away could not be erased.
            width, height = shutil.get_terminal_size()
            lines = [line[: width - 1] for line in lines[: height - 1]]
        print("".join(f"{line}\n" for line in lines if line not in self._shown), end="", flush=True)
        self._shown, self._shown_at = lines, now

    def _erase(self) -> None:
        if self._is_terminal and self._shown:
            print(f"\r\x1b[{len(self._shown)}A\x1b[J", end="", flush=True)
            self._shown = []
