"""What the page says, read from its HTML. No browser is needed for that."""

import html
import re
from dataclasses import replace

import pytest

from ftrv_pipeline.base.errors import FtrvError
from ftrv_pipeline.evaluation.exact import evaluate
from ftrv_pipeline.formats.strategy_file import save_strategy
from ftrv_pipeline.graphs import builtin
from ftrv_pipeline.objectives.objective import PRESETS, Objective
from ftrv_pipeline.policies.choice import choose_policies
from ftrv_pipeline.policies.comparison import compare_patrols
from ftrv_pipeline.reports.page.write import write_report
from ftrv_pipeline.strategies.strategy import Strategy
from ftrv_pipeline.strategies.walks import walk_team
from tests.support.figure_one import FIGURE_ONE, PATH
from tests.test_arguments import ODD, takes_or_refuses

RING = replace(builtin.cycle(12), tick=0.5, unit="s")


@pytest.fixture
def read(tmp_path):
    """Write a page, and return a function that gives the text of the element with an id."""

    def write(strategy, objective=None, **options):
        write_report(strategy, objective, tmp_path / "report.html", **options)
        page = (tmp_path / "report.html").read_text(encoding="utf-8")

        def text(name):
            found = re.search(rf'<(\w+)[^>]* id="{name}"[^>]*>(.*?)</\1>', page, re.DOTALL)
            return found and " ".join(html.unescape(re.sub(r"<[^>]+>", " ", found[2])).split())

        return text

    return write


def on(strategy, **changes):
    return replace(strategy, graph=replace(strategy.graph, **changes))


def on_the_ring(offsets, interval):
    graph = replace(RING, intervals=dict.fromkeys(RING.targets, interval))
    return Strategy(graph, tuple(walk_team(graph, graph.vertices, offset) for offset in offsets))


# A, B and D are visited every 2 ticks, and C and E every 4. A tick is half a second, and A weighs 3.
FIXED = on(
    FIGURE_ONE["a"], tick=0.5, unit="s", targets={**PATH.targets, "A": 3}, intervals=dict.fromkeys("ABCDE", 4)
)
OPENINGS = {
    "resilient": (
        "No target waits more than 2 s for its next visit. The wait is longest at 'C', 'E'.",
        "Resilience score",
    ),
    "idleness": ("is highest at 'C', 'E': up to 2 s between two visits.", "Idleness score"),
    "patrol": ("most damage at 'A'. Begun at the worst moment, it goes on for at most 1 s.", "Damage"),
    "average": ("no more than 0.7 s away. The average is highest at 'C', 'E', with 1 s.", "Average wait"),
    "intruder": ("An intruder who needs 2 s is always seen", "Intruder's chance"),
    "intervals": ("is that of 'C', 'E', where the longest wait takes 50% of it.", "Share of interval"),
    "max(ET('B',0)**2)": ("a formula of your own. Its terms are highest at 'B'.", "Formula's score"),
}


@pytest.mark.parametrize("formula", [*PRESETS, "max(ET('B',0)**2)"])
def test_each_objective_has_its_own_sentence_and_column(read, formula):
    text = read(FIXED, Objective(formula, constants={"deadline": 2}))
    sentence, _ = OPENINGS[formula]
    assert sentence in text("headline")
    assert [name for name, (_, column) in OPENINGS.items() if column in text("targets")] == [formula]


def test_an_intruders_chance_is_given_without_the_weight_and_also_between_ticks(read):
    # After a visit to A the next comes 2 or 4 ticks later. To B it always comes after 2.
    strategy = on(FIGURE_ONE["c"], targets={"A": 3, "B": 1})
    text = read(strategy, Objective("intruder", constants={"deadline": 2}))
    assert "finishes unseen with a chance of 50% at 'A'" in text("headline")
    assert "A 50% 100% 1.5 " in text("targets")
    text = read(strategy, Objective("intruder", constants={"deadline": 3}))
    assert "starts on a tick of the plan is always seen" in text("headline")
    assert "At 'A' that raises the chance from 0% to 50%" in text("caveat")
    text = read(FIXED, Objective("intruder", constants={"deadline": 1}))
    assert "needs 1 s finishes unseen with a chance of 100% at 'C'" in text("headline") and not text("caveat")


def test_a_users_formula_with_a_deadline_gives_the_intruders_chance(read):
    text = read(on(FIGURE_ONE["c"], targets={"A": 1, "B": 1}), "avg(MISS(v,0,3) for v in targets)")
    assert "needs 3 ticks has a chance of up to 50% to finish unseen, at 'A'" in text("headline")


