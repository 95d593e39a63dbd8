"""`resume=true`: finding what earlier launches did of this one's jobs, and filling the jobs' folders."""

import shutil
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from ftrv_pipeline.base.errors import FtrvError
from ftrv_pipeline.pipeline.config.preflight import CheckedLaunch
from ftrv_pipeline.pipeline.config.settings import read_settings
from ftrv_pipeline.pipeline.config.users_class import code_versions
from ftrv_pipeline.pipeline.host.background import in_background
from ftrv_pipeline.pipeline.host.versions import versions
from ftrv_pipeline.pipeline.state.job import (
    CHECKPOINT,
    GROWING_CURVE,
    INPUTS,
    LOGGED,
    PRODUCTS,
    PULSE,
    RESULT,
    STRATEGY,
    Job,
    load_job,
)
from ftrv_pipeline.pipeline.state.launch import listed_launches, load_launch, vacant, withdraw_permit
from ftrv_pipeline.pipeline.tracking.connection import StoreError, await_store
from ftrv_pipeline.pipeline.tracking.store import Run, Store
from ftrv_pipeline.pipeline.tracking.sync import close_dead_runs, is_settled, sync_launch
from ftrv_pipeline.pipeline.tracking.upload import IDENTITY, TOKEN


@dataclass
class History:
    """What is known of earlier jobs. It is empty without `resume`."""

    jobs: dict[str, list[Job]] = field(default_factory=dict)
    """The earlier jobs in the folders of this machine, by their identity, the oldest first."""
    store: Store | None = None
    """The store is None if it is out of reach. The folders must then do."""
    runs: dict[str, Run] = field(default_factory=dict)
    """The newest finished run of each identity."""


def recall(checked: CheckedLaunch, outputs: Path, warn: Callable[[str], None]) -> History:
    """Bring the store up to date with the launches that died, and see what it then holds."""
    ours = checked.launch
    wanted = {job.identity for job in checked.jobs}
    known = {
        launch.token: launch for launch in [*listed_launches(outputs), load_launch(ours.folder)] if launch
    }
    launches = [
        item for item in known.values() if (item.store, item.experiment) == (ours.store, ours.experiment)
    ]
    for launch in launches:
        if launch.on_cluster and {job.identity for job in launch.jobs()} <= wanted:
            with vacant(launch.folder) as is_vacant:
                if is_vacant:  # Its jobs may have outlived it, and this launch takes them over.
                    withdraw_permit(launch.folder)

    def consult() -> History:
        store = Store(ours.store, ours.experiment)
        for launch in launches:
            if not is_settled(launch):
                sync_launch(launch, store)
        close_dead_runs(store)
        runs: dict[str, Run] = {}
        for run in store.find(status="FINISHED"):
            if run.tags.get(IDENTITY) in wanted:
                runs.setdefault(run.tags[IDENTITY], run)
        return History(store=store, runs=runs)

    try:
        history = await_store(in_background(consult))
    except StoreError as error:
        warn(f"Cannot read {ours.store.uri}: {error}. Resuming from the files in {outputs} alone.")
        history = History()
    for launch in launches:
        for job in launch.jobs():
            if job.identity in wanted:
                history.jobs.setdefault(job.identity, []).append(job)
    return history


def prepare(job: Job, history: History) -> Job:
    """Set up the job's folder, with an earlier result or checkpoint if there is one, and save the job."""
    earlier = [] if job.is_over else history.jobs.get(job.identity, [])
    # An earlier launch's folder may be this launch's too, and another job may have taken it by now.
    earlier = [old for old in earlier if (now := load_job(old.folder)) and now.token == old.token]
    try:
        job = _reuse(job, earlier, history) or _start_afresh(job, earlier)
    except OSError as error:
        raise FtrvError(f"Cannot prepare {job.folder}: {error.strerror}. Free some space there.") from error
    job.save()
    return job


def other_versions(jobs: Sequence[Job]) -> str | None:
    """Return a line on the reused results that other code than today's has made, if there are any."""
    reused = [(job, result) for job in jobs if job.reused and (result := job.result())]
    makers = [maker for job, result in reused if (maker := _other_maker(job, result.versions))]
    if not makers:
        return None
    return (
        f"{len(makers)} of {len(reused)} reused results {'is' if len(makers) == 1 else 'are'} from another"
        f" version ({'; '.join(dict.fromkeys(makers))}). Leave out resume=true to compute afresh."
    )


