"""`ftrv.launch`, from a script that has no main guard."""

import sys

import pytest

import ftrv_pipeline as ftrv

SCRIPT = """\
import logging, os, signal, sys
import ftrv_pipeline as ftrv
import pandas

def state():
    root = logging.getLogger()
    handlers = [signal.getsignal(number) for number in signal.valid_signals()]
    levels = [logging.getLogger(name).level for name in ("", "mlflow", "urllib3", "ftrv_pipeline")]
    return handlers, list(root.handlers), levels, dict(os.environ), os.getcwd(), list(sys.path)

print("The script starts.")
before = state()
try:
    ftrv.launch("kapa=1")
except ftrv.FtrvError as error:
    print(error)
ring = ["graph=cycle", "graph.size=6"]
runs = ftrv.launch(ring, "optimiser=routes", "agent.count=2,99", "baselines=cyclic")
print(runs[["status", "value", "agent.count", "baselines.cyclic.worst_idleness"]].values.tolist())

from hydra.core.global_hydra import GlobalHydra
print("Unchanged:", state() == before and not GlobalHydra.instance().is_initialized())
"""


def test_a_sweep_is_tracked_and_returned_and_the_caller_is_left_as_it_was(desk):
    (desk.folder / "script.py").write_text(SCRIPT)
    command = desk.spawn(sys.executable, "script.py")
    printed = command.wait()
    assert printed.count("The script starts.") == 1
    assert "Did you mean kappa?" in printed and "Unchanged: True" in printed
    # Two agents that face each other on a ring of six visit each vertex every third tick.
    assert "[['finished', 2.0, 2, 3.0], ['failed', nan, 99, nan]]" in printed
    (run,) = [run for run in desk.runs() if run.is_job and run.status == "FINISHED"]
    assert (run.metrics["value"], run.metrics["baselines.cyclic.worst_idleness"]) == (2, 3)
    assert run.params["optimiser"] == "routes"
    command.assert_all_gone()


@pytest.mark.parametrize("odd", [None, 3, b"seed=1", {"seed": 1}, [["seed=1"]], "seed=1 kappa=2", "-c job"])
def test_what_is_no_override_is_refused(odd):
    with pytest.raises(ftrv.FtrvError, match="An override"):
        ftrv.launch(odd)
