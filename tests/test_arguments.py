"""Each public name takes what has one plain meaning, and refuses the rest with an `FtrvError`."""

import inspect
import math
import random
from contextlib import suppress
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
import torch

import ftrv_pipeline as ftrv
from ftrv_pipeline import Move, State, Strategy, Team
from ftrv_pipeline.graphs.options import MapOptions

EDGES = {("A", "B"): 1, ("B", "A"): 1, ("B", "C"): 1, ("C", "B"): 1}
GRAPH = ftrv.Graph(EDGES, {"A": 1, "C": 1})
PROBLEM = ftrv.Problem(GRAPH, ftrv.Agents(1))
ODD = [None, True, "false", "", "x", b"x", -1, 0, 1.0, 2.5, math.nan, math.inf, 1j, object(), int, print]
ODD += [[], [1], ["A", None], [[]], (1, 2), {}, {1: None}, {"A": "B"}, {3}, np.array(2), np.zeros((2, 2))]


def coin(left=0.5, right=0.5, graph=GRAPH):
    back, toss = (Move(("B",), 0, 1.0),), (Move(("A",), 0, left), Move(("C",), 0, right))
    return Strategy(
        graph, (Team(State(("B",)), {State(("A",)): back, State(("B",)): toss, State(("C",)): back}),)
    )


class Offers:
    def __init__(self, strategy):
        self.strategy = strategy

    def run(self, problem, context):
        context.offer(self.strategy)


def good_arguments():
    """Arguments with which each name works, and quickly."""
    return {
        "Agents": {"clearance": 1},
        "Dispatcher": {"strategy": coin()},
        "Follower": {"strategy": coin()},
        "Graph": {"edges": EDGES, "targets": ["A"]},
        "Objective": {},
        "Paper": {},
        "Problem": {"graph": GRAPH},
        "Routes": {},
        "Search": {},
        "StrategyModule": {"problem": PROBLEM},
        "evaluate": {"strategy": coin()},
        "find_conflicts": {"strategy": coin()},
        "from_networkx": {"graph": nx.path_graph(3)},
        "load_strategy": {"path": "strategy.json"},
        "read_map": {"path": "site.csv"},
        "save_strategy": {"strategy": coin(), "path": "saved.json"},
        "synthesise": {"problem": PROBLEM, "optimiser": Offers(coin())},
    }


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ftrv.save_strategy(coin(), "strategy.json", objective="patrol")
    (tmp_path / "site.csv").write_text("from,to\nA,B\n")


def takes_or_refuses(call, **arguments):
    try:
        # A file that cannot be written is documented to raise an OSError.
        with suppress(ftrv.FtrvError, OSError):
            call(**arguments)
    except Exception as error:
        return [f"{list(arguments.items())[-1]}: {error!r}"]
    return []


@pytest.mark.parametrize("name", good_arguments())
def test_a_wrong_type_raises_no_other_error(name, folder):
    call, good, rng = getattr(ftrv, name), good_arguments()[name], random.Random(name)
    call(**good)
    keys = [key for key, one in inspect.signature(call).parameters.items() if one.kind is not one.VAR_KEYWORD]
    if name in ("read_map", "from_networkx"):
        keys += [*inspect.signature(MapOptions).parameters, "sped"]
    raised = []
    for key in keys:
        for odd in rng.sample(ODD, 8) if name == "synthesise" else ODD:
            others = {other: value for other, value in good.items() if other != key}
            raised += takes_or_refuses(call, **others, **{key: odd})
    assert raised == []


def test_a_wrong_type_in_any_part_of_a_strategy_raises_no_other_error():
    team, raised = coin().teams[0], []
    for odd in ODD:
        moves = [Move(odd, 0, 1), Move(("B",), odd, 1), Move(("B",), 0, odd), odd]
        teams = [replace(team, start=start) for start in (odd, State(odd), State((odd,)), State(("B",), odd))]
        teams += [replace(team, rules={**team.rules, State(("A",)): own}) for own in (odd, *zip(moves))]
        strategies = [Strategy(odd, (team,)), Strategy(GRAPH, odd), Strategy(GRAPH, (team,), odd)]
        for strategy in (
            *strategies,
            *(Strategy(GRAPH, (one,)) for one in (*teams, replace(team, rules=odd), odd)),
        ):
            raised += takes_or_refuses(ftrv.evaluate, strategy=strategy)
    assert raised == []


def test_a_wrong_type_in_a_method_raises_no_other_error():
    module, follower = ftrv.StrategyModule(PROBLEM), ftrv.Follower(coin())
    methods = [module.forward, module.loss, module.strategy, module.transitions, module.surviving_sets]
    methods += [follower.next_waypoint, follower.next_stopover]
    cases = [
        (method, key, odd)
        for method in methods
        for key in inspect.signature(method).parameters
        for odd in ODD
    ]
    assert [error for method, key, odd in cases for error in takes_or_refuses(method, **{key: odd})] == []


