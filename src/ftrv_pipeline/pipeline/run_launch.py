"""A launch from start to end: prepare the folders, run the jobs, write the summary, and log it all."""

import sys
from collections.abc import Sequence
from contextlib import suppress

from omegaconf import OmegaConf

from ftrv_pipeline.base.atomic import write_atomically
from ftrv_pipeline.base.errors import FtrvError
from ftrv_pipeline.pipeline.config.composition import Composer
from ftrv_pipeline.pipeline.config.preflight import CheckedLaunch
from ftrv_pipeline.pipeline.host.passwords import hide_passwords
from ftrv_pipeline.pipeline.output.results import describe
from ftrv_pipeline.pipeline.output.summary import write_sweep_files
from ftrv_pipeline.pipeline.output.terminal import Terminal
from ftrv_pipeline.pipeline.resume import History, other_versions, prepare, recall
from ftrv_pipeline.pipeline.state.job import Job, JobOutcome
from ftrv_pipeline.pipeline.state.launch import PERMIT, Launch, list_launch, load_launch, occupy
from ftrv_pipeline.pipeline.state.store_location import OUTPUTS, experiment_page, ftrv_command, short_path
from ftrv_pipeline.pipeline.supervisor import JobBoard, Signals, Supervisor
from ftrv_pipeline.pipeline.tracking.connection import PATIENCE, StoreError
from ftrv_pipeline.pipeline.tracking.live_upload import LiveUploader
from ftrv_pipeline.pipeline.tracking.sync import is_settled
from ftrv_pipeline.pipeline.workers.launchers import JobLauncher

_PATIENCE_BY_SIGNALS = (PATIENCE, 3.0, 0.0)
"""At the end, a silent store is waited for so many seconds after no stop signal, after one and after two."""


def execute(composer: Composer, checked: CheckedLaunch) -> int:
    """Run the launch. Return 0 if all jobs finished, 1 if not, or 128 plus the signal that stopped it."""
    launch, terminal, signals = checked.launch, Terminal(), Signals()
    history = recall(checked, OUTPUTS, terminal.say) if checked.resume else History()
    with occupy(launch.folder), signals.caught(hangup=not launch.on_cluster):
        jobs = _set_up(composer, checked, history, terminal)
        launcher = JobLauncher(composer, checked, sum(not job.is_over for job in jobs))
        terminal.say(_opening(launch, jobs, launcher, checked.threads))
        warnings = [warning for job in checked.jobs for warning in job.warnings]
        for warning in dict.fromkeys(filter(None, [other_versions(jobs), *warnings])):
            terminal.say(f"WARNING {warning}")
        uploader = LiveUploader(launch, terminal.say)

        def on_change(job: Job) -> None:
            uploader.report(job)
            if job.status == "running" and job.attempts > 1:
                terminal.say(f"Job {job.number} lost its worker, and continues in a new one.")
            if job.is_over and launch.is_sweep and not job.reused:
                terminal.announce(job, len(jobs) - len(board.unfinished), len(jobs))

        board = JobBoard(jobs, on_change)
        for job in jobs:
            uploader.report(job)
            if job.status == "failed":
                terminal.say(f"Job {job.number} ({job.label}) cannot run: {job.cause}")
        try:
            with launcher.announced():
                supervisor = Supervisor(launch, board, launcher, terminal, signals)
                supervisor.run(checked.batch_size)
        finally:
            terminal.end_progress()
        launch = launch.concluded(board.jobs)
        all_written = _sum_up(launch, board.jobs, terminal)
        rescued = [job.folder for job in board.jobs if not job.folder.is_relative_to(launch.folder)]
        try:
            uploader.close(launch, lambda: _PATIENCE_BY_SIGNALS[min(len(signals.received), 2)])
            _print(f"Runs:  {_how_to_browse(launch, uploader.experiment_id)}")
        except StoreError as error:
            command = ftrv_command("sync", *map(short_path, [launch.folder, *rescued]))
            terminal.say(
                f"WARNING Not all was logged to {launch.store.uri}: {error}.\n"
                f"The files are kept. To log them later, run: {command}"
            )
    if launch.status == "stopped":
        terminal.say("To continue, run the same command with resume=true.")
    if signals.received:
        return 128 + signals.received[0]
    return 0 if launch.status == "finished" and all_written and not rescued else 1


def _set_up(composer: Composer, checked: CheckedLaunch, history: History, terminal: Terminal) -> list[Job]:
    launch = checked.launch
    earlier = load_launch(launch.folder)
    if earlier is not None and not checked.resume and not is_settled(earlier):
        terminal.say(
            f"WARNING {short_path(launch.folder)} has results that were never logged; they are replaced."
        )
    launch.save()
    try:
        list_launch(launch, OUTPUTS)
    except FtrvError as error:
        terminal.say(f"WARNING {error} ftrv sync will need to be given this launch's folder.")
    if launch.is_sweep:
        write_atomically(launch.folder / "multirun.yaml", hide_passwords(OmegaConf.to_yaml(composer.master)))
    jobs = [prepare(job, history) for job in checked.jobs]
    write_atomically(launch.folder / PERMIT, "")
    return jobs


def _opening(launch: Launch, jobs: Sequence[Job], launcher: JobLauncher, threads: int | None) -> str:
    threads = threads or launcher.threads
    share = f"{threads} thread{'s' * (threads != 1)}"
    if not launch.is_sweep:
        return f"{launch.name}: {'finished before' if jobs[0].reused else f'searching with {share}'}"
    reused, waiting = sum(job.reused for job in jobs), sum(not job.is_over for job in jobs)
    where = "on Slurm" if launch.on_cluster else f"{launcher.workers} at a time with {share} each"
    parts = [f"{reused} finished before"] * bool(reused) + [f"{waiting} to run, {where}"] * bool(waiting)
    return f"Sweep of {len(jobs)} in {short_path(launch.folder)}: {', '.join(parts)}"


def _sum_up(launch: Launch, jobs: Sequence[Job], terminal: Terminal) -> bool:
    """Print the results and write the sweep's files. Returns whether the files were all written."""
    outcomes = [JobOutcome(job, job.result()) for job in jobs]
    if launch.is_sweep or jobs[0].status != "failed":
        _print(f"\n{describe(outcomes, is_sweep=launch.is_sweep)}")
    else:
        terminal.say(f"error: {jobs[0].cause}")
    _print(f"Files: {short_path(launch.folder if launch.is_sweep else jobs[0].folder)}")
    try:
        launch.save()
        if launch.is_sweep:
            write_sweep_files(launch.folder, outcomes)
    except Exception as error:
        terminal.say(f"WARNING The summary was not all written; the jobs' own files stand. {error}")
        return False
    return True


def _how_to_browse(launch: Launch, experiment_id: str | None) -> str:
    if launch.store.uri.startswith("http") and experiment_id is not None:
        return experiment_page(launch.store.uri, experiment_id)
    return f"{launch.store.command('ui')}   (experiment {launch.experiment})"


def _print(message: str) -> None:
    with suppress(OSError):
        print(message, file=sys.stdout, flush=True)
