import math

from hypothesis import given
from hypothesis import strategies as st

from ftrv_pipeline.reports.sweep.trials import undominated
from tests.support.trials import saved, trial


def test_of_figure_one_only_the_split_is_dominated():
    figures = [(3, 0, None), (2.414, 0.91, None), (2, 1, None), (3, 0, 7)]
    trials = [trial(job, saved(0, *three)) for job, three in enumerate(figures)]
    assert undominated([*trials, trial(4, saved(0, 1, 0, 5), agents=3)]) == {1, 2, 3, 4}


def test_a_rounding_error_dominates_nothing():
    assert undominated([trial(0, saved(et=3, sd=1e-9)), trial(1, saved(et=3 - 1e-12, sd=0))]) == {0, 1}


def test_failures_and_endless_waits_are_never_marked():
    assert undominated([trial(0, None), trial(1, saved(et=None, sd=None), site="other")]) == set()


SMALL = st.integers(1, 3)


@given(
    st.lists(st.tuples(st.sampled_from("ab"), SMALL, SMALL, SMALL | st.just(math.inf), SMALL), max_size=12)
)
def test_the_marked_plans_are_those_of_the_definition(plans):
    trials = [
        trial(job, saved(0, et, sd, None if et_r == math.inf else et_r), site=site, agents=agents)
        for job, (site, et, sd, et_r, agents) in enumerate(plans)
    ]

    def beats(one, other):
        return one != other and one[0] == other[0] and all(x <= y for x, y in zip(one, other, strict=True))

    expected = {job for job, plan in enumerate(plans) if not any(beats(rival, plan) for rival in plans)}
    assert undominated(trials) == expected
