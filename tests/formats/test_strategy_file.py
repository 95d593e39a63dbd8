"""data/strategy_version_1.json must never be edited: it stands for the files that users already have."""

import json
import math
import random
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.strategy_file import load_objective, load_strategy, save_strategy
from ftrv_pipeline.graphs.graph import Backdrop, Graph, Origin, Position
from ftrv_pipeline.motion.rule import OnEdge
from ftrv_pipeline.strategies.strategy import Move, State, Strategy
from ftrv_pipeline.strategies.walks import walk_team
from tests.support.strategies import random_strategy

VERSION_1 = Path(__file__).parent / "data" / "strategy_version_1.json"
TEXT = VERSION_1.read_text()


def test_version_1_opens():
    strategy, objective = load_strategy(VERSION_1), load_objective(VERSION_1)
    graph, team = strategy.graph, strategy.teams[0]
    assert (graph.tick, graph.unit, graph.name, graph.targets) == (2, "s", "bank", {"Gate": 1, "Vault": 3})
    assert graph.positions["Vault"] == Position(2, 1, "cellar") and graph.edges["Hall", "Vault"] == 2
    assert team.start == State((OnEdge("Vault", "Hall", 1),), 0)
    assert team.rules[State(("Hall",))] == (Move(("Gate",), 0, 0.5), Move(("Vault",), 0, 0.5))
    assert (objective.constants, objective.groups) == ({"c": 0.25}, {"doors": ("Gate", "Vault")})
    assert objective.failure_odds == (1, 3)


@pytest.mark.parametrize("seed", range(8))
def test_a_round_trip_is_exact_with_one_rule_a_line(seed, tmp_path):
    strategy = random_strategy(seed)
    save_strategy(strategy, tmp_path / "s.json")
    assert load_strategy(tmp_path / "s.json") == strategy
    assert load_objective(tmp_path / "s.json") is None
    lines = [line for line in (tmp_path / "s.json").read_text().splitlines() if '"moves"' in line]
    assert len(lines) == sum(len(team.rules) for team in strategy.teams)


def test_the_further_fields_survive(tmp_path):
    strategy, objective = load_strategy(VERSION_1), load_objective(VERSION_1)
    strategy = replace(strategy, graph=replace(strategy.graph, geographic=True))
    provenance = {"seed": np.int64(3), "bound": math.inf, "map": Path("a.csv")}
    save_strategy(strategy, tmp_path / "s.json", objective=objective, provenance=provenance)
    assert (load_strategy(tmp_path / "s.json"), load_objective(tmp_path / "s.json")) == (strategy, objective)
    saved = json.loads((tmp_path / "s.json").read_text())
    assert saved["provenance"] == {"seed": 3, "bound": None, "map": "a.csv"}


def test_any_text_is_a_name(tmp_path):
    names = ['"\\\n', "01", "Küche 門", "\ufeffx\x00", ""]
    graph = Graph(dict.fromkeys(zip(names, names[1:] + names[:1], strict=True), 2), dict.fromkeys(names, 1))
    strategy = Strategy(graph, (walk_team(graph, names, 1),))
    save_strategy(strategy, tmp_path / "s.json")
    assert load_strategy(tmp_path / "s.json") == strategy


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_encodings_and_unknown_fields_change_nothing(encoding, tmp_path):
    text = TEXT.replace('"memory"', '"note": [NaN], "memory"').replace('"tick"', '"colour": 1, "tick"')
    (tmp_path / "s.json").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_strategy(tmp_path / "s.json") == load_strategy(VERSION_1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"tick": 2.0,', '"tick": 2.0', "line 20: this is not JSON"),
        ("  ]\n}", "", "ends too early"),
        ('"ftrv-strategy"', '"other"', "is not a strategy"),
        ('"version": 1', '"version": 4', "line 3: version 4 is later than version 3"),
        ('"version": 1,', "", 'the file has no "version"'),
        ('"tick": 2.0', '"tick": NaN', "line 19: tick is NaN. Give a positive number"),
        ('"tick": 2.0', '"tick": true', "tick is true"),
        ('"tick": 2.0', '"tick": 2, "tick": 3', "the key 'tick' twice"),
        ('"tick": 2.0', '"tick": 1' + "0" * 5000, "thousands of digits"),
        ('"tick": 2.0', '"tick": ' + "[" * 100_000, "nested brackets"),
        ('["Gate", "Hall", 1]', '["Gate", "Hall", 1.5]', "line 20: edges[0][2] is 1.5. Give a whole number"),
        ('["Gate", "Hall", 1]', '[7, "Hall", 1]', "edges[0][0] is 7. Give a vertex name"),
        ('["Gate", "Hall", 1]', '["Hall", "Gate", 4]', "edges[1] repeats the edge"),
        ('"Vault": 3.0', '"Vault": -3', "line 21: targets.Vault is -3"),
        ('"Vault": 3.0', '"Roof top": 3', "targets['Roof top'] is on no edge"),
        ('{"Gate": 1.0, "Vault": 3.0}', "{}", "targets is empty"),
        ('{"Gate": 1.0, "Vault": 3.0}', '["Gate"]', "Give an object"),
        ("[2.0, 0.0]", "[2.0]", "line 17: map.positions.Hall is [2.0]"),
        ('[["Vault", "Hall", 1]]', '[["Vault", "Hall", 2]]', "line 24: teams[0].start.at[0][2] is 2"),
        ('[["Vault", "Hall", 1]]', '[["Vault", "Gate", 1]]', "a place on an edge of the graph"),
        ('[["Vault", "Hall", 1]]', '["Roof"]', "teams[0].start.at[0] is 'Roof'"),
        ('"p": 0.5', '"p": 0.4', "line 27: teams[0].rules[1].moves has probabilities that sum to 0.9"),
        ('"p": 0.5', '"p": 0', "teams[0].rules[1].moves[0].p is 0"),
        ('"p": 0.5', '"p": "0.5"', 'moves[0].p is "0.5"'),
        ('"to": ["Hall"]', '"to": ["Vault"]', "line 26: teams[0].rules[0].moves[0].to[0] is 'Vault', but no"),
        ('"to": ["Hall"]', '"to": ["Hall", "Hall"]', "one vertex per agent (the team has 1)"),
        (
            '["Hall"], "memory": 0, "p"',
            '["Hall"], "memory": 1, "p"',
            "'Hall' with memory 1, which has no rule",
        ),
        (
            '{"at": ["Vault"], "memory": 0',
            '{"at": ["Gate"], "memory": 0',
            "line 28: teams[0].rules[2] is a second",
        ),
        ('{"at": ["Vault"], "memory": 0', '{"at": ["Vault"], "memory": -1', "rules[2].memory is -1"),
        ('{"at": ["Gate"], "memory": 0, "m', '{"at": [["Hall", "Vault", 1]], "memory": 0, "m', "cannot turn"),
        (
            '{"at": ["Gate"], "memory": 0}',
            '{"at": [["Vault", "Hall", 1]], "memory": 0}',
            "line 32: teams[1].start is not in a bottom",
        ),
    ],
    ids=lambda text: text[:24],
)
def test_a_malformation_is_named_with_its_place(old, new, message, tmp_path):
    (tmp_path / "s.json").write_text(TEXT.replace(old, new, 1))
    with pytest.raises(InputError) as caught:
        load_strategy(tmp_path / "s.json")
    assert message in str(caught.value) and "s.json" in str(caught.value)


