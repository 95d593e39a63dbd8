import json
import sys
from dataclasses import replace

import pytest

from ftrv_pipeline import Follower, save_strategy
from ftrv_pipeline.cli.main import main
from ftrv_pipeline.policies.choice import choose_policies
from tests.fleet.plans import CONVOY, INSPECTING, OPPOSITE, STAR, routes


@pytest.fixture
def compare(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(strategy, words="", code=0):
        save_strategy(strategy, "strategy.json")
        assert main(["compare", "strategy.json", "--duration", "480", *words.split()]) == code
        output = capsys.readouterr()
        return json.loads(output.out) if "--json" in words else " ".join((output.out + output.err).split())

    return run


@pytest.fixture
def record(tmp_path):
    def write(strategy, until, *, slowness=1, skips=lambda time, place: False):
        """Log one row for each halt of the plan's followers, at the end of its inspection."""
        rows = ["time,place,robot"]
        for agent in range(strategy.agents):
            follower, before = Follower(strategy, 3, agent), None
            while (stop := next(follower)).time <= until:
                if stop.name != before and not skips(stop.time, stop.name):
                    time = stop.time + strategy.graph.dwell.get(stop.name, 0)
                    rows.append(f"{slowness * time},{stop.name},r{agent}")
                before = stop.name
        (tmp_path / "log.csv").write_text("\n".join(rows))

    return write


def test_the_plan_stands_beside_all_five_policies(compare):
    rows = compare(OPPOSITE, "--json")
    assert list(rows) == ["plan", "random", "cr", "sebs", "cyclic", "partition"]
    for name in ("plan", "cyclic"):
        assert [rows[name][key] for key in ("mean_idleness", "worst_idleness", "mean_gap")] == [4.5, 8, 8]
    low, high = rows["random"]["mean_idleness_interval"]
    assert 4.5 < low < rows["random"]["mean_idleness"] < high and rows["random"]["sampled"]
    assert rows["random"]["head_on"] > 0 == rows["plan"]["head_on"]


def test_the_text_says_that_it_is_sampled_and_who_wins(compare):
    text = compare(OPPOSITE, "--with random cyclic")
    assert "plan 4.5 ± 0 8 ± 0 8 ± 0 0" in text and "Sampled" in text and "99% interval" in text
    assert "No policy beats the plan. In mean idleness cyclic comes closest, with 4.5 against 4.5." in text
    # The convoy leaves gaps of 2, 2 and 12, where an even spacing has 5, 5 and 6.
    assert (
        "cyclic beats the plan in mean idleness (3.188 against 5.25) and worst idleness (6 against 12)"
        in (compare(CONVOY, "--with cyclic"))
    )
    assert "cyclic may beat the plan" in compare(CONVOY, "--with cyclic --runs 1")


def test_faults_and_losses_apply_to_every_row(compare):
    rows = compare(OPPOSITE, "--with cyclic,partition --faulty 0 --json")
    assert [row["worst_idleness"] for row in rows.values()] == [16, 16, None]
    rows = compare(STAR, "--with cyclic --lost 0=10 --json")
    assert [row["worst_idleness"] for row in rows.values()] == [None, 32]
    assert "worst_idleness" in rows["cyclic"]["beats_plan"]


def test_a_class_of_ones_own_is_found_in_the_current_folder(compare, tmp_path):
    (tmp_path / "round_trip.py").write_text(
        "class Onwards:\n"
        "    def choose(self, view):\n"
        "        print('thinking')\n"
        "        return dict(zip('ABCD', 'BCDA'))[view.vertex]\n"
    )
    rows = compare(routes(OPPOSITE.graph, ("ABCD", 0)), "--with round_trip:Onwards --json")
    assert rows["round_trip:Onwards"]["worst_idleness"] == 16


def test_each_policy_gets_a_name_of_its_own():
    class plan:
        def choose(self, view): ...

    assert list(choose_policies("baselines", ["SEBS", plan, plan(), "all"]))[:4] == [
        "sebs",
        "plan 2",
        "plan 3",
        "random",
    ]


@pytest.mark.parametrize("strategy", [OPPOSITE, INSPECTING, STAR, routes(OPPOSITE.graph, ("AAAAABCD", 0))])
def test_robots_on_time_keep_the_promise_and_slow_ones_do_not(compare, record, strategy):
    record(strategy, 3000)
    assert "It keeps the plan's promise" in compare(strategy, "--with --visits log.csv")
    record(strategy, 3000, slowness=1.5)
    assert "It falls short of the plan's promise" in compare(strategy, "--with --visits log.csv")


def test_a_log_is_one_more_row_that_names_the_places_that_fall_short(compare, record):
    strategy = replace(OPPOSITE, graph=replace(OPPOSITE.graph, intervals={"A": 8, "B": 20, "C": 20}))
    record(strategy, 1604, skips=lambda time, place: place == "B" and 100 < time < 120)
    row = compare(strategy, "--with --visits log.csv --json")["recorded"]
    assert (row["worst_idleness"], row["targets"]["A"]["mean_gap"], row["sampled"]) == (24, 8, False)
    assert row["targets"]["C"]["mean_idleness"] == pytest.approx(4.5, rel=0.01)
    assert row["falls_short"] == {"B": {"figure": "worst_idleness", "seen": 24, "promised": 8}}
    assert (row["kept"], row["missed"], row["robots"]) == (False, {"B": 4}, ["r0", "r1"])
    text = compare(strategy, "--with --visits log.csv")
    assert "B: a gap of 24 s, where the plan allows a gap of 8 s" in text and "'B' by 4 s" in text


def test_a_place_that_the_log_lacks_falls_short_once_it_is_due(compare, record):
    strategy = replace(OPPOSITE, graph=replace(OPPOSITE.graph, intervals={"C": 8}))
    for until, short in ((8, []), (80, ["C"])):
        record(strategy, until, skips=lambda time, place: place == "C")
        row = compare(strategy, "--with --visits log.csv --json")["recorded"]
        assert (row["worst_idleness"], list(row["falls_short"]), list(row["missed"])) == (None, short, short)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--with sbes", "one of random, cr"),
        ("--lost 0", "AGENT=TIME"),
        ("--lost 0=1 0=2", "twice"),
        ("--lost 2=5", "from 0 to 1"),
        ("--lost 0=nan", "a time from 0"),
        ("--runs 0", "1 or more"),
        ("--visits none.csv", "does not exist"),
    ],
)
def test_mistakes_are_named(compare, words, message):
    assert message in compare(OPPOSITE, words, code=2)
