"""docs/objectives.md, the presets in conf/objective/, and the way from the config to a formula's names."""

import json
import re
import shlex
from dataclasses import replace
from pathlib import Path

import pytest
import yaml

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.cli.main import main as ftrv
from ftrv_pipeline.evaluation.exact import strategy_value
from ftrv_pipeline.formats.strategy_file import save_strategy
from ftrv_pipeline.objectives import objective
from ftrv_pipeline.objectives.syntax import limits
from ftrv_pipeline.objectives.syntax.parser import parse
from ftrv_pipeline.pipeline import main
from ftrv_pipeline.pipeline.config.composition import Composer
from ftrv_pipeline.pipeline.config.preflight import check_launch
from ftrv_pipeline.pipeline.config.settings import read_settings
from tests.objectives.formulas import ground
from tests.support.figure_one import FIGURE_ONE

ROOT = Path(__file__).resolve().parents[2]
PAGE = (ROOT / "docs" / "objectives.md").read_text(encoding="utf-8")
PRESETS = dict(re.findall(r"^\| `(\w+)` \| `((?:max|avg)\(.*?)` \|", PAGE, re.MULTILINE))


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)


def objectives_of(words):
    jobs = check_launch(Composer(main.parse(words))).jobs
    return [read_settings(job.config).problem.objective for job in jobs]


@pytest.mark.parametrize("formula", [*blocks("formula"), *PRESETS.values()])
def test_every_formula_on_the_page_runs(formula):
    strategy = FIGURE_ONE["e"]
    strategy = replace(strategy, graph=replace(strategy.graph, intervals=dict.fromkeys("ABCDE", 4)))
    bound = ground(formula, strategy.graph, 3, kappa=0.5, alpha=0.5, constants={"f": 2, "deadline": 2})
    assert 0 <= strategy_value(strategy, bound) < 100
    assert parse(str(parse(formula))) == parse(formula)


def test_the_page_the_config_and_python_have_the_same_presets():
    files = {path.stem: yaml.safe_load(path.read_text()) for path in (ROOT / "conf" / "objective").iterdir()}
    assert files.keys() == {*PRESETS, "formula"}
    for name, formula in PRESETS.items():
        assert files[name]["formula"] == getattr(objective, name.upper()) == formula


def test_the_documented_sweep_file_and_python_say_the_same(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine" / "objective").mkdir(parents=True)
    (tmp_path / "mine" / "objective" / "doors.yaml").write_text(blocks("yaml")[0])
    swept = objectives_of(shlex.split(blocks("sh")[0].replace("\\\n", ""))[3:])
    (from_file,) = objectives_of(["--config-dir", "mine", "objective=doors"])
    namespace = {}
    exec(blocks("python")[0], namespace)
    assert [found.constants for found in swept] == [{"c": 0.1}, {"c": 2}]
    assert parse(from_file.formula) == parse(swept[0].formula)
    assert from_file.constants == swept[0].constants
    for found in (*swept, from_file):
        assert list(found.groups["doors"]) == namespace["objective"].groups["doors"] == ["A", "E"]
        assert list(found.failure_odds) == [1, 3]


def test_the_documented_evaluation(tmp_path, monkeypatch, capsys):
    """Both agents tour the path in 8 ticks. With either alone, a door waits 0 to 7 ticks."""
    monkeypatch.chdir(tmp_path)
    save_strategy(FIGURE_ONE["d"], tmp_path / "strategy.json")
    assert ftrv([*shlex.split(blocks("sh")[1].replace("\\\n", ""))[1:], "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["value"] == pytest.approx(2 * 3.5)


def test_the_message_on_the_page_is_the_real_one():
    with pytest.raises(InputError) as caught:
        ground("max(ET(v,2) for v in targets)")
    assert f"{caught.value}\n" == blocks("text")[0]


def test_the_page_states_every_limit():
    stated = re.findall(r"\| ([\d,]+) \|$", PAGE, re.MULTILINE)
    assert stated == [f"{value:,}" for name, value in vars(limits).items() if name.startswith("MAX_")]
