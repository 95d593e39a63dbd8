import math
from dataclasses import replace

import pytest

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.reports.experiments.notes import notes
from ftrv_pipeline.reports.experiments.table import compare_jobs
from tests.support.sweeps import job, sweep


def compared(jobs, *by, **options):
    """The rows, and the notes as one text."""
    table = compare_jobs(jobs, by or ["optimiser"], **options)
    return table.rows, " ".join(notes(table, str))


def tally(row):
    return row.pairing.wins, row.pairing.ties, row.pairing.losses


def test_a_whole_table_by_hand():
    (search, paper, routes), _ = compared(
        sweep(search=[1, 2, 3, 4, 5, 6], paper=[2, 4, 6, 8, 10, 12], routes=[1, 2, 3, 2, 20, 48])
    )
    # The variance of 1 to 6 is 3.5, and the table of t gives 2.571 for five degrees of freedom.
    half = 2.571 * math.sqrt(3.5 / 6)
    assert search.mean == pytest.approx((3.5, 3.5 - half, 3.5 + half), abs=1e-3) and search.pairing is None
    assert tally(paper) == (0, 0, 6) and paper.pairing.ratio == pytest.approx((2, 2, 2))
    assert (paper.pairing.p, paper.corrected_p) == pytest.approx((2 / 64, 4 / 64))
    # The ratios are 2 to the power of 0, 0, 0, -1, 2 and 3, which have the mean 2/3 and the variance 34/15.
    half = 2.571 * math.sqrt(34 / 15 / 6)
    assert routes.pairing.ratio == pytest.approx([2 ** (2 / 3 + end) for end in (0, -half, half)], rel=1e-3)
    assert tally(routes) == (1, 3, 2) and routes.corrected_p == pytest.approx(2 * 2 / 8)


def test_seeds_on_one_graph_give_an_interval_but_no_test():
    (search, paper), text = compared(sweep(search=[[1, 3] * 10], paper=[[5, 7] * 10]))
    assert search.mean.high == pytest.approx(2 + 2.093 * math.sqrt(1 / 19), abs=1e-3)
    assert tally(paper) == (0, 0, 1) and paper.corrected_p is None and paper.pairing.ratio.low is None
    assert "no test for paper" in text and "across the seeds" in text


def test_more_seeds_or_settings_on_the_same_graphs_are_no_more_evidence():
    few, _ = compared(sweep(search=[1, 2, 3], paper=[2, 5, 9]))
    values = {"search": [[1] * 9, [1, 3], 3], "paper": [[2] * 9, 5, [8, 10]]}
    many, text = compared([*sweep(**values), *sweep({"agent.count": 3}, **values)])
    assert [row.mean for row in many] == [row.mean for row in few]
    assert many[1].corrected_p == few[1].corrected_p == 0.25 and tally(many[1]) == (0, 0, 6)
    assert "cannot be below 0.05" in text


def test_a_graph_that_has_several_names_counts_once():
    jobs = sweep(search=[1] * 8, paper=[2] * 8)
    (_, paper), text = compared([replace(one, identity=one.settings["optimiser"]) for one in jobs])
    assert paper.graphs == 1 and tally(paper) == (0, 0, 1) and paper.corrected_p is None
    assert "14 left out" in text


def test_the_scale_of_a_graph_does_not_count():
    search, paper = [10] * 7, [9.9, 12, 13, 14, 15, 16, 17]
    (_, plain), _ = compared(sweep(search=search, paper=paper))
    (_, scaled), _ = compared(sweep(search=[1e7, *search[1:]], paper=[9.9e6, *paper[1:]]))
    assert scaled.corrected_p == plain.corrected_p == pytest.approx(2 * 2 / 128)
    assert scaled.pairing.ratio == pytest.approx(plain.pairing.ratio)


def test_all_ties():
    (_, paper), _ = compared(sweep(search=[0, 1, 2, 3, 4, 5], paper=[0, 1 + 1e-12, 2, 3, 4, 5]))
    assert tally(paper) == (0, 6, 0) and paper.corrected_p == 1 and paper.pairing.ratio == (1, 1, 1)


