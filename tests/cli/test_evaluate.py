import json
import math
import subprocess
import sys
from pathlib import Path

import pytest

from ftrv_pipeline.cli.main import main
from ftrv_pipeline.evaluation import dispatch
from ftrv_pipeline.formats.strategy_file import save_strategy
from ftrv_pipeline.graphs.graph import Graph, Position
from ftrv_pipeline.objectives.objective import PATROL, Objective
from ftrv_pipeline.strategies.strategy import Strategy
from ftrv_pipeline.strategies.walks import walk_team
from tests.support.figure_one import FIGURE_ONE

VERSION_1 = Path(__file__).parents[1] / "formats" / "data" / "strategy_version_1.json"


@pytest.fixture
def ftrv(capsys, tmp_path, monkeypatch):
    """Runs the command in a folder with Figure 1's strategies, a ring and walks on it."""
    monkeypatch.chdir(tmp_path)
    for name, strategy in FIGURE_ONE.items():
        save_strategy(strategy, f"{name}.json")
    Path("ring.csv").write_text("from,to,time\nA,B,4\nB,C,4\nC,A,4\n")
    Path("walks.csv").write_text("A,B,C\nA,B,C,@4\n")

    def run(*words, code=0):
        assert main(["evaluate", *map(str, words)]) == code
        out, err = capsys.readouterr()
        return err if code else json.loads(out, parse_constant=pytest.fail) if "--json" in words else out

    return run


def test_json_has_the_figures_the_table_and_the_witnesses(ftrv):
    facts = ftrv("d.json", "--alpha", 0.5, "--json")
    assert [facts[key] for key in ("value", "et_max", "sd_max", "et_r_max", "exact")] == [6.5, 3, 0, 7, True]
    assert facts["targets"]["A"] == {"mean": 3, "sd": 0, "mean_with_fault": 7}
    assert [(w["value"], len(w["faulty"])) for w in facts["witnesses"]] == [(3, 0), (7, 1)]
    assert set(facts["witnesses"][0]["states"][0]) == {"at", "memory"}


def test_an_endless_wait_is_null_and_explained(ftrv):
    facts = ftrv("a.json", "--alpha", 1, "--json")
    assert (facts["value"], facts["et_max"], facts["et_r_max"]) == (None, 3, None)
    assert "ET('A',1) is infinite: no working agent" in facts["reason"]
    assert facts["reason"] in ftrv("a.json", "--alpha", 1)


def test_the_saved_objective_is_the_default_and_flags_change_it(ftrv):
    # From Hall the vault is 4 ticks away on average, and from Gate 5. A tick is 2, and its weight 3.
    assert ftrv(VERSION_1, "--constant", "c=0", "--json")["value"] == pytest.approx(3 * 5 * 2)
    assert ftrv(VERSION_1, "--constant", "c=0", "--group", "doors=Gate", "--json")["value"] == 2
    save_strategy(FIGURE_ONE["d"], "saved.json", objective=Objective(alpha=1))
    assert ftrv("saved.json", "--json")["value"] == ftrv("saved.json", "--kappa", 2, "--json")["value"] == 10
    assert ftrv("saved.json", "--alpha", 0, "--json")["value"] == 3


def test_a_weight_that_the_saved_formula_lacks_asks_for_resilient(ftrv):
    save_strategy(FIGURE_ONE["d"], "saved.json", objective=Objective(PATROL))
    assert ftrv("saved.json", "--json")["value"] == 4
    assert ftrv("saved.json", "--alpha", 1, "--json")["value"] == 10


def test_formulas_presets_and_odds(ftrv):
    assert ftrv("b.json", "--formula", "patrol", "--json")["value"] == pytest.approx(2 + math.sqrt(2))
    assert ftrv("a.json", "--formula", "intruder", "--constant", "deadline=3", "--json")["value"] == 0
    # Agent 1 alone visits C, within 3 ticks; it is the faulty one in 3 cases of 4.
    assert (
        ftrv("a.json", "--formula", "avg(MISS('C',1,3))", "--failure-odds", "1,3", "--json")["value"] == 0.75
    )


def test_the_text_names_what_sets_the_value(ftrv):
    text = ftrv("d.json", "--alpha", 0.5)
    assert "with kappa = 0, alpha = 0.5" in text
    assert "ET('A',1) reaches 7, with agent" in text


def test_a_bound_is_called_one(ftrv, monkeypatch):
    for limit in ("SMALL_CHAIN", "LAST_RESORT", "WORK"):
        monkeypatch.setattr(dispatch, limit, 0)
    assert "value     at most" in ftrv("b.json")
    facts = ftrv("b.json", "--json")
    assert not facts["exact"] and "value" in facts["bounds"] and facts["value"] > 1 + math.sqrt(2)


