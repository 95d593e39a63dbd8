from ftrv_pipeline.objectives.objective import INTERVALS, PATROL, RESILIENT
from ftrv_pipeline.reports.sweep.ranking import RankedJob, Ranking
from tests.support.trials import saved


def job(number, value, *, kappa=0, size=5, formula=RESILIENT, name="", count=2, **figures):
    config = {
        "graph": {"kind": "path", "size": size},
        "objective": {"formula": formula, "name": name},
        "agent": {"count": count},
        "kappa": kappa,
    }
    return RankedJob(number, f"seed={number}", config, saved(value, **figures))


def test_the_lowest_finite_value_is_the_best_and_a_tie_is_named():
    ranking = Ranking([job(0, None), job(1, 4), job(2, 3), job(3, 1)._replace(result=None)])
    assert (ranking.best.number, ranking.verdict()) == (2, "The best is job 2, seed=2.")
    assert Ranking([job(0, 3), job(1, 3 - 1e-12)]).verdict() == "The best value is shared by jobs 0, 1."
    assert (Ranking([job(0, None)]).best, Ranking([]).verdict()) == (None, "")


def test_jobs_with_other_objectives_or_maps_have_no_best():
    ranking = Ranking([job(0, 2), job(1, 5, kappa=1), job(2, 4, kappa=1), job(3, 1, size=3)])
    assert ranking.best is None
    assert "2 objectives and 2 maps" in ranking.verdict()
    assert ranking.verdict().endswith("compared: jobs 1, 2 (best: job 2).")


def test_a_weight_that_the_formula_never_names_does_not_set_jobs_apart():
    assert Ranking([job(0, 5, formula=PATROL), job(1, 4, formula=PATROL, kappa=1)]).best.number == 1


def test_kept_intervals_count_first_and_then_the_fewest_agents():
    keys = {"formula": INTERVALS, "name": "intervals"}
    assert Ranking([job(0, 0.5, kept=False, **keys), job(1, 0.9, kept=True, **keys)]).best.number == 1
    keys |= {"count": "auto", "kept": True}
    assert Ranking([job(0, 0.8, agents=4, **keys), job(1, 1.0, agents=3, **keys)]).best.number == 1
