"""What an export format is: its options, and a function from a strategy to the text of its files."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ftrv_pipeline.base.atomic import write_atomically
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.fleet.timetable import DEFAULT_LAPS
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.graphs.names import listing
from ftrv_pipeline.strategies.strategy import Strategy


class Option(NamedTuple):
    """A keyword of a format, and what argparse needs to offer it as a flag."""

    name: str
    help: str
    settings: Mapping[str, Any]

    @property
    def flag(self) -> str:
        """The option as it is typed, such as `--dwell-action`."""
        return f"--{self.name.replace('_', '-')}"


SEED = Option("seed", "fixes the coin tosses (default: 0)", {"type": int})
DURATION = Option(
    "duration", f"in the map's unit (default: {DEFAULT_LAPS} laps)", {"type": float, "metavar": "TIME"}
)


@dataclass
class Export:
    """The files of one export, and what to tell the user."""

    files: dict[Path, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    """What was written, and what the format loses."""
    warnings: list[str] = field(default_factory=list)
    """What to put right before the files are used."""


def site_losses(graph: Graph) -> list[str]:
    """Return a sentence for each fact about the site that the plan knows and that no export holds."""
    facts = [
        (graph.docks, "the docks {}. No robot is sent to charge: see ftrv shift and ftrv drive."),
        (graph.intervals, "the intervals of {}. Nothing notices a visit that comes too late."),
        (graph.zones, "the zones {}, which only one robot at a time may enter."),
        (sorted(graph.no_halt), "the rule that no robot halts at {}."),
    ]
    return [f"Also lost: {words.format(listing(list(names), 3))}" for names, words in facts if names]


@dataclass(frozen=True)
class Exporter:
    """One format. `render(strategy, path, **options)` writes nothing, so a refusal leaves no file behind."""

    name: str
    purpose: str
    options: tuple[Option, ...]
    render: Callable[..., Export]
    into_folder: bool = False

    def write(self, strategy: Strategy, path: Path, *, keep: Collection[Path] = (), **options: Any) -> Export:
        """Write the files, unless one would replace a file of `keep`."""
        if path.is_dir() and not self.into_folder:
            raise InputError(f"--output {path} is a folder. Name a file.")
        if path.is_file() and self.into_folder:
            raise InputError(f"--output {path} is a file. Name a folder, for one file for each agent.")
        export = self.render(strategy, path, **options)
        for file in export.files:
            if file.exists() and any(map(file.samefile, keep)):
                raise InputError(f"{file} is the strategy itself. Give another --output.")
        for file, text in export.files.items():
            write_atomically(file, text)
        return export
