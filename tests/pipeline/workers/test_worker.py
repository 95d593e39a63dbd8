"""Single jobs, run in this process."""

import time

import pytest

from ftrv_pipeline.pipeline.output.results import describe
from ftrv_pipeline.pipeline.state.job import JobOutcome, Pulse, write_pulse
from ftrv_pipeline.pipeline.supervisor import seconds_to_wait
from ftrv_pipeline.pipeline.workers import users_run
from tests.pipeline.jobs import assert_true_result, work

LINE = "from,to,length\na,b,1\nb,c,1\n"
HEAD = """\
import sys, time
from ftrv_pipeline import Strategy
from ftrv_pipeline.strategies.walks import walk_team

class Mine:
    def run(self, problem, context):
"""
OFFER = "context.offer(Strategy(problem.graph, (walk_team(problem.graph, 'ABCDEDCB'),)))"


@pytest.fixture
def run(launch_for, tmp_path):
    def run(body, *words):
        (tmp_path / "own.py").write_text(f"{HEAD}        {body}\n")
        (tmp_path / "optimiser").mkdir()
        (tmp_path / "optimiser" / "own.yaml").write_text("_target_: own.Mine\n")
        return work(launch_for("--config-dir", ".", "optimiser=own", "agent.count=1", *words))

    return run


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (f"{OFFER}; 1 / 0", "own.Mine raised ZeroDivisionError at "),
        ("sys.exit(0)", "own.Mine raised SystemExit at "),
        ("context.offer([])", "own.py, line 7: The strategy that was offered"),
    ],
)
def test_what_a_users_class_raises_is_its_own_failure(run, body, message):
    job = run(body)
    assert job.status == "failed"
    assert message in job.cause
    assert "Internal" not in job.cause
    assert body in (job.folder / "error.txt").read_text()


def test_a_class_that_offers_nothing_is_named(run):
    assert "The optimiser Mine offered no strategy" in run("pass").cause


def test_a_class_that_never_asks_whether_to_stop_leaves_its_plan(run, monkeypatch):
    monkeypatch.setattr(users_run, "GRACE_SECONDS", 0.1)
    job = run(f"{OFFER}; time.sleep(1e6)", "optimiser.time_limit=0.1")
    result = assert_true_result(job.folder)
    assert (job.status, result["status"], result["value"]) == ("finished", "time_limit", 7)
    assert "should_stop()" in job.warnings[0]


def test_a_plan_that_can_collide_on_a_map_from_a_file_says_so_in_one_line(launch_for, tmp_path):
    def lines(*words):
        job = work(launch_for("optimiser=routes", *words))
        printed = describe([JobOutcome(job, job.result())], is_sweep=False)
        return [line for line in printed.splitlines() if "colli" in line]

    (tmp_path / "line.csv").write_text(LINE)
    # To cover for a fault, both agents must reach both ends.
    (line,) = lines("graph=file", "graph.path=line.csv", "alpha=1")
    assert "can collide" in line
    assert "set agent.clearance" in line
    (line,) = lines("graph=file", "graph.path=line.csv", "agent.clearance=0")
    assert line.endswith("proved free of collisions, 0 apart")
    assert lines("graph.size=3", "alpha=1") == []
    assert lines("graph=file", "graph.path=line.csv", "agent.count=1") == []


def test_a_budget_without_end_runs_until_the_time_limit(launch_for):
    budget = ("optimiser.restarts=1e9", "optimiser.steps=1e15", "optimiser.effort=1e308")
    job = work(launch_for("kappa=1", *budget, "optimiser.time_limit=0.3"))
    assert (job.status, assert_true_result(job.folder)["status"]) == ("finished", "time_limit")


def test_a_team_too_large_for_a_descent_gets_routes_and_is_told(launch_for):
    job = work(
        launch_for(
            "graph=cycle",
            "graph.size=31",
            "agent.count=6",
            "agent.memory=40",
            "alpha=1",
            "optimiser.effort=0.1",
        )
    )
    assert job.result().value == job.result().routes_value
    assert "WARNING No descent ran" in describe([JobOutcome(job, job.result())], is_sweep=False)


def test_after_a_signal_only_a_job_with_nothing_to_lose_is_hurried(launch_for):
    (job,) = launch_for().jobs

    def seconds(best, compiling):
        write_pulse(job.folder, Pulse(time.time(), 0.0, best, compiling))
        return seconds_to_wait(job)

    assert seconds(None, True) < seconds(None, False) < seconds(3.0, False) == seconds(3.0, True)


def test_the_terminal_and_the_result_say_how_many_agents_keep_the_intervals(launch_for):
    def run(count):
        ring = ("graph=cycle", "graph.size=12", "objective=intervals", "graph.interval=4", "optimiser=routes")
        job = work(launch_for(*ring, f"agent.count={count}"))
        return job.result(), describe([JobOutcome(job, job.result())], is_sweep=False)

    result, printed = run("auto")
    assert (result.kept, result.agents, result.fewest_agents, result.figures["kept"]) == (True, 3, 3, 1)
    assert "Agents: 3. It is proved that no fewer" in printed and "The intervals are kept" in printed
    # Two agents that face each other come by every sixth tick.
    result, printed = run(2)
    assert (result.kept, result.fewest_agents, set(result.missed.values())) == (False, None, {2})
    assert "missed at 12 of 12 targets" in printed and "by 2 (6 against 4)" in printed
