import numpy as np
import pytest
import torch

from ftrv_pipeline import Agents, Graph, Objective, Problem, evaluate
from ftrv_pipeline.descent.adam import Adam
from ftrv_pipeline.descent.loss.autograd import Batch
from ftrv_pipeline.graphs.builtin import grid
from ftrv_pipeline.markov.systems import prepare, scratch_items
from tests.synthesis.small_spaces import KITE, spaces_of, strategy_at

FORMULAS = {
    "ET": "max(ET(v,0) for v in targets)",
    "VT": "max(VT(v,0) for v in targets)",
    "MISS": "max(MISS(v,0,2.5) for v in targets) + max(MISS('A',1,4), MISS('D',0,0.5))",
    "avg": "avg(w(v) * ET(v,1) for v in targets) + 2 * avg(VT('A',0), MISS('D',1,3))",
    "sum and product": "max(w(v) * (ET(v,0) + tick) for v in targets) + 0.3 * max(ET('A',1) * ET('D',0))",
    "difference": "max(ET('A',0) - 0.5 * ET('D',1) - 40)",
    "quotient": "max(VT(v,0) / (1 + ET(v,0)) for v in targets)",
    "power": "max(ET(v,0)**1.5 + 1.1**ET(v,1) for v in targets)",
    "negation": "max(-ET('B',0) + ET('D',0))",
    "sqrt": "max(ET(v,1) + sqrt(VT(v,1)) for v in targets)",
    "log": "max(log(0.1 + ET(v,0)) for v in targets)",
    "exp": "avg(exp(-ET(v,0)) for v in targets)",
}
TEAMS = {"coordinated": Agents(2, memory=2), "autonomous": Agents(2, coordinated=False, memory=(1, 2))}
SMOOTHING = np.array([[7, 1e-2, 1e-3]])


def space_for(formula, agents, **options):
    problem = Problem(KITE, agents, Objective(formula, failure_odds=(1, 3, 2)[: agents.count]))
    return problem, spaces_of(problem, **options)[0]


def assert_gradient_matches_differences(batch, smoothing=SMOOTHING, tolerance=1e-5):
    rng = np.random.default_rng(1)
    logits = torch.tensor(rng.normal(size=sum(batch.sizes)), requires_grad=True)
    mix = torch.arange(1.0, len(batch.sizes) + 1).double()
    (batch.losses(logits, smoothing) @ mix).backward()
    for _ in range(3):
        way = torch.tensor(rng.normal(size=len(logits)))
        above, below = (batch.losses(logits.detach() + h * way, smoothing) @ mix for h in (1e-5, -1e-5))
        assert abs(float(above - below)) > 1e-10
        assert float(logits.grad @ way) == pytest.approx(float(above - below) / 2e-5, rel=tolerance)


@pytest.mark.parametrize("team", TEAMS)
@pytest.mark.parametrize("name", FORMULAS)
def test_gradient_matches_finite_differences(name, team):
    full = space_for(FORMULAS[name], TEAMS[team])[1].full
    assert_gradient_matches_differences(Batch([full.prepared], full.program.tables))


@pytest.mark.parametrize("team", TEAMS)
@pytest.mark.parametrize("name", FORMULAS)
def test_unsmoothed_loss_is_the_exact_value(name, team):
    problem, space = space_for(FORMULAS[name], TEAMS[team])
    logits = np.random.default_rng(2).normal(size=len(space.full.moves))
    (value,) = Batch([space.full.prepared], space.full.program.tables).values(np.exp(logits))
    assert value == pytest.approx(evaluate(strategy_at(space, logits), problem.objective).value, rel=1e-6)


@pytest.mark.parametrize("formula", [FORMULAS["ET"], FORMULAS["sqrt"]])
@pytest.mark.parametrize("agents", [Agents(3, memory=1), Agents(2, coordinated=False, memory=2)])
def test_symmetric_spaces_have_fewer_moves_and_true_values_and_gradients(formula, agents):
    problem, space = space_for(formula, agents, symmetric=True)
    assert len(space.full.moves) < 0.6 * len(space_for(formula, agents)[1].full.moves)
    logits = np.random.default_rng(3).normal(size=len(space.full.moves))
    batch = Batch([space.full.prepared], space.full.program.tables)
    exact = evaluate(strategy_at(space, logits), problem.objective).value
    assert batch.values(np.exp(logits))[0] == pytest.approx(exact, rel=1e-6)
    assert_gradient_matches_differences(batch)


