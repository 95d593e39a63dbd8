"""Run the sweep of `make families`, and compare the optimisers on its random graphs with a paired test."""

import subprocess
import sys
from collections.abc import Sequence
from statistics import fmean

from benchmarks.run import PROJECT, Run
from ftrv_pipeline.pipeline.runs.folders import jobs_in
from ftrv_pipeline.reports.experiments.records import JobRecord
from ftrv_pipeline.reports.experiments.table import TableRow, compare_jobs
from ftrv_pipeline.reports.experiments.writing import as_markdown

FOLDER = "outputs/families"
SIGNIFICANCE = 0.05


def search_against(rival: str, jobs: Sequence[JobRecord]) -> TableRow:
    """Return the row of our search, with another optimiser as the reference."""
    return next(row for row in compare_jobs(jobs, ["optimiser"], against=rival).rows if row.name == "search")


def pairing_text(row: TableRow) -> str:
    """Write the ratio of the values, and then the wins, ties and losses."""
    pairing = row.pairing
    if pairing is None or pairing.ratio.mean is None:
        return "no pairs"
    return f"{pairing.ratio.mean:.3f} ({pairing.wins}, {pairing.ties}, {pairing.losses})"


def mean_seconds(optimiser: str, jobs: Sequence[JobRecord]) -> str:
    """Write the mean time of those jobs of an optimiser that gave a plan."""
    times = [job.figures["seconds"] for job in jobs if job.figures and job.settings["optimiser"] == optimiser]
    return f"{fmean(times):.1f}" if times else ""


def report(run: Run, jobs: Sequence[JobRecord]) -> None:
    """Report the paired test over all graphs, and then each family alone."""
    run.say(as_markdown(compare_jobs(jobs, ["optimiser"], against="paper")).rstrip())
    run.say("In each family, the search's value over its rival's is given with its wins, ties and losses.")
    show = run.table(
        "Family", "Size", "Against `paper`", "Against `routes`", "Seconds of `search`", "Of `paper`"
    )
    for family in dict.fromkeys(job.settings["graph"] for job in jobs):
        members = [job for job in jobs if job.settings["graph"] == family]
        show(
            f"`{family}`",
            members[0].settings["graph.size"],
            *(pairing_text(search_against(rival, members)) for rival in ("paper", "routes")),
            *(mean_seconds(optimiser, members) for optimiser in ("search", "paper")),
        )
    search = search_against("paper", jobs)
    pairing, p = search.pairing, search.corrected_p
    is_better = pairing is not None and pairing.wins > pairing.losses and p is not None and p < SIGNIFICANCE
    run.target(is_better, f"The search beats the paper's algorithm, with p below {SIGNIFICANCE}.")
    run.target(pairing is not None and not pairing.losses, "The search loses on no graph.")


def families(run: Run) -> None:
    """Every job is also a run in MLflow."""
    if not run.is_standard:
        raise SystemExit("The suite `families` has fixed graphs. For others, use make families ARGS=...")
    words = ["experiment=families", f"resume={run.options.reuse}", f"hydra.sweep.dir={FOLDER}"]
    if subprocess.run([sys.executable, "-m", "ftrv_pipeline", *words], cwd=PROJECT).returncode:
        raise SystemExit(f"The sweep failed. Its files are in {FOLDER}.")
    report(run, jobs_in(PROJECT / FOLDER))
