"""A job's configuration as typed, checked values. Nothing below the pipeline sees the raw configuration."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ftrv_pipeline.checks import at_least, flag, list_of, mapping_of, number, one_of, refuse, text, whole
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.pipeline.config.graph_settings import read_graph
from ftrv_pipeline.pipeline.config.section import Section
from ftrv_pipeline.problem import Agents, Problem
from ftrv_pipeline.synthesis.optimisers import Optimiser, Paper, Routes, Search


@dataclass(frozen=True)
class Settings:
    """All that a job needs."""

    problem: Problem
    optimiser: Optimiser
    seed: int
    threads: int | None
    files: Mapping[str, Path]
    """The map and the table of targets, by their keys under `graph`."""
    identity: str
    """The same for two jobs exactly if their map, problem, optimiser and seed are."""
    warnings: tuple[str, ...]


def read_settings(config: Mapping[str, Any]) -> Settings:
    """Check the configuration, read the map and bind the formula. Raises InputError."""
    section = Section("", config)
    kappa, alpha = section.read("kappa", number), section.read("alpha", number)
    objective = section.read("objective", lambda key, raw: _objective(Section(key, raw), kappa, alpha))
    agents = section.read("agent", _agents)
    optimiser = section.read("optimiser", _optimiser)
    seed = section.read("seed", at_least(0, whole))
    threads = section.optional("threads", at_least(1, whole))
    place = section.read("graph", read_graph)
    section.close()
    parts = [
        place.digest,
        {key: value for key, value in asdict(agents).items() if (key, value) != ("clearance", None)},
        asdict(objective),
        type(optimiser).__name__,
        {key: value for key, value in vars(optimiser).items() if (key, value) != ("start", None)},
        seed,
    ]
    identity = hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()
    return Settings(
        Problem(place.graph, agents, objective),
        optimiser,
        seed,
        threads,
        place.files,
        identity,
        place.warnings,
    )


def _agents(key: str, raw: Any) -> Agents:
    section = Section(key, raw)
    kind = section.read("kind", one_of(["coordinated", "autonomous"]))
    count = section.read("count", whole)
    memory = section.optional("memory", _memory)
    section.close()
    return Agents(count, coordinated=kind == "coordinated", memory=memory)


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


def _optimiser(key: str, raw: Any) -> Optimiser:
    section = Section(key, raw)
    name = section.read("name", one_of(["search", "routes", "paper"]))
    budget = section.given(restarts=at_least(1, whole), steps=at_least(1, whole))
    limit = section.given(time_limit=number)
    optimiser: Optimiser
    if name == "search":
        optimiser = Search(**budget, **limit, **section.given(effort=number, symmetric=flag, start=text))
    elif name == "paper":
        optimiser = Paper(**budget, **limit, **section.given(learning_rate=number))
    else:
        optimiser = Routes(**limit, **section.given(effort=number))
    section.close()
    return optimiser
