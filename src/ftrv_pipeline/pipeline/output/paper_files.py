"""The paper's tables and figure, from those jobs of a sweep that `conf/case/` set up."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ftrv_pipeline.formats.strategy_file import load_strategy
from ftrv_pipeline.paper.rows import ROWS, PaperRow
from ftrv_pipeline.paper.tables import Attempts, Line, table_files
from ftrv_pipeline.pipeline.config.settings import read_settings
from ftrv_pipeline.pipeline.state.job import STRATEGY, Job
from ftrv_pipeline.reports.sweep.trials import Trial, caveats, ranked

_ROWS = {f"row{row.number}": row for row in ROWS}
_FIGURE = "figure1"


class PaperCase(NamedTuple):
    """A job and the name of its file in `conf/case/`."""

    name: str
    job: Job
    trial: Trial


def paper_files(cases: Sequence[PaperCase]) -> Iterator[tuple[str, str | bytes]]:
    """Yield the name and content of each file; none if no case is the paper's."""
    yield from table_files(_attempts([case for case in cases if case.name in _ROWS])).items()
    if panels := [case for case in cases if re.fullmatch(f"{_FIGURE}[a-e]", case.name)]:
        yield from _figure_files(panels)


def _attempts(cases: Sequence[PaperCase]) -> Attempts:
    """Return the jobs by their method: the optimiser, and whatever else the sweep varies."""
    variants: dict[tuple[str, ...], list[PaperCase]] = {}
    for case in cases:
        words = tuple(f"{key}={value}" for key, value in case.trial.setting.items() if key != "case")
        variants.setdefault(words, []).append(case)
    attempts = {}
    for words, members in variants.items():
        said = {word.partition("=")[0]: word for word in [*_optimiser(members), *words]}
        attempts[" ".join(said.values())] = {
            row.number: _line(row, seeds)
            for name, row in _ROWS.items()
            if (seeds := [case for case in members if case.name == name])
        }
    return attempts


def _optimiser(cases: Sequence[PaperCase]) -> list[str]:
    """Return the overrides that give these jobs' optimiser, so that a table owns up to a small budget."""
    sound = next((case.job for case in cases if case.job.identity), None)
    if sound is None:
        return []
    method = read_settings(sound.config).method
    if method.is_users:
        return [
            f"optimiser.{key}={value}"
            for key, value in sound.config["optimiser"].items()
            if value is not None
        ]
    default = vars(type(method.optimiser)())
    changed = {key: value for key, value in vars(method.optimiser).items() if value != default[key]}
    name = sound.config["optimiser"]["name"]
    return [f"optimiser={name}", *(f"optimiser.{key}={value}" for key, value in changed.items())]


def _line(row: PaperRow, cases: Sequence[PaperCase]) -> Line:
    sound = next((case.job for case in cases if case.job.identity), None)
    altered = sound is not None and read_settings(sound.config).problem != row.problem
    return Line(row, [case.trial for case in cases], altered)


def _figure_files(cases: Sequence[PaperCase]) -> Iterator[tuple[str, bytes]]:
    from ftrv_pipeline.paper.figure import PAPER_WAITS, Panel, compose_figure
    from ftrv_pipeline.reports.picture.canvas import render

    jobs = {case.job.number: case.job for case in cases}
    panels = []
    for letter in PAPER_WAITS:
        trials = [case.trial for case in cases if case.name == f"{_FIGURE}{letter}"]
        notes = "; ".join(caveats(trials) if trials else ["not run"])
        if plans := ranked(trials):
            job = jobs[plans[0].job]
            found = read_settings(job.config).problem, load_strategy(job.folder / STRATEGY)
            panels.append(Panel(letter, found, notes))
        else:
            panels.append(Panel(letter, None, notes))
    for kind in ("png", "pdf"):
        yield f"{_FIGURE}.{kind}", render(lambda: compose_figure(panels), kind)