def _other_maker(job: Job, then: Mapping[str, str]) -> str:
    now, ours = versions(), "ftrv-pipeline"
    if then.get(ours) != now.get(ours):
        return f"{ours} {then.get(ours, 'of unknown version')}, now {now.get(ours)}"
    if "commit" in then and "commit" in now and then["commit"] != now["commit"]:
        return f"commit {then['commit']:.7}, now {now['commit']:.7}"
    # The classes come from this launch's own config. The result gives only digests.
    classes = code_versions(job.config).items()
    edited = [names for key, (names, digest) in classes if then.get(key, digest) != digest]
    return f"the file of {' or '.join(edited)} has changed" if edited else ""


def _reuse(job: Job, earlier: list[Job], history: History) -> Job | None:
    """Return the job as finished, with the files of an earlier one from a folder or the store, if any."""
    run = None if job.is_over else history.runs.get(job.identity)
    if history.store is not None and run is None:
        return None
    whole = [old for old in earlier if _is_whole(old) and (run is None or old.token == run.tags[TOKEN])]
    done = whole[-1] if whole else None
    if done is not None:
        _copy(done.folder, job.folder, (*PRODUCTS, INPUTS))
    elif history.store is not None and run is not None:
        _clear(job.folder)
        with suppress(StoreError):
            await_store(in_background(partial(history.store.download, run, job.folder)))
            done = load_job(job.folder)
    if done is None or done.identity != job.identity or not _is_whole(replace(done, folder=job.folder)):
        return None
    kept = ("token", "attempts", "threads", "warnings", "collisions", "started", "ended")
    job = replace(job, **{name: getattr(done, name) for name in kept}, status="finished", reused=True)
    if (fault := _fault_of_plan(job)) is None:
        return job
    warning = f"The reused plan is not safe: {fault}. It should be planned again, without resume=true."
    return replace(job, warnings=list(dict.fromkeys([*job.warnings, warning])), fails_proof=True)


def _fault_of_plan(job: Job) -> str | None:
    """Return how a saved plan fails today's proof.

    Earlier releases knew no bodies, zones or bans on halting.
    """
    if job.config["agent"].get("clearance") is None and not job.config["graph"].get("dwell"):
        return None
    from ftrv_pipeline.formats.strategy_file import load_strategy
    from ftrv_pipeline.strategies.conflict_words import breach

    problem = read_settings(job.config).problem
    try:
        saved = load_strategy(job.folder / STRATEGY)
    except FtrvError as error:
        return str(error).rstrip(".")
    steps = (
        step
        for team in saved.teams
        for state, moves in team.rules.items()
        for move in moves
        for step in zip(state.at, move.to, strict=True)
    )
    if halts := [at for at, to in steps if at == to and at in problem.graph.no_halt]:
        return f"an agent halts at {halts[0]!r}, which the map forbids"
    graph = replace(saved.graph, radius=problem.graph.radius, zones=problem.graph.zones)
    return breach(replace(saved, graph=graph), problem.agents.clearance)


def _start_afresh(job: Job, earlier: list[Job]) -> Job:
    """Clear the job's folder, and give it the latest checkpoint of an earlier attempt, if there is one."""
    saved = [old.folder for old in earlier if (old.folder / CHECKPOINT).exists()]
    if saved and saved[-1] == job.folder:
        _clear(job.folder, keep=CHECKPOINT)
    elif saved:
        _copy(saved[-1], job.folder, [CHECKPOINT])
    else:
        _clear(job.folder)
    return job


def _is_whole(job: Job) -> bool:
    """Return whether the job finished, and its folder still has the plan and every figure."""
    with suppress(FtrvError):
        result = job.result() if job.status == "finished" and (job.folder / STRATEGY).is_file() else None
        return result is not None and not job.lacks_baselines(result)
    return False


def _copy(source: Path, folder: Path, names: Iterable[str]) -> None:
    if source != folder:
        _clear(folder)
        for name in names:
            if (source / name).is_dir():
                shutil.copytree(source / name, folder / name, dirs_exist_ok=True)
            elif (source / name).exists():
                shutil.copyfile(source / name, folder / name)


def _clear(folder: Path, keep: str = "") -> None:
    """Remove what an earlier job left in a folder that is used again, lest it pass for this job's."""
    folder.mkdir(parents=True, exist_ok=True)
    if load_job(folder) is not None or (folder / RESULT).exists():
        for name in {*PRODUCTS, CHECKPOINT, PULSE, GROWING_CURVE, LOGGED} - {keep}:
            (folder / name).unlink(missing_ok=True)
