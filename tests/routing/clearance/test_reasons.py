import pytest

from ftrv_pipeline.base.errors import NoPlanError
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.problem import Agents, Problem
from ftrv_pipeline.routing.clearance.reasons import none_found, refuse_impossible
from tests.support.graphs import two_way

LANES = dict.fromkeys(["ab", "bc", "cd", "de"], 4)
RING = Graph({("a", "b"): 5, ("b", "a"): 1, ("b", "c"): 1, ("c", "a"): 1}, {"a": 1})


def judged(graph, count, clearance=0, **objective):
    try:
        refuse_impossible(Problem(graph, Agents(count, clearance=clearance), Objective(**objective)))
    except NoPlanError as error:
        return str(error)
    return ""


def test_on_a_path_nobody_can_cover_for_the_agent_at_an_end():
    assert "cannot pass each other. So too few of them can reach 'a', 'e' to" in judged(
        two_way(LANES), 2, alpha=1
    )
    assert "reach 'c' to cover" in judged(two_way(LANES, "c"), 5, alpha=1)


def test_what_may_have_a_plan_is_let_through():
    assert not judged(two_way(LANES), 5)
    assert not judged(two_way(LANES, "bcd"), 2, alpha=1)
    assert not judged(two_way({**LANES, "cr": 1}), 2, alpha=1)
    assert not judged(two_way({**LANES, "ea": 1}), 2, alpha=1)
    assert not judged(two_way(LANES), 2, clearance=None, alpha=1)
    assert not judged(two_way(LANES), 2, formula="max(MISS(v, 1, 9) for v in targets)")


def test_a_map_has_room_for_its_vertices_and_for_those_that_follow_on_its_lanes():
    assert "room for at most 5 agents" in judged(two_way(LANES), 6)
    assert not judged(RING, 7) and "room for at most 7 agents" in judged(RING, 8)
    assert not judged(RING, 5, clearance=1) and "room for at most 5 agents" in judged(RING, 6, clearance=1)


@pytest.mark.parametrize(("memory", "alpha"), [(None, 0), (2, 1)])
def test_a_search_that_found_nothing_claims_no_proof_and_names_what_applies(memory, alpha):
    text = str(none_found(Problem(RING, Agents(2, memory=memory, clearance=2), Objective(alpha=alpha))))
    assert "though there may be one" in text and "lower agent.clearance" in text
    assert ("agent.memory" in text) == bool(memory) and ("side room" in text) == bool(alpha)
