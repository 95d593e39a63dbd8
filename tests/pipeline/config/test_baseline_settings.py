"""`baselines=`, from the command line to a job's result."""

import json
import sys
from dataclasses import replace

import pytest

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.result_file import save_result
from ftrv_pipeline.pipeline.config.settings import read_settings
from ftrv_pipeline.pipeline.output.results import describe
from ftrv_pipeline.pipeline.resume import History, prepare
from ftrv_pipeline.pipeline.state.job import JobOutcome
from tests.pipeline.jobs import OLD_RESULT, work

RING = ("graph=cycle", "graph.size=6", "agent.count=1", "optimiser=routes")


@pytest.fixture(autouse=True)
def policies(tmp_path):
    (tmp_path / "walkers.py").write_text(
        "class Oldest:\n"
        "    def __init__(self, fails=False): self.fails = fails\n"
        "    def choose(self, view):\n"
        "        return 1 / 0 if self.fails else min(view.neighbours, key=view.last_visit.get)\n"
        "class Mute: pass\n"
    )


def test_the_identity_holds_the_set_of_baselines(launch_for):
    def identity(value):
        return launch_for(f"baselines={value}").jobs[0].identity

    alike = [
        ["[]", "null"],
        ["[cr,sebs]", "[SEBS,cr]"],
        ["all", "[partition,random,cr,sebs,cyclic]"],
        ["[walkers:Oldest]", "{_target_:walkers.Oldest}"],
        ["[{_target_:walkers.Oldest,fails:true}]"],
    ]
    found = [set(map(identity, values)) for values in alike]
    assert [len(group) for group in found] == [1] * 5 and len(set.union(*found)) == 5
    assert found[0] == {launch_for().jobs[0].identity}


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("[sebz]", "'sebz'. Give all, one of random"),
        ("true", "True. Give all"),
        ("[[walkers:Oldest]]", "Give all"),
        ("[walkers:Mute]", "no method choose"),
        ("[cr,{_target_:walkers.Oldest,fail:1}]", "under baselines.1 do not suit"),
    ],
)
def test_a_wrong_entry_is_refused_before_any_job_starts(launch_for, value, message):
    with pytest.raises(InputError, match=message):
        launch_for(f"baselines={value}")


@pytest.mark.parametrize("stored", [["cr", {"_target_": "walkers.Oldest"}], ["cr", "walkers:Oldest"]])
def test_repeat_imports_a_policy_only_if_the_command_line_names_it(launch_for, tmp_path, stored):
    content = json.loads(OLD_RESULT.read_text())
    content["settings"]["baselines"] = stored
    (tmp_path / "result.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=r"adding baselines\.1\._target_=walkers\.Oldest to"):
        launch_for("--repeat", "result.json")
    assert launch_for("--repeat", "result.json", "baselines=[cr]").jobs[0].config["baselines"] == ["cr"]
    assert "walkers" not in sys.modules
    (job,) = launch_for("--repeat", "result.json", "baselines.1._target_=walkers.Oldest").jobs
    assert list(read_settings(job.config).baselines) == ["cr", "Oldest"]


def test_a_job_has_its_baselines_and_is_not_reused_without_them(launch_for):
    words = (*RING, "baselines=[cyclic,walkers:Oldest]")
    job = work(launch_for(*words))
    result = job.result()
    # One agent that goes round a ring of six visits each vertex every sixth tick.
    for name in ("plan", "cyclic", "Oldest"):
        assert result.baselines[name]["worst_idleness"] == 6
        assert result.figures[f"baselines.{name}.mean_idleness"] == pytest.approx(3.5, rel=0.01)
    for is_sweep in (False, True):
        printed = describe([JobOutcome(job, result)], is_sweep=is_sweep)
        assert "Oldest" in printed and "ampled" in printed and "No policy beats the plan" in printed

    history = History({job.identity: [job]})
    assert prepare(launch_for(*words).jobs[0], history).reused
    save_result(replace(result, baselines=None), job.folder / "result.json")
    assert not prepare(launch_for(*words).jobs[0], history).reused


def test_a_policy_that_raises_fails_its_job_and_the_plan_is_kept(launch_for):
    job = work(launch_for(*RING, "baselines=[{_target_:walkers.Oldest,fails:true}]"))
    assert job.status == "failed" and "walkers.py, line 4" in job.cause and "of value 5," in job.cause
    assert (job.folder / "strategy.json").is_file()
