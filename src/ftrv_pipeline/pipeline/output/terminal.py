"""What the user sees: progress on standard error, then the results on standard output."""

import sys
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from ftrv_pipeline.pipeline.host.passwords import hide_passwords
from ftrv_pipeline.pipeline.output.summary import JobOutcome
from ftrv_pipeline.pipeline.state.job import Job, read_pulse

_COLUMNS = {
    "value": "value",
    "et_max": "ET",
    "sd_max": "sd",
    "et_r_max": "ET fault",
    "routes_value": "routes",
    "lower_bound": "bound",
}
_COLLISIONS = (
    "Agents can collide in these plans, and each job.json says where. To keep them apart, set"
    " agent.clearance to the time that must lie between them, 0 or more."
)
_REDRAW_SECONDS = 0.25
_LOG_LINE_SECONDS = 30.0
_MOST_BARS = 8


class Terminal:
    """The display of progress. It draws bars on a terminal, and elsewhere prints a line now and then."""

    def __init__(self) -> None:
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False)
        self._live: Live | None = None
        self._started = self._shown = time.monotonic()

    def say(self, message: str) -> None:
        """Print a line of news. A terminal that has gone does not stop the work."""
        with suppress(OSError):
            if self._live is None:
                print(hide_passwords(message), file=sys.stderr, flush=True)
            else:
                self._console.print(hide_passwords(message), soft_wrap=True)

    def announce(self, job: Job, over: int, total: int) -> None:
        """Tell of a job of a sweep that has just ended."""
        result = job.result()
        news = f"{job.status}. {job.cause}"
        if result is not None:
            news = f"{'stopped at ' * (job.status == 'stopped')}value {_figure(result.value)}"
        self.say(f"[{over}/{total}] {job.label or job.name}: {news}")

    def show_progress(self, jobs: Sequence[Job]) -> None:
        """Show the progress if it is time to. This may be called often."""
        now, interactive = time.monotonic(), self._console.is_interactive
        if now - self._shown < (_REDRAW_SECONDS if interactive else _LOG_LINE_SECONDS):
            return
        self._shown = now
        # A job whose worker died stays "running" until its turn comes again, but its pulse stops.
        running = [
            (job, pulse)
            for job in jobs
            if job.status == "running"
            and (pulse := read_pulse(job.folder))
            and time.time() - pulse.time < _LOG_LINE_SECONDS
        ]
        over = sum(job.is_over for job in jobs)
        head = f"{now - self._started:.0f} s" + (
            f", {over} of {len(jobs)} jobs over" if len(jobs) > 1 else ""
        )
        if not interactive:
            parts = [f"job {job.number} {pulse.headway}" for job, pulse in running[:_MOST_BARS]]
            self.say("; ".join([head, *parts]))
            return
        bars = Table.grid(padding=(0, 1))
        for job, pulse in running[:_MOST_BARS]:
            name = Text(job.label or job.name, no_wrap=True, overflow="ellipsis")
            bars.add_row(name, ProgressBar(1.0, pulse.done, width=24), Text(pulse.headway, no_wrap=True))
        with suppress(OSError):
            if self._live is None:
                self._live = Live(console=self._console, transient=True, auto_refresh=False)
                self._live.start()
            self._live.update(Group(bars, Text(head)), refresh=True)

    def end_progress(self) -> None:
        """Take the bars away."""
        live, self._live = self._live, None
        if live is not None:
            with suppress(OSError):
                live.stop()


def describe(outcomes: Sequence[JobOutcome], *, is_sweep: bool) -> str:
    """Return the table of results, the summary of each plan, and every failure and warning."""
    solved = [(outcome.job, outcome.result) for outcome in outcomes if outcome.result is not None]
    rows = [["#", "job", *_COLUMNS.values(), "seconds", "plan"]]
    for job, result in solved:
        # A result file has null both for an endless wait and for a figure that does not apply.
        waits = ["value", "et_max", "sd_max", *["et_r_max"] * (job.config["agent"]["count"] > 1)]
        figures = [_figure(result.figures[key], "inf" if key in waits else "-") for key in _COLUMNS]
        notes = ["stopped early"] * (job.status == "stopped") + ["time limit"] * (
            result.status == "time_limit"
        )
        notes += ["some figures are upper bounds"] * (not result.exact)
        if (clearance := job.config["agent"].get("clearance")) is not None:
            gap = f"{clearance:g} {result.unit}".strip()
            notes.append("can collide" if job.fails_proof else f"proved free of collisions, {gap} apart")
        summary = "; ".join([result.summary, *notes])
        rows.append([str(job.number), job.label, *figures, f"{result.seconds:.1f}", summary])
    lines = []
    if solved and is_sweep:
        lines += [*_align([row[:-1] for row in rows], left=1), ""]
        plans: dict[str, list[str]] = {}
        for row in rows[1:]:
            plans.setdefault(row[-1], []).append(row[0])
        lines += [f"#{', '.join(numbers)}: {plan}" for plan, numbers in plans.items()]
    elif solved:
        lines += [*_align([row[2:-1] for row in rows]), "", f"Plan: {rows[1][-1]}"]
    if units := {result.unit for _, result in solved} - {""}:
        lines.append(f"Unit of time: {', '.join(sorted(units))}")
    lines += _troubles([outcome.job for outcome in outcomes], is_sweep=is_sweep)
    counts = Counter("not started" if item.job.status == "waiting" else item.job.status for item in outcomes)
    reused = sum(outcome.job.reused for outcome in outcomes)
    if is_sweep or reused:
        tally = ", ".join(f"{count} {status}" for status, count in sorted(counts.items()))
        lines.append(f"Jobs: {tally}" + (f" ({reused} reused from an earlier launch)" if reused else ""))
    return hide_passwords("\n".join(lines))


def _troubles(jobs: Sequence[Job], *, is_sweep: bool) -> list[str]:
    lines = []
    warned: dict[str, list[str]] = {}
    for job in jobs:
        if job.status == "failed" or (job.status == "stopped" and not job.result()):
            lines.append(
                f"{job.status.upper()} {f'#{job.number} {job.label}: ' if is_sweep else ''}{job.cause}"
            )
        for warning in job.warnings:
            warned.setdefault(warning, []).append(str(job.number))
    colliding = [job for job in jobs if job.collisions]
    if colliding:
        is_alike = len({job.collisions for job in colliding}) == 1
        warned[colliding[0].collisions if is_alike else _COLLISIONS] = [str(job.number) for job in colliding]
    for warning, numbers in warned.items():
        lines.append(
            f"WARNING {'' if len(numbers) == len(jobs) else '#' + ', '.join(numbers) + ': '}{warning}"
        )
    return lines


def _align(rows: Sequence[Sequence[str]], left: int | None = None) -> list[str]:
    """Return the rows as aligned columns. All are flush right, except for column `left`."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if column == left else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    ]


def _figure(value: float | None, absent: str = "inf") -> str:
    return absent if value is None else f"{value:.6g}"
