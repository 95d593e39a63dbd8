"""The clearance holds for every optimiser, from the problem to the result."""

import pytest

import ftrv_pipeline as ftrv
from ftrv_pipeline.base.errors import InputError, NoPlanError
from ftrv_pipeline.graphs.builtin import path
from ftrv_pipeline.strategies.walks import walk_team
from tests.strategies.collisions import brute_force
from tests.support.graphs import two_way

STAR = two_way({"oa": 1, "ob": 1, "oc": 2})
FAULTS = ftrv.Objective(alpha=0.5)


class Offers:
    def __init__(self, strategy):
        self.strategy = strategy

    def run(self, problem, context):
        context.offer(self.strategy)


def test_a_randomised_plan_still_reaches_two_on_the_path_of_five():
    result = ftrv.synthesise(ftrv.Problem(path(5), ftrv.Agents(2, memory=3, clearance=0)), threads=1)
    assert result.value <= 2 + 1e-6 and result.routes_value == 3
    assert result.strategy.clearance == 0 and not brute_force(result.strategy, 0)


@pytest.mark.parametrize("coordinated", [True, False])
@pytest.mark.parametrize(
    "optimiser", [ftrv.Routes(), ftrv.Search(restarts=4, steps=30), ftrv.Paper(steps=30)], ids=type
)
def test_no_optimiser_returns_a_conflict(optimiser, coordinated):
    agents = ftrv.Agents(2, coordinated=coordinated, clearance=1)
    problem = ftrv.Problem(STAR, agents, FAULTS if coordinated else ftrv.Objective())
    result = ftrv.synthesise(problem, optimiser, threads=1)
    assert result.value < float("inf") and not brute_force(result.strategy, 1)


def test_a_module_has_no_conflict_whatever_its_logits():
    module = ftrv.StrategyModule(ftrv.Problem(STAR, ftrv.Agents(2, memory=1, clearance=1), FAULTS))
    assert not brute_force(module.strategy(cut=False), 1)


def test_a_conflict_is_refused_as_an_offer_and_as_a_start():
    problem = ftrv.Problem(STAR, ftrv.Agents(2, clearance=0))
    meeting = ftrv.Strategy(STAR, (walk_team(STAR, "oaob"), walk_team(STAR, "oc")))
    for optimiser in (Offers(meeting), ftrv.Search(start=meeting)):
        with pytest.raises(InputError, match="two agents can be at 'o' at the same time"):
            ftrv.synthesise(problem, optimiser)


def test_a_proof_and_a_failed_search_are_told_apart():
    with pytest.raises(NoPlanError, match=r"No plan is possible.*cannot pass each other"):
        ftrv.synthesise(ftrv.Problem(path(5), ftrv.Agents(2, clearance=0), FAULTS))
    for optimiser in (ftrv.Routes(effort=0.2), ftrv.Paper(steps=5)):
        with pytest.raises(NoPlanError, match="was found, though there may be one"):
            ftrv.synthesise(ftrv.Problem(STAR, ftrv.Agents(3, memory=1, clearance=0), FAULTS), optimiser)
