"""The tutorial's commands run as they are printed, and print what it says."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

PROJECT = Path(__file__).parents[1]
BLOCKS = re.findall(r"```(\w+)\n(.*?)```", (PROJECT / "docs" / "tutorial.md").read_text("utf-8"), re.DOTALL)


def test_each_command_runs_and_prints_the_table_that_follows_it(tmp_path):
    shutil.copytree(PROJECT / "examples", tmp_path / "examples")
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    environment.pop("MLFLOW_TRACKING_URI", None)
    printed, compared = "", 0
    for language, code in BLOCKS:
        if language != "text":
            command = ["bash", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
            done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            printed = done.stdout
        elif printed:
            assert all(line in printed for line in code.splitlines())
            compared += 1
    assert compared == 2
    for name in ("coin/strategy.png", "office.png", "office/report.html", "office/nav2"):
        assert (tmp_path / "outputs" / "tutorial" / name).exists()
