"""The names and tags of runs. MLflow's tables and legends cut a name short, so what matters comes first."""

from collections.abc import Collection, Sequence
from typing import Any

from ftrv_pipeline.base.checks import mapping_of, text
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.pipeline.host.versions import VERSIONED
from ftrv_pipeline.pipeline.state.job import Job
from ftrv_pipeline.problem import Problem

_UNSAID = ("tracking.", "resume=", "name=", "tags.", "tags=", "threads=", "hydra", "experiment=repeated")
_SAID_BY_THE_MAP = ("graph=", "graph.path=", "graph.size=")
_SAID_BY_THE_FLEET = ("agent=", "agent.count=")
_TAKEN_TAGS = {
    *(
        f"mlflow.{key}"
        for key in ("runName", "parentRunId", "note.content", "user", "source.name", "source.type")
    ),
    *(f"version.{name}" for name in VERSIONED),
}
_MOST_SITES = 2


def is_telling(override: str) -> bool:
    """Return whether the override says something about what is solved, or how."""
    return not override.lstrip("+").startswith(_UNSAID)


def job_name(problem: Problem, label: Sequence[str], *, is_sweep: bool) -> str:
    """Return the map, the overrides that set the job apart, and the fleet."""
    count = "fewest" if problem.agents.is_auto else problem.agents.count
    fleet = f"({count} {'coordinated' if problem.agents.coordinated else 'autonomous'})"
    words = [word.lstrip("+") for word in label if not word.startswith(_SAID_BY_THE_MAP)]
    if not is_sweep:
        return " ".join(
            [problem.graph.name, fleet, *(w for w in words if not w.startswith(_SAID_BY_THE_FLEET))]
        )
    # The maps of one sweep may share a name, so their overrides stay, at the end.
    return " ".join(
        [problem.graph.name, *words, *(w for w in label if w.startswith(_SAID_BY_THE_MAP)), fleet]
    )


def sweep_name(sites: Collection[str], jobs: Sequence[Job]) -> str:
    """Return the maps, and the keys that vary."""
    shared = set(jobs[0].overrides).intersection(*(job.overrides for job in jobs))
    varied = [word for job in jobs for word in job.overrides if word not in shared]
    keys = ", ".join(dict.fromkeys(word.partition("=")[0].lstrip("+") for word in varied))
    maps = ", ".join(sorted(sites)) if len(sites) <= _MOST_SITES else f"{len(sites)} maps"
    return f"{maps} sweep{' over ' * bool(keys)}{keys}"


def read_tags(key: str, raw: Any) -> dict[str, str]:
    """Return the user's tags. One that the store would refuse or replace is refused here."""
    tags = mapping_of(text)(key, raw)
    for name in tags:
        if name in _TAKEN_TAGS or name.startswith("ftrv.") or not name.strip():
            remedy = (
                "Set the run's name with name=..." if name == "mlflow.runName" else "Choose another name."
            )
            raise InputError(f"{key} has the name {name!r}, which is not yours to set. {remedy}")
    return tags
