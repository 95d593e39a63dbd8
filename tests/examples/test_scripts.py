"""The scripts in examples/, run as their docstrings say."""

import re
import runpy
import shutil
import sys
from pathlib import Path

import pytest

from tests.pipeline.conftest import Desk

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_entropy_is_bought_with_waiting(capsys):
    runpy.run_path(str(EXAMPLES / "entropy_loss.py"))
    lines = re.findall(r"([\d.]+) bits a tick, mean wait ([\d.]+)", capsys.readouterr().out)
    bits, waits = ([float(figure) for figure in column] for column in zip(*lines, strict=True))
    assert len(bits) == 3 and bits == sorted(set(bits)) and waits == sorted(set(waits))
    # A lap of the six cells waits 2.5 on average, and no rule has more than six moves.
    assert waits[0] == pytest.approx(2.5, abs=0.2) and bits[-1] < 2.585


def test_an_optimiser_of_your_own_is_swept_beside_ours_and_read_back(tmp_path, request):
    desk = Desk(tmp_path)
    request.addfinalizer(desk.close)
    shutil.copytree(EXAMPLES, desk.folder / "examples")
    command = re.search(r"python -m ftrv_pipeline (.*)", (EXAMPLES / "evolution.py").read_text())[1]
    desk.pipeline(*command.replace("seed=0,1", "seed=0").split(), "hydra.sweep.dir=sweep").wait()
    ours, own = (desk.read(f"sweep/{job}/result.json") for job in (0, 1))
    assert own["lower_bound"] <= ours["value"] < own["value"] and own["steps"] == 300
    table = desk.spawn(sys.executable, "examples/read_sweep.py").wait()
    assert table.index(f"{ours['value']:.4f}"[:-1]) < table.index("optimiser=evolution")
    assert (desk.folder / "sweep.png").read_bytes().startswith(b"\x89PNG")
