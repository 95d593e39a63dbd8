import csv
import json

import pytest

from ftrv_pipeline.cli.main import main
from ftrv_pipeline.fleet.follower import Follower
from ftrv_pipeline.formats.strategy_file import save_strategy
from tests.support.awkward_names import AWKWARD, NAMES
from tests.support.figure_one import FIGURE_ONE


@pytest.fixture
def export(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(strategy, words):
        save_strategy(strategy, "strategy.json")
        return main(["export", "strategy.json", *words.split()])

    return run


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_routes_as_csv(export, tmp_path):
    assert export(FIGURE_ONE["a"], "--format routes --duration 2 --output new/routes.csv") == 0
    assert (tmp_path / "new/routes.csv").read_text().splitlines() == [
        "agent,name,level,time,x,y",
        *("0,A,,0.0,,", "0,B,,1.0,,", "0,A,,2.0,,"),
        *("1,C,,0.0,,", "1,D,,1.0,,", "1,E,,2.0,,"),
    ]


def test_the_seed_fixes_the_routes_and_defaults_to_zero(export, tmp_path):
    for name, seed in (("default", ""), ("zero", "--seed 0"), ("one", "--seed 1")):
        export(FIGURE_ONE["c"], f"--format routes --output {name} {seed}")
    default, zero, one = ((tmp_path / name).read_bytes() for name in ("default", "zero", "one"))
    assert default == zero != one


def test_json_routes_are_the_followers_with_names_unchanged(export, tmp_path):
    export(AWKWARD, "--format routes --seed 4 --duration 15 --output routes.JSON")
    agents = json.loads((tmp_path / "routes.JSON").read_text())["agents"]
    assert {waypoint["name"] for agent in agents for waypoint in agent["waypoints"]} == set(NAMES)
    for number, agent in enumerate(agents):
        follower = Follower(AWKWARD, 4, number)
        assert agent == {"agent": number, "waypoints": [next(follower)._asdict() for _ in range(9)]}


def test_no_name_in_the_csv_is_a_spreadsheet_formula(export, tmp_path):
    export(AWKWARD, "--format routes --output routes.csv")
    found = rows(tmp_path / "routes.csv")
    assert not any(row[key].startswith(("=", "+", "-", "@")) for row in found for key in ("name", "level"))
    assert {row["name"].removeprefix("'") for row in found} == set(NAMES)


def test_prism_writes_the_model_and_its_properties(export, tmp_path):
    assert export(FIGURE_ONE["a"], "--format prism --target E --output model.prism") == 0
    model = (tmp_path / "model.prism").read_text()
    assert "module team1" in model and "module team0" not in model
    assert '"et_target4"' in (tmp_path / "model.props").read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--format routes --output out --duration 0", "Give a positive time"),
        ("--format routes --output out --duration nan", "Give a positive time"),
        ("--format routes --output out --duration 1e12", "Follower"),
        ("--format routes --output out --faulty 0", "--format prism only"),
        ("--format routes --output .", "is a folder"),
        ("--format routes --output strategy.json", "the strategy itself"),
        ("--format routes --output strategy.json/out", "Cannot write"),
        ("--format prism --output out --seed 0", "--format routes only"),
        ("--format prism --output out --faulty 2", "from 0 to 1"),
        ("--format prism --output out --target Z", "no target 'Z'"),
        ("--format prism --output out.props", "Name the model"),
    ],
)
def test_mistakes_are_named_and_nothing_is_written(export, tmp_path, capsys, words, message):
    assert export(FIGURE_ONE["a"], words) == 2
    assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["strategy.json"]
