"""Random graphs, a user's generator, and the keys for intervals and docks."""

import json
import random
import sys

import networkx as nx
import pytest

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.pipeline.config import graph_settings
from ftrv_pipeline.pipeline.config.settings import read_settings
from ftrv_pipeline.pipeline.tracking.upload import flatten
from tests.pipeline.jobs import OLD_RESULT

CODE = """\
import random
import networkx as nx
def shuffled(n): return nx.cycle_graph(random.sample(range(n), n))
def nothing(): return []
def broken(): return 1 / 0
"""


@pytest.fixture
def own(launch_for, tmp_path):
    graph_settings._build.cache_clear()
    (tmp_path / "mine/graph").mkdir(parents=True)
    (tmp_path / "mine/graph/makers.py").write_text(CODE)

    def job(content, *words):
        (tmp_path / "mine/graph/own.yaml").write_text(content)
        return launch_for("--config-dir", "mine", "graph=own", *words).jobs[-1]

    return job


def edges_of(job):
    return set(read_settings(job.config).problem.graph.edges)


def test_graph_seed_chooses_the_graph_and_seed_does_not(launch_for):
    jobs = launch_for("-m", "graph=random_grid", "graph.seed=0,1", "seed=0,1").jobs
    assert edges_of(jobs[0]) == edges_of(jobs[1]) != edges_of(jobs[2]) == edges_of(jobs[3])
    assert len({job.identity for job in jobs}) == 4 and not any(job.warnings for job in jobs)


@pytest.mark.parametrize(("kind", "word"), [("cycle", "graph.seed=3"), ("paper_g", "graph.size=9")])
def test_a_key_without_effect_is_warned_of_and_makes_no_other_job(launch_for, kind, word):
    (plain,), (warned,) = launch_for(f"graph={kind}").jobs, launch_for(f"graph={kind}", word).jobs
    assert warned.warnings[0].startswith(f"{word.partition('=')[0]} has no effect on {kind}.")
    assert (plain.warnings, plain.identity) == ([], warned.identity)


def test_a_generator_gets_its_arguments_and_the_graphs_seed(own):
    content = "_target_: networkx.barabasi_albert_graph\narguments: {n: 5, m: 2}\n"
    job = own(content, "-m", "graph.arguments.n=6,9", "graph.seed=4")
    expected = nx.barabasi_albert_graph(9, 2, seed=4).to_directed().edges
    assert edges_of(job) == {(str(tail), str(head)) for tail, head in expected}
    assert (job.warnings, job.choices["graph"]) == ([], "own")
    assert dict(flatten(job.config))["graph.arguments.n"] == "9"


def test_a_generator_that_draws_from_the_global_seed_is_fixed_too_and_leaves_it_alone(own):
    content, before = "_target_: makers.shuffled\narguments: {n: '${graph.size}'}\n", random.getstate()
    job = own(content, "graph.size=8", "graph.seed=2")
    ring = random.Random(2).sample(range(8), 8)
    assert edges_of(job) == {(str(a), str(b)) for a, b in nx.cycle_graph(ring).to_directed().edges}
    assert job.warnings == [] and random.getstate() == before


def test_a_generator_that_takes_neither_size_nor_seed_says_so(own):
    job = own("_target_: networkx.petersen_graph\n", "graph.size=8", "graph.seed=2")
    assert [warning.split()[0] for warning in job.warnings] == ["graph.size", "graph.seed"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("_target_: makers.nothing", "returned list. Name a function"),
        ("_target_: makers.broken", "makers.py, line 5: division by zero"),
        ("_target_: makers.shuffled\narguments: {m: 3}", "under graph.arguments do not suit .* It takes n"),
        ("_target_: makers.shuffled\nn: 3", "no key graph.n. .*under `arguments:`"),
        ("_target_: makers.shuffled\narguments: [3]", "graph/own.*A list stands where a mapping is wanted"),
        ("_target_: makers.shuffled\nkind: grid", "beside graph.kind=grid"),
        ("_target_: __main__.mine", "in a file of its own"),
        ("kind: grid\narguments: {n: 3}", "graph=grid takes none"),
        ("size: 3", "graph.kind is not set"),
    ],
)
def test_a_mistake_in_a_graphs_file_is_named(own, content, message):
    with pytest.raises(InputError, match=message):
        own(content)


def test_repeat_calls_a_generator_only_if_the_command_line_names_it(own, launch_for, tmp_path):
    job = own("_target_: makers.shuffled\narguments: {n: 6}\n", "graph.seed=1")
    (tmp_path / "result.json").write_text(
        json.dumps(json.loads(OLD_RESULT.read_text()) | {"settings": job.config})
    )
    del sys.modules["makers"]
    with pytest.raises(InputError, match=r"adding graph\._target_=makers\.shuffled to"):
        launch_for("--repeat", "result.json")
    assert launch_for("--repeat", "result.json", "graph=cycle").jobs[0].config["graph"]["kind"] == "cycle"
    assert "makers" not in sys.modules
    (again,) = launch_for("--repeat", "result.json", "graph._target_=makers.shuffled").jobs
    assert (again.identity, again.choices["graph"]) == (job.identity, "makers.shuffled")


def test_docks_count_by_the_content_of_their_file_and_auto_is_not_null(launch_for, tmp_path):
    def job(*words):
        return launch_for("graph.targets=[B,C]", *words).jobs[0]

    for name, dock in (("one.csv", "A"), ("a copy (1).csv", "A"), ("other.csv", "E")):
        (tmp_path / name).write_text(f"name\n{dock}\n")
    one = job("graph.docks=one.csv")
    assert read_settings(one.config).files == {"graph.docks": (tmp_path / "one.csv",)}
    assert job("graph.docks=a copy (1).csv").identity == one.identity
    others = [
        "graph.docks=other.csv",
        "graph.docks=[A,E]",
        "graph.interval=5",
        "graph.interval={B:5}",
        "seed=0",
    ]
    assert len({one.identity, *(job(word).identity for word in others)}) == 6
    with pytest.raises(InputError, match="marks no charger"):
        job("graph.docks=auto")
