import subprocess
import sys
from dataclasses import fields

import pytest
import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.graphs.options import MapOptions
from ftrv_pipeline.pipeline.config.composition import CONF, quoted
from ftrv_pipeline.pipeline.config.settings import read_settings
from ftrv_pipeline.pipeline.main import main
from ftrv_pipeline.problem import Agents
from ftrv_pipeline.search.optimisers import Paper, Routes, Search

RING = "from,to,length\na,b,2\nb,c,2\nc,a,4\n"
NEEDS = {
    "objective=intervals": ["graph.interval=8"],
    "graph=file": ["graph.path=ring.csv"],
    "objective=formula": ['objective.formula="max(ET(v,0) for v in targets)"'],
}


@pytest.fixture
def settings_for(launch_for, tmp_path):
    (tmp_path / "ring.csv").write_text(RING)
    return lambda *words: read_settings(launch_for(*words).jobs[0].config)


@pytest.mark.parametrize("group", ["graph", "agent", "objective", "optimiser"])
def test_every_choice_composes_and_is_a_job_of_its_own(settings_for, group):
    choices = [f"{group}={path.stem}" for path in (CONF / group).glob("*.yaml")]
    identities = {settings_for(choice, *NEEDS.get(choice, [])).identity for choice in choices}
    assert len(identities) == len(choices) > 1


@pytest.mark.parametrize(("name", "kind"), [("search", Search), ("routes", Routes), ("paper", Paper)])
def test_an_optimisers_file_has_its_fields_and_their_defaults(settings_for, name, kind):
    keys = set(yaml.safe_load((CONF / "optimiser" / f"{name}.yaml").read_text()))
    assert keys == {"name", "restarts", "steps", *(field.name for field in fields(kind))}
    assert settings_for(f"optimiser={name}").optimiser == kind()


def test_the_graph_keys_are_the_map_options_with_their_defaults():
    graph = yaml.safe_load((CONF / "config.yaml").read_text())["graph"]
    options = {key: None if value == "auto" else value for key, value in graph.items()}
    for key in ("kind", "size", "seed", "path", "arguments"):
        del options[key]
    assert set(options) == {field.name for field in fields(MapOptions)}
    assert MapOptions(**{**options, "closed": tuple(options["closed"])}) == MapOptions()


def test_the_documented_keys_need_no_plus(settings_for):
    command = """
        graph=file graph.path=ring.csv graph.speed=2 graph.tick=0.5 graph.targets=[a,c] graph.directed=true
        graph.wait=true agent=autonomous agent.count=3 agent.memory=[1,2,3] kappa=1 alpha=0.5 seed=4
        optimiser.restarts=7 optimiser.steps=1e2 optimiser.time_limit=9 objective.constants={c:2}
        agent.clearance=2 resume=true tracking.experiment=mine tracking.uri=sqlite:///x.db
    """
    settings = settings_for(*command.split())
    problem = settings.problem
    lanes = {("a", "b"): 2, ("b", "c"): 2, ("c", "a"): 4}
    assert problem.graph.edges == lanes | {(vertex, vertex): 1 for vertex in "abc"}
    assert set(problem.graph.targets) == {"a", "c"}
    assert problem.agents == Agents(3, coordinated=False, memory=(1, 2, 3), clearance=2)
    assert (problem.objective.kappa, problem.objective.alpha) == (1, 0.5)
    assert problem.objective.constants == {"c": 2}
    assert (settings.optimiser, settings.seed) == (Search(restarts=7, steps=100, time_limit=9), 4)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("kapa=1", "no key kapa. Did you mean kappa?"),
        ("+kapa=1", "no key kapa. Did you mean kappa?"),
        ("agent.cont=3", "Did you mean agent.count?"),
        ("optimiser=paper optimiser.symmetric=true", "no key optimiser.symmetric with optimiser=paper"),
        ("graph=ring", "no graph=ring. The choices are: cycle,"),
        ("kappa=-1", "kappa is -1"),
        ("kappa=nan", "kappa is nan. Give a finite number"),
        ("alpha=0.5 agent.count=1", "agent"),
        ("agent.count=2.5", "agent.count is 2.5. Give a whole number"),
        ("agent.memory=lots", "agent.memory is 'lots'. Give auto,"),
        ("seed=-1", "seed is -1. Give 0 or more"),
        ("resume=maybe", "resume is 'maybe'. Give true or false"),
        ("graph=file", "Add graph.path=FILE"),
        ("graph.path=ring.csv", "Add graph=file"),
        ("graph=file graph.path=nowhere.csv", "nowhere.csv"),
        ("graph.closed=[[B,C]]", "cannot keep visiting"),
        ("graph.targets=[A,Z]", "'Z'"),
        ("objective=formula", "objective.formula is not set"),
        ("objective.formula=max(ET(v,0)*2)", "two layers of quotes"),
        ("objective.constants.c=2", "Write +objective.constants.c="),
        ("kappa=0,1", "Add -m to sweep"),
        ("kappa", "Write KEY=VALUE"),
        ("kappa=${nothing}", "nothing"),
        ("tracking.uri=mlruns", "neither a server nor a database"),
        ("tracking.uri=sqlite:///q.db?timeout=soon", "Give sqlite:///FILE"),
        ("tracking.uri=sqlite:///q.db?timeuot=3", "an option that SQLite lacks"),
        ("tags={mlflow.runName:x}", "with name=..."),
        ("tags={ftrv.token:x}", "'ftrv.token', which is not yours to set"),
        ("agent.clearance=-1", "agent.clearance is -1"),
        ("optimiser=routes optimiser.start=a.json", "Only optimiser=search can use it"),
        ("optimiser=paper +optimiser.start=a.json", "Only optimiser=search can use it"),
        ("+optimiser._target_=mine.Mine", "FOLDER/optimiser/NAME.yaml"),
        ("optimiser.start=nowhere.json", "optimiser.start: "),
        (
            "-m seed=range(1000) kappa=range(1000) alpha=range(100)",
            "100,000,000 jobs, and the limit is 10,000",
        ),
        ("-m kappa=shuffle(range(0,1,1e-12))", "1,000,000,000,000 jobs"),
        ("-m seed=range(0,5,0)", "never ends"),
        ("-m hydra/sweeper=optuna", "examples/tune_with_optuna.py"),
        ("agent.count=auto", "Add objective=intervals"),
        ("graph._target_=networkx.petersen_graph", "FOLDER/graph/NAME.yaml"),
        ("--unheard-of", "unrecognized arguments"),
        ("--config-dir nowhere", "no folder"),
        ("--repeat nowhere.json", "Cannot read nowhere.json"),
        ("-m kappa=-1,-2", "No job of the sweep can run"),
        ("-m seed=0,1 tracking.experiment=a,b", "holds for a whole sweep"),
        ("-m seed=0,1 hydra.sweep.subdir=same", "two jobs the same folder"),
        ("-m seed=0,1 hydra.launcher.n_jobs=0", "hydra.launcher.n_jobs is 0"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(tmp_path, capsys, words, message):
    assert main(words.split()) == 2
    printed = capsys.readouterr()
    assert printed.err.startswith("error: ")
    assert message in printed.err
    assert printed.out == ""
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("word", "code"), [("--help", 0), ("kapa=1", 2), ("kappa=-1", 2)])
def test_help_and_bad_input_load_nothing_heavy(tmp_path, word, code):
    script = (
        "import sys; from ftrv_pipeline.pipeline.main import main; code = main(sys.argv[1:]);"
        "print(code, sorted({'torch', 'mlflow', 'numba', 'matplotlib'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", script, word], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.splitlines()[-1] == f"{code} []"


