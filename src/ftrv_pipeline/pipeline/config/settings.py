"""A job's config as typed, checked values. Nothing below the pipeline sees the raw config."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ftrv_pipeline.base.checks import (
    at_least,
    is_number,
    list_of,
    mapping_of,
    number,
    one_of,
    refuse,
    text,
    whole,
)
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.pipeline.config.baseline_settings import read_baselines
from ftrv_pipeline.pipeline.config.graph_settings import GRAPH_FILE_KEYS, read_graph
from ftrv_pipeline.pipeline.config.identity import counted_fields, digest
from ftrv_pipeline.pipeline.config.optimiser_settings import OptimiserSettings, read_optimiser
from ftrv_pipeline.pipeline.config.section import Section, as_it_is
from ftrv_pipeline.policies.choice import PolicyMaker
from ftrv_pipeline.problem import Agents, Problem
from ftrv_pipeline.search.optimisers import Optimiser

JOB_KEYS = ("graph", "agent", "objective", "optimiser", "baselines", "kappa", "alpha", "seed", "threads")
FILE_KEYS = (*(f"graph.{key}" for key in GRAPH_FILE_KEYS), "optimiser.start")
"""The keys that may name a file. It counts by its content, and the job keeps a copy."""


@dataclass(frozen=True)
class Settings:
    """All that a job needs."""

    problem: Problem
    method: OptimiserSettings
    baselines: Mapping[str, PolicyMaker]
    seed: int
    threads: int | None
    files: Mapping[str, tuple[Path, ...]]
    """For each of `FILE_KEYS` that is set: its file, and then those that this file names."""
    identity: str
    """The same for two jobs exactly if their map, problem, optimiser, baselines and seed are."""
    warnings: tuple[str, ...]

    @property
    def optimiser(self) -> Optimiser:
        """An object that no other job has used."""
        return self.method.optimiser


def read_settings(config: Mapping[str, Any]) -> Settings:
    """Check the config, read the map and bind the formula. Raises InputError."""
    section = Section("", config)
    kappa, alpha = section.read("kappa", number), section.read("alpha", number)
    objective = section.read("objective", lambda key, raw: _objective(Section(key, raw), kappa, alpha))
    agents = section.read("agent", _agents)
    method = section.read("optimiser", read_optimiser)
    baselines = section.read("baselines", read_baselines)
    seed = section.read("seed", at_least(0, whole))
    threads = section.optional("threads", at_least(1, whole))
    site = section.read("graph", read_graph)
    section.close()
    files = {f"graph.{key}": paths for key, paths in site.files.items()}
    if method.start is not None:
        files["optimiser.start"] = (method.start,)
    parts = [
        site.digest,
        counted_fields(agents),
        counted_fields(objective),
        method.name,
        method.counted,
        seed,
    ]
    # A job without baselines has the identity that it had before there were any.
    parts += [baselines.counted] if baselines.counted else []
    problem = Problem(site.graph, agents, objective)
    return Settings(problem, method, baselines.policies, seed, threads, files, digest(parts), site.warnings)


def _agents(key: str, raw: Any) -> Agents:
    section = Section(key, raw)
    kind = section.read("kind", one_of(["coordinated", "autonomous"]))
    count = section.read("count", as_it_is)  # `Agents` checks it, and takes "auto".
    memory = section.optional("memory", _memory)
    clearance = section.read("clearance", _as_float)
    radius = section.optional("radius", _as_float)
    section.close()
    return Agents(count, coordinated=kind == "coordinated", memory=memory, clearance=clearance, radius=radius)


def _as_float(key: str, raw: Any) -> Any:
    """Make 3 and 3.0 one job. `Agents` refuses what is no number."""
    return float(raw) if is_number(raw) else raw


def _memory(key: str, raw: Any) -> int | tuple[int, ...]:
    if isinstance(raw, str):
        refuse(key, raw, "auto, a whole number, or a list with one for each autonomous agent")
    return list_of(whole)(key, raw) if isinstance(raw, list) else whole(key, raw)


def _objective(section: Section, kappa: float, alpha: float) -> Objective:
    section.optional("name", text)
    formula = section.read("formula", text)
    rest = section.given(
        constants=mapping_of(number), groups=mapping_of(list_of(text)), failure_odds=list_of(number)
    )
    section.close()
    return Objective(formula, kappa=kappa, alpha=alpha, **rest)