def test_targets_that_are_left_out_get_a_reason_and_a_remedy(read):
    strategy = on(
        FIGURE_ONE["c"], targets={"A": 4, "F": 1}, edges={**PATH.edges, ("E", "F"): 1, ("F", "E"): 1}
    )
    text = read(strategy, Objective("intruder", constants={"deadline": 2}))
    assert "50% at 'A'" in text("headline") and "highest at 'F': 100%" in text("headline")
    assert text("advice").startswith("The plan never visits 'F'") and "raise their weights" in text("advice")
    assert "name them in the formula" in read(strategy, "max(ET('A',0))")("advice")


def test_the_page_opens_with_the_intervals(read):
    assert read(on_the_ring([0, 4, 8], 2))("intervals").startswith("The intervals are kept")
    text = read(on_the_ring([0, 4, 8], 2), Objective("intervals", constants={"faults": 1}))
    assert text("intervals").startswith(
        "12 of 12 intervals are missed with 1 agent failed: 'A' by 2 s (4 s where 2 s"
    )
    assert read(FIGURE_ONE["a"])("intervals") is None


def test_an_interval_that_a_draw_can_pass_is_missed_though_the_mean_keeps_it(read):
    text = read(on(FIGURE_ONE["c"], intervals={"A": 3.5, "B": 2}))
    assert (
        text("intervals")
        == "1 of 2 intervals is missed: 'A' by 0.5 ticks (4 ticks where 3.5 ticks is allowed)."
    )
    assert "'C' by any amount" in read(on(FIGURE_ONE["b"], intervals={"C": 99}))("intervals")


@pytest.mark.parametrize(
    ("fewest", "words"), [(3, "so no plan can do with fewer"), (2, "none was found with fewer than 3")]
)
def test_an_automatic_count_stands_beside_its_lower_bound(read, result, fewest, words):
    strategy, objective = on_the_ring([0, 4, 8], 2), Objective("intervals")
    found = replace(
        result,
        strategy=strategy,
        evaluation=evaluate(strategy, objective),
        objective=objective,
        fewest_agents=fewest,
    )
    opening = read(found)("intervals")
    assert f"3 agents are enough. The proved lower bound is {fewest}" in opening and words in opening


def test_baselines_are_marked_as_sampled_and_a_winner_is_named(read):
    # The plan's agents drive one behind the other, and `cyclic` spaces them evenly.
    strategy = on(on_the_ring([0, 1], 2), intervals={})
    rows = compare_patrols(strategy, choose_policies("baselines", ["cyclic", "random"]), duration=60, runs=3)
    text = read(strategy, baselines=rows)
    assert text("baselines").startswith("Sampled Mean idleness") and "cyclic 1.75 ± 0 3 ± 0" in text(
        "baselines"
    )
    assert "does better on some figures: cyclic." in text("beaten")
    assert read(strategy, baselines={})("baselines") is None


def test_a_file_or_a_result_stands_for_its_strategy_and_objective(read, result, tmp_path):
    save_strategy(FIXED, tmp_path / "strategy.json", objective=Objective("patrol"))
    assert "most damage" in read(tmp_path / "strategy.json")("headline")
    result = replace(result, objective=Objective())
    assert "lower bound, 2" in read(result)("search-curve")
    assert read(result, "average")("search-curve") is None


@pytest.mark.parametrize(
    "wrong",
    [
        {"strategy": 3},
        {"objective": 3},
        {"path": None},
        {"result": "best"},
        {"evaluation": 2.0},
        {"evaluation": evaluate(on_the_ring([0], 2))},
        {"baselines": ["cr"]},
        {"baselines": {"cr": {}}},
    ],
    ids=lambda wrong: next(iter(wrong)),
)
def test_a_wrong_argument_is_refused(tmp_path, wrong):
    with pytest.raises(FtrvError, match=next(iter(wrong))):
        write_report(**{"strategy": FIXED, "objective": None, "path": tmp_path / "report.html", **wrong})
    assert not list(tmp_path.iterdir())


def test_no_odd_argument_raises_another_error(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    good = {
        "strategy": FIXED,
        "objective": None,
        "path": "report.html",
        "result": None,
        "evaluation": None,
        "baselines": None,
    }
    calls = [good | {key: odd} for key in good for odd in ODD]
    assert [error for call in calls for error in takes_or_refuses(write_report, **call)] == []
