"""`result.json`: a job's figures and the settings that led to them.

What is infinite or does not apply is null. Readers ignore fields that they do not know, and refuse a later
version.
"""

import json
from collections.abc import Mapping
from dataclasses import MISSING, asdict, dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ftrv_pipeline.base.atomic import write_atomically
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.base.json_values import json_value
from ftrv_pipeline.formats.parsing.documents import parse_json
from ftrv_pipeline.formats.parsing.text import read_text
from ftrv_pipeline.simulation.figures import FIGURES as SAMPLED_FIGURES

if TYPE_CHECKING:
    from ftrv_pipeline.synthesis.result import Result

FORMAT = "ftrv-result"
VERSION = 1
FIGURES = (
    "value",
    "et_max",
    "sd_max",
    "et_r_max",
    "lower_bound",
    "routes_value",
    "seconds",
    "steps",
    "seconds_per_step",
)
_COUNTS = ("agents", "fewest_agents", "kept")
"""These are figures only where they are set. `kept` counts as 1 or 0."""


@dataclass(frozen=True, kw_only=True)
class SavedResult:
    """The content of a result file. The figures mean what they do in `Result` and `Evaluation`."""

    status: str
    kind: str
    summary: str
    value: float | None
    et_max: float | None
    sd_max: float | None
    et_r_max: float | None
    lower_bound: float | None
    routes_value: float | None
    optimal: bool
    exact: bool
    unit: str
    seconds: float
    steps: int
    seconds_per_step: float | None
    identity: str
    """The same for two jobs exactly if their map, settings and seed are."""
    settings: Mapping[str, Any]
    """The resolved configuration."""
    versions: Mapping[str, str]
    # Files of earlier releases lack the fields that have a default.
    uncommitted_changes: bool | None = None
    """Whether the checkout differed from the commit in `versions`. It is None if there was no checkout."""
    agents: int | None = None
    fewest_agents: int | None = None
    kept: bool | None = None
    missed: Mapping[str, float | None] | None = None
    """The time by which each target can pass its interval. It is None where chance sets no limit."""
    intervals_summary: str | None = None
    baselines: Mapping[str, Mapping[str, Any]] | None = None
    """The sampled figures of the plan and of each policy, as `ftrv compare --json` has them."""
    baselines_summary: str | None = None

    @property
    def figures(self) -> dict[str, float | None]:
        """The numbers, by the names that they have as metrics. A margin is half of a confidence interval."""
        figures = {name: getattr(self, name) for name in FIGURES}
        figures |= {name: int(count) for name in _COUNTS if (count := getattr(self, name)) is not None}
        for policy, row in (self.baselines or {}).items():
            for name in SAMPLED_FIGURES:
                figures[f"baselines.{policy}.{name}"] = row.get(name)
                low, high = row.get(f"{name}_interval") or (None, None)
                if low is not None and high is not None:
                    figures[f"baselines.{policy}.{name}_margin"] = high - row[name]
        return figures

    @property
    def agents_summary(self) -> str | None:
        """A sentence on the count that `agent.count=auto` found, beside its proved lower bound."""
        if self.fewest_agents is None:
            return None
        if self.kept and self.agents == self.fewest_agents:
            return f"Agents: {self.agents}. It is proved that no fewer can keep the intervals."
        return f"Agents: {self.agents}. It is proved that the intervals need at least {self.fewest_agents}."


def summarise_result(
    result: "Result", *, identity: str, settings: Mapping[str, Any], versions: Mapping[str, str]
) -> SavedResult:
    """Return what is kept of `result` beside its strategy."""
    evaluation, intervals = result.evaluation, result.evaluation.intervals
    return SavedResult(
        status=result.status,
        kind=result.kind,
        summary=result.summary,
        value=json_value(result.value),
        et_max=json_value(evaluation.et_max),
        sd_max=json_value(evaluation.sd_max),
        et_r_max=json_value(evaluation.et_r_max),
        lower_bound=json_value(result.lower_bound),
        routes_value=json_value(result.routes_value),
        optimal=bool(result.optimal),
        exact=bool(evaluation.exact),
        unit=result.strategy.graph.unit,
        seconds=float(result.seconds),
        steps=int(result.steps),
        seconds_per_step=json_value(result.seconds_per_step),
        identity=identity,
        settings=settings,
        versions=versions,
        agents=result.agents,
        fewest_agents=result.fewest_agents,
        kept=result.kept,
        missed=json_value(intervals.missed) if intervals else None,
        intervals_summary=intervals.sentence if intervals else None,
    )


def save_result(result: SavedResult, path: Path) -> None:
    """Write `result` as strict JSON."""
    document = {"format": FORMAT, "version": VERSION, **asdict(result)}
    write_atomically(path, json.dumps(document, indent=2, allow_nan=False) + "\n")


def load_result(path: Path) -> SavedResult:
    """Read a result file of this version or an earlier one."""
    remedy = "Give the result.json of a job."
    if not path.is_file():
        raise InputError(f"Cannot read {path}: it is no file. {remedy}")
    document = parse_json(read_text(path), strict=True)
    if not isinstance(document.value, dict) or document["format"].value != FORMAT:
        raise InputError(f'{path} does not have "format": "{FORMAT}". {remedy}')
    if document["version"].value != VERSION:
        raise InputError(
            f"{path} has version {document['version'].value!r}, and this release reads version {VERSION}."
            " Upgrade ftrv-pipeline."
        )
    found = {
        field.name: document.member(field.name)
        for field in fields(SavedResult)
        if field.default is MISSING or field.name in document.value
    }
    for name in FIGURES:
        found[name].number(0)
    for name, kind, wanted in (
        ("agents", int, "a count"),
        ("fewest_agents", int, "a count"),
        ("kept", bool, "true or false"),
    ):
        if name in found and not isinstance(found[name].value, kind | None):
            raise found[name].wrong(wanted)
    if not isinstance(found["settings"].value, dict):
        raise found["settings"].wrong("an object in { }")
    if "baselines" in found and not _are_rows(found["baselines"].value):
        raise found["baselines"].wrong("the figures of each patrol, as a job writes them")
    return SavedResult(**{name: part.value for name, part in found.items()})


def _are_rows(rows: Any) -> bool:
    """Return whether `baselines` is null, or has the numbers that `SavedResult.figures` reads."""

    def is_sound(row: Any, name: str) -> bool:
        match row.get(name), row.get(f"{name}_interval"):
            case (None, None | [_, None]) | (int() | float(), None | [_, int() | float() | None]):
                return True
        return False

    return rows is None or (
        isinstance(rows, dict)
        and all(
            isinstance(row, dict) and is_sound(row, name) for row in rows.values() for name in SAMPLED_FIGURES
        )
    )
