"""Checking every job's settings before anything is started, imported or written."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from ftrv_pipeline.checks import at_least, flag, mapping_of, refuse, text, whole
from ftrv_pipeline.errors import FtrvError, InputError
from ftrv_pipeline.pipeline.config.composition import Composer, quoted
from ftrv_pipeline.pipeline.config.section import Section
from ftrv_pipeline.pipeline.config.settings import read_settings
from ftrv_pipeline.pipeline.host.passwords import hide_passwords, mask_uri
from ftrv_pipeline.pipeline.state.job import Job
from ftrv_pipeline.pipeline.state.launch import Launch
from ftrv_pipeline.pipeline.state.store_location import StoreLocation, locate_store

_LAUNCH_KEYS = ("hydra", "tracking", "resume", "name", "tags")
_UNSAID = ("tracking.", "resume=", "name=", "tags.", "threads=", "hydra")


@dataclass(frozen=True)
class CheckedLaunch:
    """A launch and its jobs. A job with bad settings has already failed."""

    launch: Launch
    jobs: list[Job]
    resume: bool
    threads: int | None
    """The most threads that any job asks for, if one does."""
    n_jobs: int
    """How many jobs may run at once on this machine, in joblib's terms."""
    batch_size: int | None


def check_launch(composer: Composer) -> CheckedLaunch:
    """Raises InputError if no job at all can run."""
    HydraConfig.instance().set_config(composer.master)
    store, experiment, masking = _tracking(composer)
    folder = Path(str(composer.select("hydra.sweep.dir" if composer.is_sweep else "hydra.run.dir"))).resolve()
    grid = composer.job_overrides()
    if not grid:
        raise InputError("The sweep has no job. Give each key at least one value.")
    shared = set(grid[0]).intersection(*grid) if len(grid) > 1 else set()
    jobs = []
    for number, overrides in enumerate(grid):
        label = " ".join(word for word in overrides if word not in shared and _is_telling(word))
        job = Job(
            folder=folder / str(number) if composer.is_sweep else folder,
            number=number,
            name=label or f"job {number}",
            label=label,
            overrides=[*overrides, *masking],
            config={},
        )
        jobs.append(_check(job, composer, folder))
    _refuse_if_hopeless(jobs)
    resume = flag("resume", composer.select("resume"))
    said = " ".join(filter(_is_telling, composer.task_overrides))
    launch = Launch(
        folder=folder,
        name=f"sweep {said}".strip() if composer.is_sweep else jobs[0].name,
        command=composer.command,
        is_sweep=composer.is_sweep,
        on_cluster=composer.launcher == "SlurmLauncher",
        store=store,
        experiment=experiment,
        job_folders=[str(job.folder.relative_to(folder)) for job in jobs],
    )
    threads = max((job.threads for job in jobs if job.threads), default=None)
    batch_size = composer.select("hydra.sweeper.max_batch_size")
    if batch_size is not None:
        at_least(1, whole)("hydra.sweeper.max_batch_size", batch_size)
    return CheckedLaunch(launch, jobs, resume, threads, _n_jobs(composer), batch_size)


def _n_jobs(composer: Composer) -> int:
    if composer.launcher != "JoblibLauncher":
        return -1 if composer.launcher == "LocalLauncher" else 1
    n_jobs: int = composer.select("hydra.launcher.n_jobs")
    return n_jobs or refuse("hydra.launcher.n_jobs", 0, "a number of workers, or -1 for all cores")


def _tracking(composer: Composer) -> tuple[StoreLocation, str, list[str]]:
    """The store, the experiment, and the override that keeps a config file's password from Hydra's copies."""
    section = Section("tracking", composer.select("tracking"))
    uri, experiment = section.optional("uri", text), section.read("experiment", text)
    section.close()
    if not experiment.strip():
        raise InputError("tracking.experiment is empty. Give a name.")
    masking = []
    if uri is not None and (masked := mask_uri(uri)) != uri:
        composer.master.tracking.uri = masked
        masking.append(f"tracking.uri={quoted(masked)}")
    return locate_store(uri), experiment, masking


def _check(job: Job, composer: Composer, home: Path) -> Job:
    """The job with its folder, settings, name and identity, or failed with the reason."""
    try:
        config = composer.job_config(job.overrides, job.number)
        HydraConfig.instance().set_config(config)
        if composer.is_sweep:
            folder = (home / str(composer.select("hydra.sweep.subdir", config))).resolve()
            if not folder.is_relative_to(home) or folder == home:
                raise InputError("hydra.sweep.subdir leads out of the sweep's folder. Give a plain name.")
            job = replace(job, folder=folder)
        job = replace(job, config=_job_settings(composer, config))
        settings = read_settings(job.config)
        problem = settings.problem
        name = composer.select("name", config)
        files = {key: str(path) for key, path in settings.files.items()}
        team = f"{problem.agents.count} {'coordinated' if problem.agents.coordinated else 'autonomous'}"
        # The label comes first, since MLflow's tables and legends cut names short.
        place = f"{problem.graph.name}, {team}"
        usual = f"{job.label} ({place})" if job.label else place
        return replace(
            job,
            name=usual if name is None else text("name", name),
            config={**job.config, "graph": {**job.config["graph"], **files}},
            threads=settings.threads,
            warnings=list(settings.warnings),
            identity=settings.identity,
            tags=mapping_of(text)("tags", composer.select("tags", config) or {}),
        )
    except FtrvError as error:
        return job.ended_as("failed", hide_passwords(str(error)))


def _job_settings(composer: Composer, config: DictConfig) -> Mapping[str, Any]:
    return {str(key): composer.select(str(key), config) for key in config if key not in _LAUNCH_KEYS}


def _refuse_if_hopeless(jobs: Sequence[Job]) -> None:
    if all(job.is_over for job in jobs):
        causes = {job.cause: job.label for job in reversed(jobs)}
        if len(causes) == 1:
            raise InputError(jobs[0].cause)
        lines = "".join(f"\n  {label}: {cause}" for cause, label in reversed(causes.items()))
        raise InputError(f"No job of the sweep can run.{lines}")
    if len({job.folder for job in jobs}) < len(jobs):
        raise InputError("hydra.sweep.subdir gives two jobs the same folder. Put ${hydra.job.num} in it.")


def _is_telling(override: str) -> bool:
    return not override.lstrip("+").startswith(_UNSAID)
