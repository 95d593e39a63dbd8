"""Checking every job's settings before anything is started or written."""

import traceback
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from ftrv_pipeline.base.checks import at_least, flag, refuse, text, whole
from ftrv_pipeline.base.errors import FtrvError, InputError
from ftrv_pipeline.base.users_code import UsersCodeError
from ftrv_pipeline.pipeline.config.baseline_settings import with_targets
from ftrv_pipeline.pipeline.config.composition import CONF, Composer, quoted
from ftrv_pipeline.pipeline.config.naming import is_telling, job_name, read_tags, sweep_name
from ftrv_pipeline.pipeline.config.repeat import REPEATED
from ftrv_pipeline.pipeline.config.section import Section
from ftrv_pipeline.pipeline.config.settings import Settings, read_settings
from ftrv_pipeline.pipeline.config.users_class import TARGET, encoded, look_in
from ftrv_pipeline.pipeline.host.passwords import hide_passwords, mask_uri
from ftrv_pipeline.pipeline.state.job import STRATEGY, Job
from ftrv_pipeline.pipeline.state.launch import Launch
from ftrv_pipeline.pipeline.state.store_location import locate_store
from ftrv_pipeline.search.optimisers import Search

_LAUNCH_KEYS = ("hydra", "tracking", "resume", "name", "tags")
_GROUPS = ("graph", "agent", "objective", "optimiser", "case")
_LONGEST_EXPERIMENT = 256
"""The width of the column in MLflow's databases."""


@dataclass(frozen=True)
class CheckedLaunch:
    """A launch and its jobs. A job with bad settings has already failed."""

    launch: Launch
    jobs: list[Job]
    resume: bool
    threads: int | None
    """The most threads that any job asks for, if one does."""
    n_jobs: int
    """How many jobs may run at once on this machine, in joblib's order."""
    batch_size: int | None


