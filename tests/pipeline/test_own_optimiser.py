"""A sweep over the arguments of a user's class, watched, stopped and resumed."""

import json
import signal

import joblib

from ftrv_pipeline.pipeline.main import main
from tests.pipeline.jobs import FILES, TWO_WORKERS, assert_true_result

CODE = """\
import time
from ftrv_pipeline import Strategy
from ftrv_pipeline.strategies.walks import walk_team

class Pacer:
    def __init__(self, mood):
        self.mood = mood

    def run(self, problem, context):
        context.offer(Strategy(problem.graph, (walk_team(problem.graph, "ABABCDEDCB"),)))
        if self.mood == "cross":
            raise KeyError("no way")
        context.offer(Strategy(problem.graph, (walk_team(problem.graph, "ABCDEDCB"),)))
        while self.mood == "endless" and not context.should_stop():
            context.report(0.5)
            time.sleep(0.05)
"""
COMMON = ("-m", "--config-dir", "mine", "optimiser=pacer", "agent.count=1", TWO_WORKERS)


def test_it_gets_all_that_ours_get(desk, monkeypatch, capsys):
    code = desk.folder / "mine" / "pacing.py"
    (desk.folder / "mine" / "optimiser").mkdir(parents=True)
    (desk.folder / "mine" / "optimiser" / "pacer.yaml").write_text("_target_: pacing.Pacer\nmood: calm\n")
    code.write_text(CODE)
    sweep = desk.pipeline(*COMMON, "optimiser.mood=endless,cross,calm", "hydra.sweep.dir=s")

    def runs():
        return {run.params.get("optimiser.mood"): run for run in desk.runs()}

    sweep.until(lambda: "FINISHED" in desk.statuses() and "loss" in runs()["endless"].metrics, "a curve")
    watched = runs()["endless"]
    assert (watched.status, watched.metrics["best"]) == ("RUNNING", 7)
    sweep.process.send_signal(signal.SIGTERM)
    printed = sweep.wait(143)

    assert "FAILED #1 optimiser.mood=cross: The optimiser pacing.Pacer raised KeyError" in printed
    endless, cross, calm, parent = (runs()[mood] for mood in ("endless", "cross", "calm", None))
    assert [run.status for run in (endless, cross, calm)] == ["KILLED", "FAILED", "FINISHED"]
    assert 'raise KeyError("no way")' in (cross.artifacts / "error.txt").read_text()
    assert {path.name for path in calm.artifacts.iterdir()} == FILES
    assert assert_true_result(desk.folder / "s/0")["value"] == parent.metrics["value"] == 7
    assert calm.metrics["lower_bound"] <= calm.metrics["routes_value"] == 7
    steps = [int(row.partition(",")[0]) for row in (desk.folder / "s/0/curve.csv").read_text().split()[1:]]
    assert sorted({step for key, step, _ in endless.history if key == "best"}) == steps

    monkeypatch.chdir(desk.folder)
    code.write_text(f"{CODE}# edited\n")
    backends = dict(joblib.parallel.BACKENDS)
    assert main([*COMMON, "optimiser.mood=calm", "resume=true"]) == 0
    assert (
        "1 of 1 reused results is from another version (the file of pacing.Pacer" in capsys.readouterr().err
    )
    result = desk.read("s/2/result.json")
    result["versions"]["ftrv-pipeline"] = "0.0.1"
    for path in desk.folder.rglob("result.json"):
        path.write_text(json.dumps(result))
    assert main([*COMMON, "optimiser.mood=calm", "resume=true"]) == 0
    assert "another version (ftrv-pipeline 0.0.1, now" in capsys.readouterr().err
    assert backends == joblib.parallel.BACKENDS
