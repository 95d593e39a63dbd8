"""The sentences under a table: how to read it, and all that limits what it shows."""

from collections.abc import Callable, Iterator, Sequence

from ftrv_pipeline.reports import wording
from ftrv_pipeline.reports.experiments.cases import grouped
from ftrv_pipeline.reports.experiments.inference import FEWEST_GRAPHS
from ftrv_pipeline.reports.experiments.table import BASELINES, SweepTable, TableRow

Quote = Callable[[str], str]
"""This marks a user's text, so that it stays text in the format that is written."""

_MOST_LISTED = 8
"""A note lists at most so many rows, jobs or causes, and counts the rest."""
_LONGEST_CAUSE = 240


def caption(table: SweepTable, quote: Quote) -> str:
    """Return what the columns mean."""
    text = (
        f"The mean {quote(table.figure)} by {' and '.join(map(quote, table.by))}; lower is better. Seeds are"
        " averaged within each case, which is a graph with one choice of the other settings."
    )
    if any(row.graphs > 1 for row in table.rows):
        text += " Brackets hold 95% t intervals across the graphs."
    if any(row.pairing for row in table.rows):
        text += (
            " The ratio (a geometric mean) and the wins, ties and losses are a row's own, against the"
            " reference in the same cases."
        )
    if tests := sum(row.corrected_p is not None for row in table.rows):
        text += " p is from Wilcoxon's two-sided signed-rank test on each graph's relative difference"
        text += f", with Holm's correction for {tests} comparisons." if tests > 1 else "."
    return text


def notes(table: SweepTable, quote: Quote) -> Iterator[str]:
    """Yield what a reader must know before relying on the table."""
    rows, arrangement = table.rows, table.arrangement
    jobs = [entry.job for row in rows for entry in row.entries]
    has_pairs = any(row.pairing for row in rows)
    if not has_pairs:
        yield "The rows are not ranked, since they have no values on the same map with the same settings."
    for sentence, applies in _CAVEATS:
        if named := [row for row in rows if applies(row, has_pairs)]:
            names = [quote(f"{row.name} ({row.objective})" if row.objective else row.name) for row in named]
            yield sentence.format("each row" if len(named) == len(rows) else _listed(names))
    if len(arrangement.sections) > 1:
        yield "Each objective has rows of its own, since values of different objectives cannot be compared."
    if arrangement.confounded:
        yield f"The rows also differ in {_listed([*map(quote, arrangement.confounded)])}."
    if len({job.unit for job in jobs} - {None}) > 1:
        yield "The maps have different units of time, which the means mix. Ratios and tests are not affected."
    if BASELINES in table.by or table.figure.startswith(BASELINES):
        yield "The figures are sampled by simulation, so a narrow win or loss may be chance."
    elif any(job.exact is False for job in jobs):
        yield "Some figures are upper bounds, since their plans were too large to evaluate exactly."
    if table.figure != "agents" and any(job.settings.get("agent.count") == "auto" for job in jobs):
        yield "With agent.count=auto the fleets may differ, so compare the figure agents first."
    if arrangement.repeats:
        yield f"Repeats of the same graph, settings and seed count once ({arrangement.repeats} left out)."
    is_one_sweep = len({job.launch for job in jobs}) == 1
    unfinished = [job for job in jobs if job.status != "finished"]
    causes = list(grouped(unfinished, lambda job: (job.status, job.cause)).items())
    for (status, cause), group in causes[:_MOST_LISTED]:
        places = (str(job.number) if is_one_sweep else quote(str(job.folder)) for job in group)
        numbers = list(dict.fromkeys(places))
        reason = f": {quote(wording.printable(cause, _LONGEST_CAUSE))}" if cause else "."
        yield f"{status.capitalize()} job{'s' * (len(numbers) > 1)} {_listed(numbers)}{reason}"
    if causes[_MOST_LISTED:]:
        yield f"The other {len(causes) - _MOST_LISTED} causes are in the jobs' own files."


_CAVEATS: Sequence[tuple[str, Callable[[TableRow, bool], object]]] = (
    (
        "For {}, the values come from one graph. Any interval is across the seeds, and holds for that graph"
        " alone.",
        lambda row, _: row.graphs == 1,
    ),
    (
        "There is no test for {}: it needs several graphs, and seeds on one graph are not independent cases.",
        lambda row, _: row.pairing and row.pairing.p is None,
    ),
    (
        f"For {{}}, fewer than {FEWEST_GRAPHS} graphs differ from the reference, so p cannot be below 0.05.",
        lambda row, _: (
            row.pairing and row.pairing.p is not None and row.pairing.untied_graphs < FEWEST_GRAPHS
        ),
    ),
    (
        "There is no ranking for {}, for lack of a value on the same map and settings as the reference.",
        lambda row, has_pairs: has_pairs and not row.pairing and row.name != row.reference,
    ),
    (
        "Some cases have no value for {}, so the means cover different cases. In the pairs, a case whose jobs"
        " ran and failed counts as endless, and any other without a value is left out.",
        lambda row, has_pairs: has_pairs and row.missing_cases and (row.graphs or row.pairing),
    ),
    (
        "For {}, some plans do not keep the intervals, whatever their value.",
        lambda row, _: any(entry.job.figures.get("kept") == 0 for entry in row.entries),
    ),
    (
        "For {}, the ratio leaves out the pairs with a failure, or with a value that is endless or not"
        " positive. The wins, ties, losses and p include them.",
        lambda row, _: row.pairing and row.pairing.pairs_without_ratio,
    ),
)
"""Each sentence names the rows to which it applies. Its condition is also told whether any row has pairs."""


def _listed(words: Sequence[str]) -> str:
    rest = len(words) - _MOST_LISTED
    return ", ".join(words[:_MOST_LISTED]) + f" and {rest} more" * (rest > 0)
