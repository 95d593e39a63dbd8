import pytest

from ftrv_pipeline.reports.comparable import dotted, yardstick

CONFIG = {
    "graph": {"kind": "path", "size": 5, "path": None, "speed": 1, "targets": "auto", "closed": []},
    "agent": {"count": 2},
    "objective": {"name": "mine", "formula": "max(c * ET(v,0) + kappa for v in doors)", "failure_odds": None}
    | {"constants": {"c": 2, "unused": 1}, "groups": {"doors": ["A", "B"]}},
    "optimiser": {"name": "search"},
    "kappa": 0,
    "alpha": 0,
    "seed": 0,
}


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 3, "agent.count": 4, "optimiser.name": "paper", "objective.name": "other"},
        {"alpha": 1, "objective.constants.unused": 2},
        {"objective.constants.c": 2.0, "objective.formula": "max(c*ET(v, 0)+kappa  for v in doors)"},
        {"graph.speed": 2, "graph.wait": True, "graph.dwell.A": 3},
        {"graph.seed": 7},
        {"graph.radius": 0.25, "graph.levels": "auto", "graph.unknown": "closed"},
    ],
)
def test_values_stay_comparable(change):
    assert yardstick(dotted(CONFIG) | change) == yardstick(CONFIG)


@pytest.mark.parametrize(
    "change",
    [
        {"kappa": 1},
        {"objective.constants.c": 3},
        {"objective.groups.doors": ["A"]},
        {"objective.failure_odds": [0.1, 0.1]},
        {"objective.formula": "avg(c * ET(v,0) + kappa for v in doors)"},
        {"graph.size": 6},
        {"graph.kind": "cycle"},
        {"graph.targets.A": 2},
        {"graph.closed": [["A", "B"]]},
        {"graph.docks": "auto"},
    ],
)
def test_values_are_no_longer_comparable(change):
    assert yardstick(dotted(CONFIG) | change) != yardstick(CONFIG)


def test_the_seed_and_the_size_count_only_where_they_make_the_graph():
    def count(graph):
        configs = ({"graph": {**graph, "size": size, "seed": seed}} for size in (4, 5) for seed in (0, 1, 2))
        return len(set(map(yardstick, configs)))

    graphs = [{"kind": kind} for kind in ("file", "paper_g", "grid", "random_tree")]
    assert [count(graph) for graph in graphs] == [1, 1, 2, 6]
