import copy
import math
from dataclasses import replace

import numpy as np
import pytest
import torch

import ftrv_pipeline as ftrv
from ftrv_pipeline import Agents, FtrvError, Graph, Objective, Problem, StrategyModule
from ftrv_pipeline.graphs.builtin import grid, path
from tests.support.naive import Naive

LANES = {("A", "B"): 1, ("B", "C"): 3, ("C", "A"): 2, ("B", "A"): 2}
SITE = Graph(LANES, {"A": 1, "C": 2}, tick=0.5)
PROBLEMS = {
    "coordinated": Problem(SITE, Agents(2, memory=2), Objective(kappa=1, alpha=0.5)),
    "autonomous": Problem(SITE, Agents(2, coordinated=False, memory=(2, 1)), Objective(kappa=1, alpha=0.5)),
}
PATH = Problem(path(5), Agents(2, memory=3))


@pytest.fixture(params=PROBLEMS)
def module(request):
    return StrategyModule(PROBLEMS[request.param], seed=3)


def train(module, optimiser, steps, logits=lambda: None):
    for step in range(steps):
        optimiser.zero_grad()
        module.loss(logits(), progress=step / steps).backward()
        optimiser.step()
    return ftrv.evaluate(module.strategy(logits()), module.problem.objective).value


@pytest.mark.parametrize("faults", [0, 1])
def test_each_index_holds_the_figure_of_the_definitions(module, faults):
    naive, figures = Naive(module.strategy(cut=False)), module(faults=faults)
    order = [naive.configurations.index(configuration) for configuration in module.configurations]
    assert sorted(order) == list(range(naive.size))
    assert figures.mean.shape == (1 + faults, 2, naive.size) and figures.mean.dtype == torch.float64
    for row, working in enumerate(module.surviving_sets(faults)):
        for column, target in enumerate(module.targets):
            mean, variance = naive.moments(target, tuple({0, 1} - set(working)))
            np.testing.assert_allclose(figures.mean[row, column].detach(), mean[order], atol=1e-10)
            np.testing.assert_allclose(figures.variance[row, column].detach(), variance[order], atol=1e-9)
    matrix, occupancy = naive.matrix[np.ix_(order, order)], figures.occupancy.detach().numpy()
    np.testing.assert_allclose(occupancy @ matrix, occupancy, rtol=1e-11)
    assert occupancy.sum() == pytest.approx(1)
    source, successor, p = module.transitions()
    np.testing.assert_allclose(p.detach(), matrix[source, successor])
    assert len(p) == np.count_nonzero(matrix)


def test_each_logit_is_the_move_that_it_is_said_to_be(module):
    teams, weights = module.strategy(cut=False).teams, module.logits.detach().exp().tolist()
    rules = {}
    for move, weight in zip(module.moves, weights, strict=True):
        rules.setdefault((move.team, move.state), {})[move.to, move.memory] = weight
    for number, team in enumerate(teams):
        for state, moves in team.rules.items():
            rule = rules[number, state]
            expected = {key: weight / sum(rule.values()) for key, weight in rule.items()}
            assert {(move.to, move.memory): move.p for move in moves} == pytest.approx(expected)


def test_the_figures_and_the_loss_pass_gradcheck(module):
    logits = module.logits.detach().clone().requires_grad_()
    assert torch.autograd.gradcheck(lambda x: tuple(module(x, faults=1)), logits, fast_mode=True)
    assert torch.autograd.gradcheck(lambda x: module(x).occupancy, logits, atol=1e-8, fast_mode=True)
    assert torch.autograd.gradcheck(module.loss, logits)


def test_a_root_of_a_variance_that_is_zero_has_a_true_gradient():
    module = StrategyModule(Problem(path(3), Agents(1, memory=1)))
    assert (module().variance == 0).any()
    assert torch.autograd.gradcheck(lambda x: module(x).variance.sqrt().sum(), module.logits)


def test_the_adam_loop_gets_near_the_optimum_of_two():
    modules = [StrategyModule(PATH, seed=seed) for seed in range(4)]
    assert min(train(one, torch.optim.Adam(one.parameters(), lr=0.1), 300) for one in modules) < 2.6


def test_a_network_in_single_precision_learns_the_fair_coin():
    torch.manual_seed(0)
    module = StrategyModule(Problem(path(3), Agents(1, memory=1)))
    network, features = torch.nn.Linear(4, len(module.moves)), torch.randn(4)
    value = train(module, torch.optim.Adam(network.parameters(), lr=0.02), 200, lambda: network(features))
    assert value == pytest.approx(4, abs=0.05)


