"""From a sweep's jobs to its summary, and to the paper's tables and figure."""

import base64
import csv
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import pytest
import yaml

from benchmarks.__main__ import parse
from benchmarks.run import Run
from benchmarks.suites import paper_tables
from ftrv_pipeline.formats.strategy_file import save_strategy
from ftrv_pipeline.paper.rows import ROWS
from ftrv_pipeline.pipeline.config.composition import CONF
from ftrv_pipeline.pipeline.config.settings import read_settings
from ftrv_pipeline.pipeline.output.summary import write_sweep_files
from ftrv_pipeline.pipeline.state.job import JobOutcome
from tests.support.figure_one import FIGURE_ONE
from tests.support.markdown import table_rows
from tests.support.trials import saved

PROJECT = Path(__file__).resolve().parents[3]


def solved(job, **figures):
    """The job's outcome, with figures that grow with its number."""
    if job.is_over:
        return JobOutcome(job, None)
    return JobOutcome(job.ended_as("finished"), saved(1.0 + job.number, 1.0 + job.number, **figures))


def records(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_jobs_are_grouped_by_what_varies_and_compared_on_their_own_map(launch_for, tmp_path):
    jobs = launch_for("-m", "graph.size=4,1,6", "kappa=1", "seed=3,4").jobs
    write_sweep_files(tmp_path, [solved(job) for job in jobs])
    keys = ("graph.size", "value_best", "value_worst", "best_seed", "undominated_jobs", "notes")
    assert [[record[key] for key in keys] for record in records(tmp_path / "summary.csv")] == [
        ["4", "1.0", "2.0", "3", "0", ""],
        ["1", "", "", "", "", "failed"],
        ["6", "5.0", "6.0", "3", "4", ""],
    ]


def test_a_resumed_sweep_has_the_same_summary_and_users_text_stays_text(launch_for, tmp_path):
    jobs = launch_for("-m", 'name="=1+1","<b>|$x_$"').jobs
    write_sweep_files(tmp_path / "unbroken", [solved(job) for job in jobs])
    resumed = launch_for("-m", 'name="=1+1","<b>|$x_$"', "resume=true").jobs
    outcomes = [solved(replace(job, reused=True), seconds=9.0, seconds_per_step=1.0) for job in resumed]
    write_sweep_files(tmp_path / "resumed", outcomes)
    for name in ("summary.csv", "summary.md", "tradeoff.png"):
        assert (tmp_path / "resumed" / name).read_bytes() == (tmp_path / "unbroken" / name).read_bytes()
    page = (tmp_path / "resumed/summary.md").read_text(encoding="utf-8")
    assert [row["name"] for row in table_rows(page)] == ["=1+1", "<b>|$x_$"]
    html = (tmp_path / "resumed/summary.html").read_text(encoding="utf-8")
    assert "![" not in page and "<b>" not in html and "&lt;b&gt;|$x_$" in html
    assert base64.b64encode((tmp_path / "resumed/tradeoff.png").read_bytes()).decode() in html
    assert records(tmp_path / "resumed/summary.csv")[0]["name"] == "'=1+1"


def test_a_sweep_without_any_plan_leaves_no_earlier_plot(launch_for, tmp_path):
    (tmp_path / "tradeoff.png").write_bytes(b"old")
    write_sweep_files(tmp_path, [JobOutcome(job, None) for job in launch_for("-m").jobs])
    assert records(tmp_path / "summary.csv")[0]["notes"] == "not started"
    assert not (tmp_path / "tradeoff.png").exists() and "png" not in (tmp_path / "summary.md").read_text()


def test_the_sweep_of_all_tables_runs_exactly_the_papers_rows_and_fills_the_page(launch_for, tmp_path):
    checked = launch_for("experiment=tables")
    jobs = sorted(checked.jobs, key=lambda job: int(job.tags["paper_row"]))
    assert [read_settings(job.config).problem for job in jobs] == [row.problem for row in ROWS]
    assert [job.tags["paper_table"] for job in jobs] == [str(row.table) for row in ROWS]
    assert (checked.jobs[0].label, checked.n_jobs) == ("case=row18", -1)

    waiting = [JobOutcome(job, None) for job in checked.jobs]
    write_sweep_files(tmp_path / "outputs/paper/tables-search", [solved(checked.jobs[0]), *waiting[1:]])
    write_sweep_files(tmp_path / "outputs/paper/tables-paper", waiting)
    run = Run(parse(["tables"]))
    folders = (tmp_path / f"outputs/paper/tables-{optimiser}" for optimiser in ("search", "paper"))
    paper_tables.report(run, *map(paper_tables.read, folders))
    rows = table_rows("\n".join(run.lines))
    assert len(rows) == 27
    assert [rows[17][whose] for whose in ("Paper", "Our search", "Algorithm 1")] == [
        "16.352",
        "1.000",
        "\N{EN DASH} (not started)",
    ]


@pytest.mark.parametrize("table", [1, 2, 3, 4])
def test_a_tables_experiment_lists_its_rows(table):
    config = yaml.safe_load((CONF / f"experiment/table{table}.yaml").read_text())
    listed = config["hydra"]["sweeper"]["params"]["case"].split(", ")
    assert sorted(listed) == sorted(f"row{row.number}" for row in ROWS if row.table == table)


def test_a_table_owns_up_to_a_changed_budget_or_problem(launch_for, tmp_path):
    jobs = launch_for("experiment=table1", "case=row2", "optimiser.steps=5", "kappa=0,1,-1").jobs
    write_sweep_files(tmp_path, [solved(job) for job in jobs])
    lines = [record for record in records(tmp_path / "table1.csv") if record["row"] == "2"]
    assert [(line["method"], line["against_paper"], line["notes"]) for line in lines] == [
        ("optimiser=search optimiser.steps=5 kappa=0", "better", ""),
        ("optimiser=search optimiser.steps=5 kappa=1", "", "not the paper's problem"),
        ("kappa=-1", "", "failed"),
    ]


def test_the_figure_is_drawn_from_the_jobs_strategies(launch_for, tmp_path):
    jobs = {job.label[-1]: job for job in launch_for("experiment=figure1").jobs}
    for letter, strategy in FIGURE_ONE.items():
        agents = read_settings(jobs[letter].config).problem.agents
        assert tuple(team.memory for team in strategy.teams) == agents.caps
    save_strategy(FIGURE_ONE["c"], jobs["c"].folder / "strategy.json")
    write_sweep_files(tmp_path, [solved(jobs["c"]), JobOutcome(jobs["a"].ended_as("failed", "lost"), None)])
    assert (tmp_path / "figure1.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "figure1.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.skipif(shutil.which("make") is None, reason="needs make")
def test_make_runs_a_table_and_logs_it(desk):
    words = [f"BIN={Path(sys.executable).parent}", "READY=", "OPTIMISER=routes", "ARGS=case=row6"]
    desk.spawn("make", "-f", PROJECT / "Makefile", "table1", *words).wait()
    parent, job = desk.runs()
    logged = records(parent.artifacts / "table1.csv")
    assert logged == records(desk.folder / "outputs/paper/table1-routes/table1.csv")
    assert float(logged[5]["value"]) == job.metrics["value"] == 3
    assert job.tags["paper_row"] == "6" and logged[0]["notes"] == "not run"
    assert {"summary.md", "summary.csv", "tradeoff.png"} < {path.name for path in parent.artifacts.iterdir()}


def test_seeds_that_also_choose_the_graph_are_not_summed_up_in_one_line(launch_for, tmp_path):
    jobs = launch_for("-m", "graph=random_tree", "graph.seed=${seed}", "seed=0,1").jobs
    write_sweep_files(tmp_path, [solved(job) for job in jobs])
    assert [record["seed"] for record in records(tmp_path / "summary.csv")] == ["0", "1"]
    assert "2 maps" in (tmp_path / "summary.md").read_text(encoding="utf-8")
