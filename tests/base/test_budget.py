"""Counting work, and ending a stage."""

from ftrv_pipeline.base.budget import Budget, StoppingRule


def rounds_made(budget, stage, values, work=1.0):
    made = 0
    while stage.goes_on(values(made)):
        budget.spend(work)
        made += 1
    return made


def test_what_a_stage_leaves_is_given_up():
    budget = Budget(10)
    budget.begin(4)
    budget.spend(1)
    assert budget.used == 0.1
    budget.begin(6)
    budget.spend(1)
    assert (budget.spent, budget.used) == (2, 0.5)


def test_the_clock_and_a_stop_end_a_budget_that_has_work_left():
    assert Budget(10, time_used=lambda: 0.6).lasts()
    assert not Budget(10, time_used=lambda: 0.6).lasts(0.5)
    assert not Budget(10, should_stop=lambda: True).lasts()


def test_a_callback_comes_after_each_interval():
    budget, calls = Budget(), []
    budget.every(2, lambda: calls.append(budget.spent))
    for _ in range(5):
        budget.spend(1)
    assert calls == [2, 4]


def test_a_stage_that_gains_ends_at_its_share():
    budget = Budget(100)
    assert rounds_made(budget, StoppingRule(budget, 0.3, 0.02, 2), lambda made: 100 - made) == 30
    assert rounds_made(budget, StoppingRule(budget, 0.3), lambda made: 100 - made) == 1


def test_a_stage_that_gains_nothing_ends_early():
    budget = Budget(100)
    assert rounds_made(budget, StoppingRule(budget, idle_rounds=3), lambda made: 1 - made * 1e-6) == 3
    assert rounds_made(budget, StoppingRule(budget, idle_share=0.055), lambda _: 1) == 6
    assert rounds_made(budget, StoppingRule(budget), lambda _: 1, work=0) == 50