def check_launch(composer: Composer) -> CheckedLaunch:
    """Check the settings of every job, and raise an `InputError` if none of them can run."""
    HydraConfig.instance().set_config(composer.master)
    uri, experiment, masking = _tracking(composer)
    folder = Path(str(composer.select("hydra.sweep.dir" if composer.is_sweep else "hydra.run.dir"))).resolve()
    grid = composer.job_overrides()
    if not grid:
        raise InputError("The sweep has no job. Give each key at least one value.")
    shared = set(grid[0]).intersection(*grid) if len(grid) > 1 else set()
    look_in(composer.code_folders)
    jobs, sites = [], set[str]()
    for number, overrides in enumerate(grid):
        telling = [word for word in overrides if word not in shared and is_telling(word)]
        label = " ".join(telling)
        job = Job(
            folder=folder / str(number) if composer.is_sweep else folder,
            number=number,
            name=label or f"job {number}",
            label=label,
            overrides=[*overrides, *masking],
            config={},
        )
        jobs.append(_check(job, telling, composer, folder, sites))
    _refuse_if_hopeless(jobs)
    _refuse_lost_start(jobs)
    resume = flag("resume", composer.select("resume"))
    launch = Launch(
        folder=folder,
        name=sweep_name(sites, jobs) if composer.is_sweep else jobs[0].name,
        command=composer.command,
        is_sweep=composer.is_sweep,
        on_cluster=composer.launcher == "SlurmLauncher",
        store=locate_store(uri),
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


def _tracking(composer: Composer) -> tuple[str | None, str, list[str]]:
    """Return the URI, the experiment, and any override that hides a config file's password from Hydra."""
    section = Section("tracking", composer.select("tracking"))
    uri, experiment = section.optional("uri", text), section.read("experiment", text)
    section.close()
    if not experiment.strip() or len(experiment) > _LONGEST_EXPERIMENT:
        refuse("tracking.experiment", experiment, f"a name of 1 to {_LONGEST_EXPERIMENT} characters")
    masking = []
    if uri is not None and (masked := mask_uri(uri)) != uri:
        composer.master.tracking.uri = masked
        masking.append(f"tracking.uri={quoted(masked)}")
    return uri, experiment, masking


def _check(job: Job, telling: list[str], composer: Composer, home: Path, sites: set[str]) -> Job:
    """Return the job with its settings, name and identity, or failed with the reason.

    Its map joins `sites`.
    """
    try:
        config = composer.job_config(job.overrides, job.number)
        HydraConfig.instance().set_config(config)
        if composer.is_sweep:
            folder = (home / str(composer.select("hydra.sweep.subdir", config))).resolve()
            if not folder.is_relative_to(home) or folder == home:
                raise InputError("hydra.sweep.subdir leads out of the sweep's folder. Give a plain name.")
            job = replace(job, folder=folder)
        job = replace(job, config=_job_settings(composer, config), choices=_choices(config))
        settings = read_settings(job.config)
        problem = settings.problem
        if isinstance(settings.optimiser, Search):
            settings.optimiser.start_for(problem)
        sites.add(problem.graph.name)
        name = composer.select("name", config)
        return replace(
            job,
            name=job_name(problem, telling, is_sweep=composer.is_sweep)
            if name is None
            else text("name", name),
            config=_with_absolute_paths(job.config, settings),
            threads=settings.threads,
            warnings=list(settings.warnings),
            identity=settings.identity,
            tags=read_tags("tags", composer.select("tags", config) or {}),
        )
    except FtrvError as error:
        trace = traceback.format_exception(error.__cause__) if isinstance(error, UsersCodeError) else []
        return replace(job.ended_as("failed", hide_passwords(str(error))), trace="".join(trace))


def _with_absolute_paths(config: Mapping[str, Any], settings: Settings) -> Mapping[str, Any]:
    whole = dict(config)
    for key, (path, *_) in settings.files.items():
        group, _, name = key.partition(".")
        whole[group] = {**whole[group], name: str(path)}
    return whole


def _refuse_lost_start(jobs: Sequence[Job]) -> None:
    """Refuse a start that lies in a job's own folder, which is cleared before any job reads it."""
    replaced = {job.folder / STRATEGY for job in jobs}
    for job in jobs:
        start = None if job.is_over else job.config["optimiser"].get("start")
        if isinstance(start, str) and Path(start).resolve() in replaced:
            raise InputError(
                f"optimiser.start is {start}, which this launch would replace. Copy it elsewhere first,"
                " or choose another hydra.run.dir or hydra.sweep.dir."
            )


def _choices(config: DictConfig) -> dict[str, str]:
    """Return the name that was chosen in each group.

    A case, an experiment or `--repeat` may have replaced what one of our own files says. The config then has
    the true name.
    """
    chosen = {key: name for key, name in config.hydra.runtime.choices.items() if key in _GROUPS and name}
    for group, name in chosen.items():
        if group != "case" and (name == REPEATED or (CONF / group / f"{name}.yaml").exists()):
            section = config.get(group)
            names = (section.get(key) for key in (TARGET, "kind", "name") if isinstance(section, DictConfig))
            chosen[group] = str(next(filter(None, names), name))
    return chosen


def _job_settings(composer: Composer, config: DictConfig) -> Mapping[str, Any]:
    """Return the keys that belong to the job, resolved, and in a form that JSON keeps."""
    settings = {str(key): composer.select(str(key), config) for key in config if key not in _LAUNCH_KEYS}
    if isinstance(graph := settings.get("graph"), dict) and "arguments" in graph:
        graph["arguments"] = encoded("graph.arguments", graph["arguments"])
    settings["optimiser"] = encoded("optimiser", settings.get("optimiser"))
    settings["baselines"] = encoded("baselines", with_targets(settings.get("baselines")))
    return settings


def _refuse_if_hopeless(jobs: Sequence[Job]) -> None:
    if all(job.is_over for job in jobs):
        causes = {job.cause: job.label for job in reversed(jobs)}
        if len(causes) == 1:
            raise InputError(jobs[0].cause)
        lines = "".join(f"\n  {label}: {cause}" for cause, label in reversed(causes.items()))
        raise InputError(f"No job of the sweep can run.{lines}")
    if len({job.folder for job in jobs}) < len(jobs):
        raise InputError("hydra.sweep.subdir gives two jobs the same folder. Put ${hydra.job.num} in it.")