def test_a_batch_keeps_its_descents_apart():
    spaces = spaces_of(Problem(grid(2), Agents(2, memory=2), Objective(kappa=1, alpha=0.5)))
    assert len(spaces) == 2
    batch = Batch([space.full.prepared for space in spaces], spaces[0].full.program.tables)
    assert_gradient_matches_differences(batch, np.array([[3, 1e-2, 1e-3], [20, 1e-4, 1e-3]]))


def test_iteration_agrees_with_elimination():
    full = spaces_of(Problem(grid(3), Agents(2, memory=2), Objective(kappa=0.5)))[0].full
    systems = prepare(full.chain, full.hit, variance=True, iteration_work=0)
    assert systems.plan.fill == 0 < full.prepared.systems.plan.fill
    weights = np.exp(np.random.default_rng(4).normal(size=len(full.moves)))
    results = []
    for prepared in (full.prepared, full.prepared._replace(systems=systems, scratch=scratch_items(systems))):
        gradient = np.empty(len(weights))
        results.append(
            (Batch([prepared], full.program.tables).evaluate(weights, SMOOTHING, gradient), gradient)
        )
    assert results[1][0] == pytest.approx(results[0][0], rel=1e-5)
    assert results[1][1] == pytest.approx(results[0][1], abs=1e-4 * np.abs(results[0][1]).max())


@pytest.mark.parametrize(
    "term",
    ["ET(v,1) + sqrt(VT(v,1))", "ET(v,0)**0.5", "log(ET(v,0))", "-1 / ET(v,0)", "1 / (1 + 1 / ET(v,0))"],
)
def test_a_slope_that_is_infinite_at_a_visit_leaves_the_gradient_true(term):
    full = space_for(f"max({term} for v in targets)", TEAMS["coordinated"])[1].full
    batch = Batch([full.prepared], full.program.tables)
    assert_gradient_matches_differences(batch, np.array([[7, 1e-2, 0.0]]), tolerance=1e-4)


def test_a_gradient_that_overflows_is_not_hidden_and_moves_no_logit():
    full = space_for("avg(exp(1000 * ET(v,0)) for v in targets)", TEAMS["coordinated"])[1].full
    logits = np.random.default_rng(5).normal(size=len(full.moves))
    gradient, before = np.empty(len(logits)), logits.copy()
    assert Batch([full.prepared], full.program.tables).evaluate(np.exp(logits), SMOOTHING, gradient) == np.inf
    assert not np.isfinite(gradient).any()
    gradient[::2] = np.inf
    Adam(logits, 0.9, 1e-10).step(gradient, 0.1)
    assert (logits == before).all()


@pytest.mark.parametrize("deadline", [0, 1, 3, 8, 30])
def test_deadlines_shorter_and_longer_than_the_edges_are_missed_as_the_exact_value_says(deadline):
    # Eleven sets take two blocks. The way from 5 to 6 has no choice, and is longer than most deadlines.
    edges = {(str(n), str((n + 1) % 11)): 1 + n % 3 for n in range(11)} | {("5", "x"): 9, ("x", "6"): 2}
    edges |= {(str(n + 1), str(n)): 2 for n in range(0, 10, 2)}
    formula = f"avg(w(v) * MISS(v,0,{deadline}) for v in targets) + max(MISS('3',0,{deadline + 9}))"
    problem = Problem(
        Graph(edges, {str(n): 1.0 + n for n in range(11)}), Agents(1, memory=1), Objective(formula)
    )
    space = spaces_of(problem)[0]
    logits = np.random.default_rng(6).normal(size=len(space.full.moves))
    batch = Batch([space.full.prepared], space.full.program.tables)
    exact = evaluate(strategy_at(space, logits), problem.objective).value
    assert batch.values(np.exp(logits))[0] == pytest.approx(exact, rel=1e-6)
    assert_gradient_matches_differences(batch)