def test_an_endless_value_makes_the_mean_endless_and_loses():
    (search, paper), text = compared(sweep(search=[2, 2, math.inf], paper=[1, [1, math.inf], math.inf]))
    assert search.mean == paper.mean == (math.inf, None, None)
    assert tally(paper) == (1, 1, 1) and paper.pairing.ratio.mean == pytest.approx(0.5)
    assert "the ratio leaves out" in text


def test_failing_on_the_hard_graphs_is_no_way_to_win():
    jobs = sweep(search=[2, 50, 60, "failed", 4], paper=[1, "failed", "failed", "failed", ["failed", 4]])
    (search, paper), text = compared(jobs)
    assert tally(paper) == (1, 1, 2) and (search.graphs, paper.graphs) == (4, 2)
    assert "Some cases have no value for paper, so the means cover different cases" in text
    assert "Failed jobs 3, 6, 7, 8, 9: No plan was found." in text


def test_jobs_that_did_not_run_to_their_end_are_shown_but_not_paired():
    jobs = sweep(search=[2, 2, 2, 2, 2], paper=[1, "waiting", 9, "failed"])
    jobs[7] = replace(jobs[7], status="stopped")
    jobs[8] = replace(jobs[8], settings={"optimiser": "paper"}, identity="", cause="There is no such key.")
    (_, paper), text = compared(jobs)
    assert tally(paper) == (1, 0, 0) and len(paper.entries) == 4 and paper.missing_cases == 4
    assert "Waiting job 6." in text and "Stopped job 7." in text and "job 8: There is no such key." in text


def test_a_sweep_in_which_every_job_failed():
    rows, text = compared(sweep(search=["failed"], paper=["failed"]))
    assert [(row.mean.mean, row.pairing) for row in rows] == [(None, None)] * 2 and "Failed jobs 0, 1" in text


def test_a_job_that_was_run_again_counts_once():
    first, again = sweep(search=[2, 2], paper=["failed", 1]), sweep(search=[2, "stopped"], paper=[1, 1])
    (search, paper), text = compared([*first, *again])
    assert tally(paper) == (2, 0, 0) and len(search.entries) == 2 and "4 left out" in text


def test_the_keys_of_an_optimiser_do_not_break_its_pairs_but_others_are_named():
    jobs = sweep({"optimiser.steps": "auto"}, search=[1, 2])
    jobs += sweep({"optimiser.steps": 600, "optimiser.learning_rate": 0.1, "agent.count": 3}, paper=[2, 3])
    (_, paper), text = compared(jobs)
    assert tally(paper) == (0, 0, 2) and "The rows also differ in agent.count." in text


def test_different_objectives_are_never_ranked():
    jobs = [job(1 + kappa, {"kappa": kappa}, figures={"et_max": 5 - kappa}) for kappa in (0, 1)]
    with pytest.raises(InputError, match=r"different objectives \(steady kappa=0; steady kappa=1\).*et_max"):
        compared(jobs, "kappa")
    (_, steady), _ = compared(jobs, "kappa", figure="et_max")
    assert tally(steady) == (1, 0, 0)
    jobs += [job(1, {"kappa": kappa, "alpha": 1}, figures={"et_max": 9 + kappa}) for kappa in (0, 1)]
    assert tally(compared(jobs, "kappa", figure="et_max")[0][1]) == (1, 0, 1)


def test_a_constant_that_the_formula_ignores_leaves_the_objective_alone():
    (_, other), _ = compared([job(1, {"alpha": alpha}) for alpha in (0, 1)], "alpha")
    assert tally(other) == (0, 1, 0)


def test_different_objectives_are_never_pooled():
    jobs = sweep(search=[1] * 6, paper=[2] * 6) + sweep({"kappa": 1}, search=[50] * 6, paper=[40] * 6)
    rows, _ = compared(jobs)
    assert [(row.objective, row.mean.mean) for row in rows] == [
        ("steady kappa=0", 1),
        ("steady kappa=0", 2),
        ("steady kappa=1", 50),
        ("steady kappa=1", 40),
    ]
    assert [row.corrected_p for row in rows] == pytest.approx([None, 4 / 64, None, 4 / 64])


