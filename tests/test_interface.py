import inspect
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ftrv_pipeline

PROJECT = Path(__file__).parents[1]
PAGE = (PROJECT / "docs" / "python.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ftrv_pipeline.__all__)
def test_each_public_name_exists_and_is_documented(name):
    assert getattr(ftrv_pipeline, name).__name__ == name
    assert re.search(rf"`{name}`", (PROJECT / "docs" / "reference.md").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", sorted(set(ftrv_pipeline.__all__) - {"Context", "FtrvError"}))
def test_each_public_docstring_names_every_parameter(name):
    thing = getattr(ftrv_pipeline, name)
    assert set(inspect.signature(thing).parameters) <= set(re.findall(r"\w+", thing.__doc__))


def test_the_examples_run(tmp_path, monkeypatch, capsys):
    shutil.copytree(PROJECT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)), {})
    assert "fixed routes" in capsys.readouterr().out
    written = {file.name for file in (tmp_path / "outputs" / "clinic").iterdir()}
    assert written == {"strategy.json", "strategy.png", "report.html"}


def test_routes_need_no_torch():
    program = (
        "import sys, ftrv_pipeline as f; g = f.Graph({('A', 'B'): 1, ('B', 'A'): 1}, {'A': 1});"
        "print(f.synthesise(f.Problem(g), f.Routes()).value, 'torch' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == ["0.0", "False"]