def test_a_job_is_known_by_its_settings_seed_and_the_maps_content(settings_for, tmp_path):
    def identity(*words, path="ring.csv"):
        return settings_for("graph=file", f"graph.path={path}", *words).identity

    first = identity()
    (tmp_path / "a copy (1).csv").write_text(RING)
    assert identity("kappa=0.0", "threads=1", "name=other", "tracking.experiment=x") == first
    assert identity(path="a copy (1).csv") == first
    assert identity("optimiser=routes") == identity("optimiser=routes", "optimiser.steps=5")
    (tmp_path / "targets.csv").write_text("vertex,weight\na,1\nb,2\n")
    changes = ["seed=1", "kappa=1", "agent.memory=2", "optimiser.steps=5", "graph.targets=targets.csv"]
    changes += ["agent.clearance=0", "graph.dwell=2", "graph.dwell={a:2}"]
    others = [identity(change) for change in changes]
    (tmp_path / "targets.csv").write_text("vertex,weight\na,1\nb,3\n")
    others.append(identity("graph.targets=targets.csv"))
    (tmp_path / "ring.csv").write_text(RING.replace("4", "6"))
    others.append(identity())
    assert len({first, *others}) == 11


def test_a_single_jobs_name_says_nothing_twice(launch_for):
    words = ("graph=grid", "graph.size=3", "agent=autonomous", "agent.count=3", "kappa=1", "threads=1")
    assert launch_for(*words).launch.name == "grid3 (3 autonomous) kappa=1"


def test_a_sweep_is_a_product_in_which_a_bad_job_fails_alone(launch_for):
    checked = launch_for("-m", "optimiser=search,routes,nothing", "seed=range(2)", "optimiser.restarts=3")
    assert [job.status for job in checked.jobs] == ["waiting"] * 4 + ["failed"] * 2
    assert checked.jobs[3].name == "path5 optimiser=routes seed=1 (2 coordinated)"
    assert checked.launch.name == "path5 sweep over optimiser, seed"
    assert checked.jobs[3].folder == checked.launch.folder / "3"
    assert "no optimiser=nothing" in checked.jobs[5].cause


@pytest.mark.parametrize("word", ["experiment=tradeoff", "+experiment=tradeoff"])
def test_an_experiment_is_a_sweep_that_the_command_line_can_change(launch_for, word):
    checked = launch_for(word, "alpha=0.25")
    assert checked.launch.is_sweep
    assert [(job.config["kappa"], job.config["alpha"]) for job in checked.jobs] == [(0, 0.25), (1, 0.25)]


def test_a_users_folder_adds_graphs_and_its_mistakes_are_named(launch_for, settings_for, tmp_path):
    (tmp_path / "mine" / "graph").mkdir(parents=True)
    site = tmp_path / "mine" / "graph" / "site.yaml"
    site.write_text("kind: file\npath: ring.csv\ntargets: {a: 3, b: 1}\n")
    assert settings_for("--config-dir", "mine", "graph=site").problem.graph.targets == {"a": 3, "b": 1}
    for content, message in [
        ("kind: path\nsped: 2\n", "Did you mean graph.speed"),
        ("kind: [\n", "site.yaml"),
        ("kind: path  # caf\xe9\n", "site.yaml is not UTF-8"),
    ]:
        site.write_text(content, encoding="cp1252")
        with pytest.raises(InputError, match=message):
            launch_for("--config-dir", "mine", "graph=site")


@pytest.mark.parametrize("value", ["plain", "it's", "a\\b", "ends in \\", "\\'", 'a "b", [c]=d', "čaj"])
def test_quoted_text_comes_back_from_hydras_grammar(value):
    assert OverridesParser.create().parse_override(f"key={quoted(value)}").value() == value
