"""The files that sum up a sweep. Only the paper's tables hold timings, so a resumed sweep's are the same."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser

from ftrv_pipeline.base.atomic import write_atomically
from ftrv_pipeline.formats.table_writers import markdown_literal
from ftrv_pipeline.graphs.builtin import KINDS
from ftrv_pipeline.pipeline.config.users_class import TARGET
from ftrv_pipeline.pipeline.output.paper_files import PaperCase, paper_files
from ftrv_pipeline.pipeline.state.job import Job, JobOutcome, rank
from ftrv_pipeline.reports.sweep.table import summary_csv, summary_markdown, summary_page
from ftrv_pipeline.reports.sweep.trials import Site, Trial

_TIMINGS = ("seconds", "seconds_per_step")
_PLOT = "tradeoff.png"


def write_sweep_files(folder: Path, outcomes: Sequence[JobOutcome]) -> None:
    """Write the summary of a sweep that has ended, from the outcomes of all its jobs, reused ones too.

    Every file at the top of `folder` is then logged to the sweep's parent run.
    """
    write_atomically(
        folder / "jobs.json", json.dumps([_entry(outcome) for outcome in outcomes], indent=2) + "\n"
    )
    given = [_given(outcome.job) for outcome in outcomes]
    varied = _varied(outcomes, given)
    trials = [
        _trial(outcome, {key: values.get(key, "") for key in varied})
        for outcome, values in zip(outcomes, given, strict=True)
    ]
    has_plot = any(math.isfinite(trial.figure("et_max")) for trial in trials)
    markdown = summary_markdown(trials, _PLOT if has_plot else None, rank(outcomes).verdict(markdown_literal))
    write_atomically(folder / "summary.csv", summary_csv(trials))
    write_atomically(folder / "summary.md", markdown)
    cases = [
        PaperCase(values["case"], outcome.job, trial)
        for outcome, values, trial in zip(outcomes, given, trials, strict=True)
        if "case" in values
    ]
    for name, content in paper_files(cases):
        write_atomically(folder / name, content)
    plot = None
    if has_plot:
        from ftrv_pipeline.reports.picture.canvas import render
        from ftrv_pipeline.reports.sweep.tradeoff import compose_tradeoff

        plot = render(lambda: compose_tradeoff(trials))
        write_atomically(folder / _PLOT, plot)
    else:
        (folder / _PLOT).unlink(missing_ok=True)
    write_atomically(folder / "summary.html", summary_page(markdown, plot))


def _varied(outcomes: Sequence[JobOutcome], given: Sequence[Mapping[str, str]]) -> list[str]:
    """Return the keys that tell one line of the summary from another.

    A line sums up the seeds of a setting, unless the seed also changes the map or the objective, as it does
    with `graph.seed=${seed}`.
    """
    keys = dict.fromkeys(key for values in given for key in values if key != "seed")
    varied = [key for key in keys if len({values.get(key) for values in given}) > 1]
    lines: dict[tuple[str | None, ...], list[JobOutcome]] = {}
    for outcome, values in zip(outcomes, given, strict=True):
        lines.setdefault(tuple(map(values.get, varied)), []).append(outcome)
    return varied if all(rank(line).is_comparable for line in lines.values()) else [*varied, "seed"]


def _entry(outcome: JobOutcome) -> dict[str, object]:
    job, figures = outcome.job, outcome.result.figures if outcome.result else {}
    return {
        "job": job.number,
        "label": job.label,
        "status": outcome.status,
        "cause": job.cause or None,
        **{key: value for key, value in figures.items() if key not in _TIMINGS},
    }


def _given(job: Job) -> dict[str, str]:
    """Return the job's overrides, with text freed of Hydra's quotes."""
    return {
        override.key_or_group: value
        if isinstance(value := override.value(), str)
        else override.get_value_element_as_str()
        for override in OverridesParser.create().parse_overrides(job.overrides)
    }


def _trial(outcome: JobOutcome, setting: Mapping[str, str]) -> Trial:
    job, seed = outcome.job, outcome.job.config.get("seed")
    # The settings of a job without a result may be malformed.
    return Trial(
        job=job.number,
        setting=setting,
        seed=seed if isinstance(seed, int) else None,
        site=_site(job.config["graph"], setting) if outcome.result else Site("", ""),
        agents=outcome.agents,
        status=outcome.status,
        cause=job.cause,
        result=outcome.result,
    )


def _site(graph: Mapping[str, Any], setting: Mapping[str, str]) -> Site:
    """Return the site, titled with the map's name and with those of its options that the sweep varies."""
    options = {key: value for key, value in setting.items() if key.startswith("graph.")}
    name = graph["kind"] or graph[TARGET]
    if name == "file":
        name = options.pop("graph.path", "") or Path(graph["path"]).name
    elif name in KINDS and "size" in KINDS[name].keys:
        name += str(options.pop("graph.size", "") or graph["size"])
    title = " ".join([name, *(f"{key}={value}" for key, value in options.items())])
    return Site(title, json.dumps(graph, sort_keys=True))
