import json
import math
from dataclasses import replace

import pytest

from ftrv_pipeline.cli.main import main
from ftrv_pipeline.formats.strategy_file import save_strategy
from ftrv_pipeline.reports import sampled_check
from tests.fleet.plans import CONVOY, OPPOSITE
from tests.support.figure_one import FIGURE_ONE
from tests.support.strategies import random_strategy


@pytest.fixture
def simulate(tmp_path, capsys):
    def run(strategy, words="", code=0):
        save_strategy(strategy, tmp_path / "strategy.json")
        quick = ["--samples", "2000", "--duration", "240"]
        assert main(["simulate", str(tmp_path / "strategy.json"), *quick, *words.split()]) == code
        output = capsys.readouterr()
        return json.loads(output.out) if "--json" in words else output.out + output.err

    return run


def test_the_table_for_a_shared_tour(simulate):
    lines = [" ".join(line.split()) for line in simulate(FIGURE_ONE["d"]).splitlines()]
    assert lines[3].startswith("Worst mean wait 3 3 no spread agrees")
    assert lines[5].startswith("Worst mean wait, one fault 7 7 no spread agrees")
    # A, C and E are visited every 4 ticks, and B and D every 2.
    assert lines[6] == "Mean idleness 2.1 2.1 no spread agrees"
    assert lines[7] == "Worst idleness seen 4 at A"
    assert lines[-3:] == ["Head-on meetings: none seen", "Shared vertices: once every 4 ticks", "100% C"]


def test_the_papers_irrational_value_lies_in_the_interval(simulate):
    wait = simulate(FIGURE_ONE["b"], "--json")["et_max"]
    assert wait["exact"] == pytest.approx(1 + math.sqrt(2))
    assert 2.2 < wait["low"] < wait["exact"] < wait["high"] < 2.6


def test_a_chosen_fault_within_a_team(simulate):
    # One tick after leaving C, the second agent needs 3 more, plus 2 for each of a mean of 1 lost tosses.
    facts = simulate(FIGURE_ONE["c"], "--faulty 0 --target C --json")
    assert facts["et_max"]["exact"] == pytest.approx(5)
    assert facts["et_max"]["sampled"] == pytest.approx(5, abs=0.2)
    assert facts["et_max"]["faulty"] == [0] and "et_r_max" not in facts


@pytest.mark.parametrize("faulty", ["0", "0 1"])
def test_an_endless_wait_is_null(simulate, faulty):
    facts = simulate(FIGURE_ONE["a"], f"--faulty {faulty} --json")
    for name in ("et_max", "sd_max", "mean_idleness"):
        assert (facts[name]["exact"], facts[name]["sampled"], facts[name]["agrees"]) == (None, None, True)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("faults", ["", "--faulty 1"])
def test_samples_bear_the_solver_out(simulate, seed, faults):
    facts = simulate(random_strategy(seed, longest=3), f"--json {faults}")
    assert all(facts[name]["agrees"] for name in ("et_max", "sd_max", "mean_idleness"))
    assert faults or facts["et_r_max"]["agrees"]


def test_a_wrong_solver_is_shown_up(simulate, monkeypatch):
    evaluate = sampled_check.evaluate
    monkeypatch.setattr(sampled_check, "evaluate", lambda *given: replace(evaluate(*given), et_max=2.2))
    assert "OUTSIDE" in simulate(FIGURE_ONE["c"]).splitlines()[3]


def test_the_seed_fixes_the_output(simulate):
    first, again, other = (simulate(FIGURE_ONE["b"], f"--seed {seed}") for seed in (1, 1, -1))
    assert first == again != other


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--faulty 2", "from 0 to 1"),
        ("--target Z", "no target 'Z'"),
        ("--no-dispatcher", "Add --delay"),
        ("--delay 20", "from 0 to below 1"),
        ("--samples 1", "at least 2"),
        ("--duration -3", "positive time"),
    ],
)
def test_mistakes_are_named(simulate, words, message):
    assert message in simulate(FIGURE_ONE["a"], words, code=2)


def test_late_robots_with_and_without_the_dispatcher(simulate):
    both, free = (simulate(CONVOY, f"--delay 0.3 --json {flag}") for flag in ("", "--no-dispatcher"))
    assert (both["delayed"]["collisions"], both["delayed"]["deadlocks"]) == (0, 0)
    assert both["delayed"]["mean_idleness"] > both["mean_idleness"]["exact"]
    assert free["delayed"] == both["delayed_without_dispatcher"] and free["delayed"]["collisions"] > 0
    *_, on_time, safe, unsafe = simulate(CONVOY, "--delay 0.3").splitlines()
    assert on_time.startswith("On time") and "with the dispatcher" in safe and "with no dispatcher" in unsafe


def test_the_mean_idleness_is_told_apart_from_the_formula_average(simulate):
    assert "one tick (1 s) more than the formula `average`" in " ".join(simulate(OPPOSITE).split())


def test_whether_the_intervals_hold_on_time_and_late(simulate):
    # On time, every place has a visit every 8 s, and with one agent every 16 s.
    strategy = replace(OPPOSITE, graph=replace(OPPOSITE.graph, intervals={"A": 8, "B": 1000}))
    facts = simulate(strategy, "--delay 0.2 --json --target A --target B")
    assert (facts["kept"], facts["missed"], facts["delayed"]["kept"]) == (True, {}, False)
    late = simulate(strategy, "--delay 0.2 --json --target A")["delayed"]
    assert facts["delayed"]["missed"] == late["missed"] == {"A": late["worst_idleness"] - 8}
    assert simulate(strategy, "--faulty 0 --json")["missed"] == {"A": 8}
    text = simulate(strategy, "--delay 0.2")
    assert "On time, the intervals are kept" in text
    assert "with the dispatcher, the intervals are missed at 1 of 2 targets: 'A' by" in text
    assert "with the dispatcher, the intervals were kept" in simulate(strategy, "--delay 0")