@pytest.mark.parametrize("chances", [(1, 1), (0.1, 0.1), (-0.5, 1.5), (math.nan, 0.5), (math.inf, 0.5)])
@pytest.mark.parametrize(
    "use",
    [
        ftrv.evaluate,
        ftrv.find_conflicts,
        ftrv.Follower,
        ftrv.Dispatcher,
        lambda plan: ftrv.save_strategy(plan, "bad.json"),
        lambda plan: ftrv.draw(plan, "bad.png"),
        lambda plan: ftrv.write_report(plan, ftrv.Objective(), "bad.html"),
        lambda plan: ftrv.StrategyModule(PROBLEM, like=plan),
        lambda plan: ftrv.synthesise(PROBLEM, ftrv.Search(start=plan)),
        lambda plan: ftrv.synthesise(PROBLEM, Offers(plan)),
    ],
)
def test_wrong_probabilities_are_refused_wherever_they_are_used(use, chances, folder):
    with pytest.raises(ftrv.FtrvError, match="robabilit"):
        use(coin(*chances))


def test_what_has_one_plain_meaning_is_accepted(folder):
    """With a fair coin in the middle of a path of three, the wait for an end is 4 from the other end."""
    graph = ftrv.Graph([(0, 1), (1, 0), (1, 2), (2, 1)], [0, 2], positions={0: [0, 0], 1: (1, 0), 2: (2, 0)})
    toss = [Move(0, 0, 0.5), Move([2], 0.0, np.float32(0.5)), Move(2, 1, 0)]
    team = Team(State(1), {State(0): Move(1, 0, 1), State((1,)): toss, State(("2",)): [((1,), 0, 1)]})
    ftrv.save_strategy(Strategy(graph, team), "plain.json")
    assert (
        ftrv.evaluate(Strategy(graph, [team])).value == ftrv.evaluate("plain.json").value == pytest.approx(4)
    )
    assert ftrv.evaluate("strategy.json").value == pytest.approx(5)
    result = ftrv.synthesise(ftrv.Problem(graph, 1, "patrol"), "routes", seed=1.0, threads=np.int64(1))
    ftrv.save_strategy(result, "result.json")
    assert ftrv.evaluate(result).value == ftrv.evaluate("result.json").value == 4
    assert ftrv.Follower(result, seed=1.0, agent=0.0).start.name in graph.vertices
    assert ftrv.Agents(coordinated=np.False_).coordinated is False
    with pytest.raises(ftrv.FtrvError, match="true or false"):
        ftrv.Agents(coordinated="false")


def test_public_objects_print_shortly_and_a_result_has_a_table():
    problem = ftrv.Problem(replace(ftrv.from_networkx(nx.grid_2d_graph(8, 8)), name="<b>"), 2)
    result = ftrv.synthesise(problem, ftrv.Routes(effort=0.1))
    things = [
        problem,
        result,
        result.strategy,
        result.evaluation,
        *result.strategy.teams,
        ftrv.Follower(result),
    ]
    assert max(len(repr(thing)) for thing in (*things, ftrv.Search(start=result))) < 500
    assert f"<th>value</th><td>{result.value:g}</td>" in result._repr_html_()


@pytest.mark.parametrize("part", ["loss", "mean"])
def test_a_derivative_is_right_or_refused(part):
    module = ftrv.StrategyModule(PROBLEM)
    logits = module.logits.detach().clone().requires_grad_()

    def loss(logits):
        return module.loss(logits) if part == "loss" else module(logits).mean.sum()

    (plain,), (kept,) = (
        torch.autograd.grad(loss(logits), logits, create_graph=keep) for keep in (False, True)
    )
    assert torch.equal(plain, kept) and plain.abs().sum() > 0
    for attempt in (
        lambda: torch.autograd.functional.hessian(loss, logits),
        lambda: kept.square().sum().backward(),
        lambda: torch.func.grad(loss)(logits.detach()),
        lambda: torch.func.jacfwd(loss)(logits.detach()),
        lambda: torch.func.vmap(loss)(logits.detach()[None]),
        lambda: torch.autograd.functional.jvp(loss, logits, logits),
    ):
        with pytest.raises(ftrv.FtrvError, match="first derivatives only"):
            attempt()


def test_a_unix_time_is_answered_on_a_fixed_route_and_refused_where_coins_must_be_replayed():
    rules = {State((at,), n): (Move(("ABCB"[(n + 1) % 4],), (n + 1) % 4, 1),) for n, at in enumerate("ABCB")}
    follower = ftrv.Follower(Strategy(GRAPH, (Team(State(("A",)), rules),)))
    assert follower.next_waypoint(after=1_800_000_001.5)[:3] == ("C", "", 1_800_000_002)
    assert follower.next_waypoint(after=5)[:3] == ("B", "", 1_800_000_003)
    with pytest.raises(ftrv.FtrvError, match="not a Unix time"):
        ftrv.Follower(coin()).next_waypoint(after=1.8e9)