def test_objectives_that_share_a_name_are_told_apart_by_their_formulas():
    other = {"objective.formula": "avg(ET(v,0) for v in targets)"}
    rows, _ = compared(sweep(search=[1], paper=[2]) + sweep(other, search=[3], paper=[4]))
    assert len(rows) == 4 and rows[2].objective == "avg(ET(v,0) for v in targets)"


@pytest.mark.parametrize(("key", "is_paired"), [("graph.size", False), ("graph.speed", True)])
def test_different_maps_are_not_paired_by_their_seeds(key, is_paired):
    (_, second), text = compared(sweep({key: 4}, search=[1, 2]) + sweep({key: 9}, search=[3, 4]), key)
    assert second.mean.mean == 3.5 and bool(second.pairing) == is_paired == ("not ranked" not in text)


def test_several_keys_and_a_chosen_reference():
    jobs = sweep(search=[4], paper=[8]) + sweep({"agent.count": 3}, search=[2], paper=[4])
    rows, _ = compared(jobs, "optimiser", "agent.count", against="paper, 3")
    assert {row.name: row.pairing and tally(row) for row in rows} == {
        "search, 2": (0, 1, 0),
        "paper, 2": (0, 0, 1),
        "search, 3": (1, 0, 0),
        "paper, 3": None,
    }


def test_baselines_are_rows_beside_the_plan():
    def figures(plan, other):
        return {"baselines.plan.mean_idleness": plan, "baselines.my.Policy.mean_idleness": other}

    jobs = [job(9, {"graph.seed": n}, figures=figures(2, other)) for n, other in enumerate([1, 8, math.inf])]
    (plan, policy), text = compared([*jobs, job("failed", {"graph.seed": 3})], "baselines")
    assert (plan.name, plan.mean.mean, policy.name, tally(policy)) == ("plan", 2, "my.Policy", (1, 0, 2))
    assert "sampled" in text and "Failed job 0" in text


def test_upper_bounds_and_mixed_units_are_noted():
    jobs = sweep(search=[1, 2], paper=[2, 3])
    assert not {"upper", "units"} & set(compared(jobs)[1].split())
    jobs[:2] = replace(jobs[0], exact=False, unit="s"), replace(jobs[1], unit="")
    assert {"upper", "units"} <= set(compared(jobs)[1].split())


@pytest.mark.parametrize(
    ("by", "options", "message"),
    [
        ("optimizer", {}, "Did you mean optimiser. These jobs vary: graph.seed, optimiser."),
        ("kappa", {}, "Every job has kappa=0.* These jobs vary: graph.seed, optimiser."),
        ("baselines", {}, "baselines=all"),
        ("optimiser", {"figure": "valeu"}, "Did you mean value. The choices are: value, seconds."),
        ("optimiser", {"against": "routes"}, "The rows are: search; paper."),
    ],
)
def test_a_wrong_name_is_refused_with_the_right_ones(by, options, message):
    with pytest.raises(InputError, match=message):
        compared(sweep(search=[1, 2], paper=[2, 3]), by, **options)


def test_plans_for_intervals_are_noted_if_they_miss_them_or_choose_their_fleets():
    jobs = [
        job(value, {"optimiser": name, "agent.count": "auto"}, figures={"agents": agents, "kept": kept})
        for name, value, agents, kept in [("search", 0.9, 2, 1), ("paper", 0.5, 3, 0)]
    ]
    (_, by_value), text = compared(jobs)
    assert "For paper, some plans do not keep" in text and "compare the figure agents" in text
    assert (tally(by_value), tally(compared(jobs, figure="agents")[0][1])) == ((1, 0, 0), (0, 0, 1))
    with pytest.raises(InputError, match="--figure"):
        compared(jobs, figure="kept")