def test_names_cannot_steer_the_terminal_and_long_tables_are_cut(ftrv):
    names = ["\x1b[2J", *map(str, range(11))]
    graph = Graph(dict.fromkeys(zip(names, names[1:] + names[:1], strict=True), 1), dict.fromkeys(names, 1))
    save_strategy(Strategy(graph, (walk_team(graph, names),)), "odd.json")
    assert "and 2 with shorter waits" in ftrv("odd.json")
    text = ftrv("odd.json", "--all")
    assert "\x1b" not in text and "\\x1b[2J" in text and "shorter waits" not in text


def test_walks_are_scored_on_the_map_and_can_be_saved(ftrv):
    # The visits are 4 and 8 apart, and one tick of the longer gap has passed at the worst moment.
    facts = ftrv("walks.csv", "--map", "ring.csv", "--alpha", 1, "--output", "plan.json", "--json")
    assert (facts["et_max"], facts["et_r_max"], facts["value"]) == (7, 11, 18)
    assert ftrv("plan.json", "--json") == facts
    slower = ftrv("walks.csv", "--map", "ring.csv", "--speed", 0.5, "--tick", 0.5, "--targets", "A", "--json")
    assert (slower["et_max"], list(slower["targets"])) == (19.5, ["A"])


def test_a_row_taken_for_a_title_is_warned_of(ftrv, capsys):
    Path("titled.csv").write_text("X,Y\nA,B,C\n")
    assert main(["evaluate", "titled.csv", "--map", "ring.csv"]) == 0
    assert "titled.csv, line 1 names no vertex" in capsys.readouterr().err


def test_walks_that_miss_a_target_say_so(ftrv):
    Path("short.csv").write_text("A,B\n")
    assert "ET('C',0) is infinite" in ftrv("short.csv", "--map", "ring.csv")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["missing.json"], "missing.json does not exist"),
        (["walks.csv"], "If the file lists walks, add --map"),
        (["a.json", "--speed", "2"], "--speed is for walks"),
        (["a.json", "--kappa", "-1"], "kappa is -1"),
        (["a.json", "--formula", "max(1/ET('A',0))"], "a division by zero"),
        (["a.json", "--formula", "max(ET('F',0))"], "^"),
        (["a.json", "--failure-odds", "1,2,3"], "failure_odds"),
        (["walks.csv", "--map", "ring.csv", "--output", "./ring.csv"], "would replace an input"),
    ],
)
def test_bad_input_gets_one_message(ftrv, words, message):
    assert message in ftrv(*words, code=2)


def test_fixed_routes_need_no_compiler(ftrv):
    script = (
        "import sys; from ftrv_pipeline.cli.main import main; main(['evaluate', 'e.json']);"
        "print([name for name in ('torch', 'mlflow', 'numba', 'matplotlib') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).endswith("[]\n")


def test_collisions_are_judged_at_the_clearance_given_or_saved(ftrv):
    walks = ("walks.csv", "--map", "ring.csv")
    assert "Proved free of collisions: no two agents" in ftrv(
        *walks, "--clearance", "3", "--output", "3.json"
    )
    assert ftrv("3.json", "--json")["conflicts"] == {
        "clearance": 3,
        "free": True,
        "radius": 0,
        **{places: [] for places in ("vertices", "lanes", "lifts", "crossings", "zones", "bodies")},
    }
    assert "within 4 of each other,\n  at 'A', 'B', 'C'\n" in ftrv("3.json", "--clearance", "4")
    ftrv(*walks, "--clearance", "4", "--output", "4.json")
    assert "clearance" not in json.loads(Path("4.json").read_text())
    for wrong in ("-1", "nan"):
        assert "--clearance is" in ftrv("3.json", f"--clearance={wrong}", code=2)


def test_a_swap_and_a_crossing_are_named(ftrv):
    edges = dict.fromkeys([("a", "b"), ("b", "a"), ("c", "d"), ("d", "c")], 1)
    positions = {"a": Position(0, 0), "b": Position(1, 1), "c": Position(0, 1), "d": Position(1, 0)}
    graph = Graph(edges, {"a": 1}, positions=positions)
    save_strategy(Strategy(graph, tuple(walk_team(graph, walk) for walk in ("ab", "ba", "cd"))), "swap.json")
    found = ftrv("swap.json", "--json")["conflicts"]
    assert (found["free"], found["vertices"], found["lanes"]) == (False, [], [["a", "b"]])
    assert found["crossings"] == [[["a", "b"], ["c", "d"]]]
    text = ftrv("swap.json")
    assert "head-on between 'a' and 'b'" in text and "crosses that between 'c' and 'd'" in text
