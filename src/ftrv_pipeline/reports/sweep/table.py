"""A sweep's summary as CSV, Markdown and HTML: a line for each setting, with its best plan and spread."""

import base64
import math
import statistics
from collections import Counter
from collections.abc import Collection, Sequence

from ftrv_pipeline.formats.table_writers import Cell, csv_table, markdown_literal, markdown_table
from ftrv_pipeline.reports import wording
from ftrv_pipeline.reports.sweep.trials import Trial, by_setting, caveats, ranked, undominated

_FOR_SEVERAL_SEEDS = ("plans", "value_mean", "value_sd", "value_worst", "best_seed")
_HEADINGS = {
    "plans": "plans",
    "value_best": "best value",
    "value_mean": "mean",
    "value_sd": "spread",
    "value_worst": "worst",
    "best_job": "best job",
    "best_seed": "its seed",
    "et_max": "ET",
    "sd_max": "sd",
    "et_r_max": "ET fault",
    "routes_value": "routes",
    "lower_bound": "bound",
    "unit": "unit",
    "undominated_jobs": "undominated jobs",
    "notes": "notes",
}
_KEY = (
    "The value is that of each setting's own objective. ET (the worst mean wait), sd (its deviation) and"
    " ET fault (the wait with one faulty agent) are those of the plan of the job that is named; routes is the"
    " value of fixed routes, and no plan is below the bound. A plan is undominated if no plan on the same map"
    " is as good in ET, sd, ET fault and the number of agents, and better in one."
)
_PAGE_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>Summary of the sweep</title>
<style>
body { font: 14px/1.5 system-ui, sans-serif; margin: 1em; background: white; color: #222 }
table { border-collapse: collapse; display: block; overflow-x: auto }
th, td { padding: 0.2em 0.6em; border-bottom: 1px solid #ddd }
p { max-width: 60em }
img { width: 100%; max-width: 75em }
</style>
"""
_FOR_ONE_SEED = {"value_best": "value", "best_job": "job"}
"""With one job in each line, nothing is the best of anything."""
_SPREAD = " The best, the mean, the spread (a sample standard deviation) and the worst are over the seeds."


def summary_csv(trials: Sequence[Trial]) -> str:
    """Return the varied keys, then the figures.

    What is infinite is `inf`, and what does not apply is empty.
    """
    front = undominated(trials)
    return csv_table([{**group[0].setting, **_figures(group, front)} for group in by_setting(trials)])


def summary_markdown(trials: Sequence[Trial], plot: str | None, verdict: str = "") -> str:
    """Return the table, the `verdict` on the best job, the name of the file `plot`, and all failures."""
    front, groups = undominated(trials), by_setting(trials)
    records = [_figures(group, front) for group in groups]
    several_seeds = len(groups) < len(trials)
    columns = [
        key
        for key in _HEADINGS
        if (several_seeds or key not in _FOR_SEVERAL_SEEDS)
        and any(record[key] not in (None, "") for record in records)
    ]
    keys, headings = list(trials[0].setting), _HEADINGS if several_seeds else _HEADINGS | _FOR_ONE_SEED
    table = markdown_table(
        [*map(markdown_literal, keys), *(headings[key] for key in columns)],
        (
            [*map(markdown_literal, group[0].setting.values()), *(_cell(key, record[key]) for key in columns)]
            for group, record in zip(groups, records, strict=True)
        ),
        left=[*range(len(keys)), *[-1] * ("notes" in columns)],
    )
    tally = ", ".join(f"{count} {status}" for status, count in Counter(t.status for t in trials).items())
    parts = [
        "# Summary of the sweep",
        f"{wording.counted(len(groups), 'setting')} in {wording.counted(len(trials), 'job')}: {tally}.",
        table,
        *[verdict] * bool(verdict and len(trials) > 1),
        *[_KEY + _SPREAD * several_seeds] * bool(ranked(trials)),
        # MLflow would print a picture's Markdown as raw text, so only the HTML page shows the plot.
        *[f"The plot of the trade-off is in `{plot}`, and at the end of `summary.html`."] * bool(plot),
        *failures(trials),
    ]
    return "\n\n".join(parts) + "\n"


def summary_page(markdown: str, plot: bytes | None) -> str:
    """Return the Markdown summary and the plot as one page, which loads no other file."""
    from markdown_it import MarkdownIt

    body: str = MarkdownIt(options_update={"html": False}).enable("table").render(markdown)
    if plot is not None:
        source = f"data:image/png;base64,{base64.b64encode(plot).decode()}"
        body += f'<img alt="The trade-off between speed, steadiness and resilience" src="{source}">\n'
    return _PAGE_HEAD + body


def failures(trials: Sequence[Trial]) -> list[str]:
    """Return the Markdown paragraphs that say why jobs failed; none if none did."""
    causes: dict[str, list[str]] = {}
    for trial in trials:
        if trial.status == "failed":
            causes.setdefault(trial.cause, []).append(str(trial.job))
    lines = [
        f"- Job{'s' * (len(jobs) > 1)} {', '.join(jobs)}: {markdown_literal(cause)}"
        for cause, jobs in causes.items()
    ]
    return ["## Failures", "\n".join(lines)] if lines else []


def _figures(group: Sequence[Trial], front: Collection[int]) -> dict[str, Cell]:
    plans = ranked(group)
    record: dict[str, Cell] = {"jobs": len(group), **dict.fromkeys(_HEADINGS), "plans": len(plans)}
    notes = caveats(group)
    if plans and (result := plans[0].result):
        best, values = plans[0], [plan.figure("value") for plan in plans]
        has_spread = len(values) > 1 and math.isfinite(values[-1])
        record |= {
            "value_best": values[0],
            "value_mean": statistics.mean(values),
            "value_sd": statistics.stdev(values) if has_spread else None,
            "value_worst": values[-1],
            "best_job": best.job,
            "best_seed": best.seed,
            "et_max": best.figure("et_max"),
            "sd_max": best.figure("sd_max"),
            "et_r_max": best.figure("et_r_max") if best.agents > 1 else None,
            "routes_value": result.routes_value,
            "lower_bound": result.lower_bound,
            "unit": result.unit,
            "undominated_jobs": " ".join(str(trial.job) for trial in group if trial.job in front),
        }
        notes += ["proved optimal"] * result.optimal
        if result.fewest_agents is not None:
            notes.append(f"{wording.counted(best.agents, 'agent')}, of at least {result.fewest_agents}")
        if result.kept is not None:
            notes.append(f"intervals {'kept' if result.kept else 'missed'}")
    return record | {"notes": "; ".join(notes)}


def _cell(key: str, value: Cell) -> str:
    if value is None:
        return "\N{EN DASH}"
    if isinstance(value, str):
        return markdown_literal(value) if key == "unit" else value
    return str(value) if isinstance(value, int) else wording.number(value, 2 if key == "value_sd" else 5)