def test_an_optimiser_that_calls_a_closure_finds_the_fair_coin():
    module = StrategyModule(Problem(path(3), Agents(1, memory=1)), seed=1)
    optimiser = torch.optim.LBFGS(module.parameters(), line_search_fn="strong_wolfe")

    def closure():
        optimiser.zero_grad()
        loss = module().mean.sum()
        loss.backward()
        return loss

    optimiser.step(closure)
    assert module().mean.max().item() == pytest.approx(4, abs=1e-3)


def test_the_state_and_a_copy_are_the_same_strategy(module):
    other = StrategyModule(module.problem, seed=4)
    assert other.loss() != module.loss() and list(module.state_dict()) == ["logits"]
    other.load_state_dict(module.state_dict())
    assert other.strategy() == module.strategy() == copy.deepcopy(module).strategy()
    assert copy.deepcopy(module).loss() == module.loss()


def test_huge_logits_and_masked_moves_are_no_trouble(module):
    torch.testing.assert_close(module(module.logits + 5000).mean, module().mean)
    torch.testing.assert_close(module.loss(module.logits + 5000), module.loss())
    masked = module.logits.detach().clone()
    masked[next(n for n, move in enumerate(module.moves) if move[:2] == module.moves[n + 1][:2])] = -math.inf
    assert module(masked).occupancy.sum().item() == pytest.approx(1)


@pytest.mark.parametrize("agents", [Agents(2), Agents(2, coordinated=False, memory=2)])
def test_a_module_like_a_strategy_cuts_back_to_its_value(agents):
    problem = Problem(path(5), agents)
    routes = ftrv.synthesise(problem, ftrv.Routes())
    assert ftrv.evaluate(StrategyModule(problem, like=routes.strategy).strategy()).value == routes.value


def test_under_dwell_the_figures_are_those_of_the_strategy_on_the_map():
    problem = Problem(replace(SITE, dwell={"A": 3, "C": 1}), Agents(1, memory=2))
    module = StrategyModule(problem)
    strategy, (mean, variance, _) = module.strategy(cut=False), module()
    exact = ftrv.evaluate(strategy)
    assert strategy.graph == problem.graph
    assert (mean.max().item(), variance.max().sqrt().item()) == pytest.approx((exact.et_max, exact.sd_max))
    assert StrategyModule(problem, like=strategy)().mean.max().item() == pytest.approx(exact.et_max, rel=0.2)


def test_the_phases_of_a_path_are_an_even_and_an_odd_distance():
    phases = [[team.at for (team,) in StrategyModule(PATH, phase=n).configurations] for n in (0, 1)]
    assert [{(ord(a) - ord(b)) % 2 for a, b in pairs} for pairs in phases] in ([{0}, {1}], [{1}, {0}])
    with pytest.raises(FtrvError, match=r"phase is 2. Give a whole number from 0 to 1"):
        StrategyModule(PATH, phase=2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x[1:], r"shape \(\d+,\). Give one for each move"),
        (lambda x: x[None], "shape"),
        (lambda x: x.long(), "torch.int64"),
        (lambda x: x.numpy(), "ndarray. Give a torch.Tensor"),
        (lambda x: x.to("meta"), "device meta"),
        (lambda x: x * math.nan, "NaN"),
    ],
)
def test_wrong_logits_are_refused(change, message):
    module = StrategyModule(PATH)
    for method in (module, module.loss, module.strategy, module.transitions):
        with pytest.raises(FtrvError, match=message):
            method(change(module.logits.detach()))


def test_what_cannot_be_computed_is_refused():
    with pytest.raises(FtrvError, match=r"too large.*Lower agent.count"):
        StrategyModule(Problem(grid(20), Agents(8, memory=3)))
    with pytest.raises(FtrvError, match=r"faults is 2. Give a whole number from 0 to 1"):
        StrategyModule(PATH)(faults=2)
    with pytest.raises(FtrvError, match="progress is 300"):
        StrategyModule(PATH).loss(progress=300)
    with pytest.raises(FtrvError, match="like does not fit the problem: it is for 2 agents"):
        StrategyModule(Problem(path(5), Agents(1)), like=StrategyModule(PATH).strategy())
