"""`--repeat`, with the files that a job reads, and with result files that ask for more than a job may."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import ftrv_pipeline as ftrv
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.graphs.builtin import path
from ftrv_pipeline.pipeline.config.settings import read_settings
from ftrv_pipeline.pipeline.tracking.upload import flatten
from ftrv_pipeline.strategies.walks import walk_team
from tests.graphs.roadmap.floors import FREE, WALL, Sketch, save
from tests.pipeline.jobs import OLD_RESULT, work

SAVED = json.loads(OLD_RESULT.read_text())["settings"]
CLASS = "stranger.Visitor"
NAMED = {"_target_": CLASS}


@pytest.fixture
def result_with(tmp_path):
    (tmp_path / "stranger.py").write_text(
        "class Visitor:\n"
        "    def __init__(self, inner=None): self.inner = inner\n"
        "    def run(self, problem, context): pass\n"
    )

    def write(**settings):
        content = json.loads(OLD_RESULT.read_text()) | {"settings": SAVED | settings}
        (tmp_path / "result.json").write_text(json.dumps(content))
        return "--repeat", "result.json"

    return write


def test_a_version_1_result_is_the_same_job_with_the_newer_keys_at_their_defaults(launch_for):
    (job,) = launch_for("--repeat", str(OLD_RESULT), "seed=3").jobs
    assert dict(flatten(SAVED | {"seed": 3})).items() < dict(flatten(job.config)).items()
    assert job.identity == read_settings(SAVED | {"seed": 3}).identity


def test_a_choice_on_the_command_line_replaces_the_jobs(launch_for, result_with):
    words = result_with(agent=SAVED["agent"] | {"count": 3}, optimiser=NAMED)
    config = launch_for(*words, "optimiser=routes", "agent=autonomous", "graph=cycle").jobs[0].config
    assert (config["optimiser"]["name"], config["graph"]["kind"]) == ("routes", "cycle")
    assert (config["agent"]["kind"], config["agent"]["count"]) == ("autonomous", 3)
    assert "stranger" not in sys.modules


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"optimiser": NAMED}, f"adding optimiser._target_={CLASS} to"),
        ({"optimiser": SAVED["optimiser"] | {"start": [{"a": NAMED}]}}, f"start.0.a._target_={CLASS}"),
        ({"optimiser": {"_target_": "${objective.name}"}, "objective": {"name": CLASS}}, "objective.name"),
        ({"optimiser": "${oc.create:{_target_:" + CLASS + "}}"}, "no whole settings"),
        ({"hydra": {"callbacks": {"mine": NAMED}}}, CLASS),
        ({"hydra": {"searchpath": ["pkg://stranger"]}}, "'hydra', which is no setting of a job"),
        ({"defaults": [{"override /optimiser": "mine"}]}, "'defaults', which is no setting"),
        ({"tracking": {"uri": "sqlite:///elsewhere.db"}}, "'tracking', which is no setting"),
        ({"optimiser": {"name": "../mine"}}, "one of search, routes, paper"),
    ],
)
def test_a_class_that_the_file_names_is_not_imported(launch_for, result_with, settings, message):
    with pytest.raises(InputError) as refusal:
        launch_for(*result_with(**settings))
    assert message in str(refusal.value)
    assert "stranger" not in sys.modules


@pytest.mark.parametrize("text", ["${oc.create:{_target_:os.getcwd}}", "\\${oc.env:HOME}", "a\\\\${seed}\\"])
def test_a_class_that_is_allowed_gets_the_files_text_as_text(launch_for, result_with, text):
    words = result_with(optimiser=NAMED | {"inner": [text]})
    (job,) = launch_for(*words, f"optimiser._target_={CLASS}").jobs
    assert read_settings(job.config).optimiser.inner == [text]


def test_a_class_is_not_slipped_in_as_a_pair(launch_for, result_with):
    inner = {"_pairs_": [["_target_", "os.getcwd"]]}
    (job,) = launch_for(*result_with(optimiser=NAMED | {"inner": inner}), f"optimiser._target_={CLASS}").jobs
    assert read_settings(job.config).optimiser.inner == inner


def test_arguments_that_json_lacks_reach_the_worker_and_the_repeat(launch_for, result_with, tmp_path):
    (tmp_path / "optimiser").mkdir()
    (tmp_path / "optimiser/odd.yaml").write_text(
        f"_target_: {CLASS}\ninner: {{0: .inf, 2.5: [-.inf], a: 1}}\n"
    )
    (job,) = launch_for("--config-dir", ".", "optimiser=odd").jobs
    stored = json.loads(json.dumps(job.config, allow_nan=False))
    (again,) = launch_for(*result_with(**stored), f"optimiser._target_={CLASS}").jobs
    for settings in map(read_settings, (stored, again.config)):
        assert settings.optimiser.inner == {0: np.inf, 2.5: [-np.inf], "a": 1}
        assert settings.identity == job.identity


def test_allowing_one_class_allows_no_other(launch_for, result_with):
    words = result_with(optimiser=NAMED | {"inner": {"_target_": "os.getcwd"}})
    with pytest.raises(InputError, match=r"optimiser\.inner\._target_=os\.getcwd"):
        launch_for(*words, f"optimiser._target_={CLASS}")


def test_a_floor_plans_images_count_and_are_kept(launch_for, tmp_path):
    def identity():
        return launch_for(*words).jobs[0].identity

    for folder in ("site/images", "masks"):
        (tmp_path / folder).mkdir(parents=True)
    greys = Sketch(5, 2).room(0.5, 0.5, 4.5, 1.5).greys
    mask = np.full_like(greys, FREE)
    save(tmp_path / "site", greys, image="images/floor.pgm")
    save(tmp_path / "masks", mask)
    words = ("graph=file", "graph.path=site/floor.yaml", "graph.keepout=masks/floor.yaml", "graph.sight=1")
    seen = [identity()]
    # The corner lies outside the room, so the roadmap stays as it is.
    mask[0, 0] = greys[0, 0] = WALL
    save(tmp_path / "masks", mask)
    seen.append(identity())
    save(tmp_path / "site", greys, image="images/floor.pgm")
    job = work(launch_for(*words, "agent.count=1", "optimiser=routes", "hydra.run.dir=job"))
    assert len({*seen, identity()}) == 3
    for folder in ("site", "masks"):
        shutil.rmtree(tmp_path / folder)
    assert launch_for("--repeat", "job").jobs[0].identity == job.identity


def test_a_start_counts_by_its_content_is_kept_and_must_fit(launch_for, tmp_path):
    def start(name, walk):
        ftrv.save_strategy(ftrv.Strategy(path(5), (walk_team(path(5), walk),)), tmp_path / name)
        return "agent.count=1", f"optimiser.start={name}", "optimiser.restarts=1", "optimiser.steps=1"

    first = launch_for(*start("a (1).json", "ABCDEDCB")).jobs[0].identity
    assert launch_for(*start("a (1).json", "ABABCDEDCB")).jobs[0].identity != first
    words = start("job/strategy.json", "ABCDEDCB")
    with pytest.raises(InputError, match="which this launch would replace"):
        launch_for(*words, "hydra.run.dir=job")
    with pytest.raises(InputError, match=r"strategy.json\) does not fit the problem: it is for 1 agent"):
        launch_for(*words, "agent.count=2")
    assert work(launch_for(*words, "hydra.run.dir=next")).identity == first
    Path("job/strategy.json").unlink()
    assert launch_for("--repeat", "next").jobs[0].identity == first