def test_any_value_in_any_field_is_read_or_refused_cleanly(tmp_path):
    rng, refused = random.Random(0), 0
    junk = [None, True, -1, 0, 1e308, 10**400, math.nan, "", "Gate", "\ud800", [], [[]], {}, {"at": 1}]
    for _ in range(300):
        document = child = json.loads(TEXT)
        while isinstance(child, dict | list) and (child is document or rng.random() < 0.8):
            parent, key = child, rng.choice(list(child) if isinstance(child, dict) else range(len(child)))
            child = parent[key]
        parent[key] = rng.choice(junk)
        (tmp_path / "s.json").write_text(json.dumps(document))
        try:
            load_strategy(tmp_path / "s.json"), load_objective(tmp_path / "s.json")
        except InputError as error:
            refused += b"s.json" in str(error).encode()
    assert refused > 150


def test_loading_needs_no_heavy_library():
    script = (
        "import sys; from ftrv_pipeline.formats.strategy_file import load_strategy;"
        "load_strategy(sys.argv[1]);"
        "print([name for name in ('torch', 'mlflow', 'numba', 'scipy') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script, VERSION_1], text=True).strip() == "[]"


def with_dwell():
    graph = Graph({("A", "B"): 1, ("B", "A"): 1}, {"A": 1}, dwell={"A": 2})
    return Strategy(graph, (walk_team(graph, "AAAB"),))


def test_only_dwell_needs_version_2(tmp_path):
    saved = load_strategy(VERSION_1)
    origin = Origin("lif", "m", frozenset({"Hall"}), {("Gate", "Hall"): "e1"})
    graph = replace(saved.graph, origin=origin, backdrop=Backdrop("AAAA", 0.05, (1.0, -2.0, 0.5)))
    for strategy, version in ((replace(saved, graph=graph, clearance=0.0), 1), (with_dwell(), 2)):
        save_strategy(strategy, tmp_path / "s.json")
        assert json.loads((tmp_path / "s.json").read_text())["version"] == version
        loaded = load_strategy(tmp_path / "s.json")
        assert loaded == strategy and loaded.graph.origin == strategy.graph.origin


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 2', '"version": 1', 'dwell.A would be ignored .* Set "version" to 2'),
        ('"A": 2', '"A": 2.5', "dwell.A is 2.5. Give a whole number"),
        ('"A": 2', '"Z": 2', "dwell.Z needs a stay"),
        ('["A", "A", 1]', '["A", "A", 3]', "dwell.A needs a stay"),
        ('"tick"', '"clearance": -1, "tick"', "clearance is -1"),
    ],
)
def test_a_wrong_dwell_or_clearance_is_named(old, new, message, tmp_path):
    save_strategy(with_dwell(), path := tmp_path / "s.json")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        load_strategy(path)
