from dataclasses import replace

import pytest

from ftrv_pipeline.cli.main import main
from ftrv_pipeline.evaluation.exact import evaluate
from ftrv_pipeline.formats.result_file import save_result, summarise_result
from ftrv_pipeline.formats.strategy_file import save_strategy
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.pipeline.state.curve_file import save_curve
from ftrv_pipeline.policies.choice import choose_policies
from ftrv_pipeline.policies.comparison import compare_patrols
from ftrv_pipeline.synthesis.result import Progress, Result
from tests.support.figure_one import FIGURE_ONE


@pytest.fixture
def job(tmp_path, monkeypatch):
    """A job's folder, made the current one. Its plan has the value 3 + 0.5 * 7."""
    monkeypatch.chdir(tmp_path)
    strategy, objective = FIGURE_ONE["d"], Objective(alpha=0.5)
    curve = (Progress(0, 0.1, float("inf"), 9.0, 0.0), Progress(1, 0.5, 8.125, None, 1.0))
    result = Result(
        strategy, evaluate(strategy, objective), "a tour", 8.125, 4.0, "time_limit", 1, 1, 1, curve
    )
    save_strategy(strategy, "strategy.json", objective=objective)
    save_result(summarise_result(result, identity="", settings={}, versions={}), tmp_path / "result.json")
    save_curve(curve, tmp_path / "curve.csv")
    return tmp_path


def test_a_jobs_page_is_drawn_again_with_its_objective_and_search(job):
    assert main(["report", "strategy.json"]) == 0
    assert (job / "strategy.png").read_bytes().startswith(b"\x89PNG")
    page = (job / "report.html").read_text(encoding="utf-8")
    assert "<b>6.5</b>" in page and "20.0% better than fixed routes" in page
    assert "went from 8.125 to 6.5" in page and "reached its time limit" in page


def test_the_jobs_baselines_and_least_count_are_shown_again(tmp_path):
    walks = FIGURE_ONE["a"]
    strategy = replace(walks, graph=replace(walks.graph, intervals=dict.fromkeys("ABCDE", 4)))
    objective = Objective("intervals")
    result = Result(
        strategy, evaluate(strategy, objective), "tours", 1, 1, "finished", 1, 1, 1, (), fewest_agents=2
    )
    rows = compare_patrols(strategy, choose_policies("baselines", ["cr"]), duration=40, runs=2)
    saved = summarise_result(result, identity="", settings={}, versions={})
    save_result(replace(saved, baselines=rows), tmp_path / "result.json")
    save_strategy(strategy, tmp_path / "strategy.json", objective=objective)
    assert main(["report", str(tmp_path / "strategy.json")]) == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "The proved lower bound is 2" in page and '<th scope="row">cr</th>' in page


def test_another_strategys_result_is_left_out(job, capsys):
    save_strategy(FIGURE_ONE["c"], "other.json")
    assert main(["report", "other.json", "--output", "drawn"]) == 0
    assert "not the result for this strategy" in capsys.readouterr().err
    page = (job / "drawn" / "report.html").read_text(encoding="utf-8")
    assert "Best fixed routes" not in page and "Lower bound" in page
    assert not (job / "report.html").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [("strategy.json --output plan.html", "Name the folder"), ("result.json", "is not a strategy")],
)
def test_mistakes_are_named(job, capsys, words, message):
    assert main(["report", *words.split()]) == 2
    assert message in capsys.readouterr().err
