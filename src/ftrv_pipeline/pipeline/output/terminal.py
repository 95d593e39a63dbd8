"""The news and the progress that a launch shows on standard error while its jobs run."""

import sys
import time
from collections.abc import Sequence
from contextlib import suppress

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from ftrv_pipeline.pipeline.host.passwords import hide_passwords
from ftrv_pipeline.pipeline.output.results import figure_text
from ftrv_pipeline.pipeline.state.job import Job, read_pulse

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
            news = f"{'stopped at ' * (job.status == 'stopped')}value {figure_text(result.value)}"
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
