from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from matplotlib.collections import PathCollection
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.text import Text

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.evaluation.exact import evaluate
from ftrv_pipeline.formats.strategy_file import load_strategy, save_strategy
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.reports.picture.draw import compose, draw
from ftrv_pipeline.reports.picture.map_drawing import PAUSE
from ftrv_pipeline.reports.picture.sheet import DOCK_FILL
from ftrv_pipeline.strategies.strategy import Strategy
from ftrv_pipeline.strategies.walks import walk_team
from tests.reports.plans import DOCKED, INSPECTING, check_wall, on_a_floor, on_a_ring
from tests.support.awkward_names import AWKWARD
from tests.support.figure_one import FIGURE_ONE
from tests.support.strategies import random_strategy
from tests.test_arguments import ODD, takes_or_refuses

LOOP = Graph({("A", "A"): 1}, {"A": 1})


def texts(strategy):
    return [text.get_text() for text in compose(strategy, evaluate(strategy)).findobj(Text)]


@pytest.mark.parametrize(
    "strategy",
    [random_strategy(3, agents=3, longest=3), Strategy(LOOP, (walk_team(LOOP, "A"),) * 5)],
    ids=["travel times", "one vertex"],
)
def test_the_file_shows_the_first_agents_colour(strategy, tmp_path):
    draw(strategy, tmp_path / "new" / "strategy.png")
    pixels = imread(tmp_path / "new" / "strategy.png")[..., :3]
    assert np.isclose(pixels, matplotlib.colors.to_rgb("#1f6fc5"), atol=0.01).all(axis=2).sum() > 500


def test_a_small_plan_is_spelled_out():
    found = texts(FIGURE_ONE["c"])
    summary = "Randomised. On time, every target is visited within 3 ticks on average."
    assert f"{summary} If one agent fails, a target can go unvisited." in found
    assert (found.count("ET 2"), found.count("ET 1"), found.count("1/2")) == (3, 2, 6)


def test_unvisited_targets_are_pointed_out():
    found = texts(replace(FIGURE_ONE["a"], teams=FIGURE_ONE["a"].teams[:1]))
    assert "Targets marked with a cross are never visited." in found


def test_names_are_never_read_as_mathematics(tmp_path):
    # Each of the name, unit, level and one vertex is an error in matplotlib's mathematics.
    with matplotlib.rc_context({"text.usetex": True}):
        draw(AWKWARD, tmp_path / "strategy.svg")
    picture = (tmp_path / "strategy.svg").read_text(encoding="utf-8")
    assert r"<!-- $\frac{1$ -->" in picture
    assert "<img" not in picture


def test_on_given_axes_targets_lie_in_order_and_longer_waits_are_darker():
    figure = Figure(figsize=(8, 2))
    other, axes = figure.subplots(1, 2)
    draw(FIGURE_ONE["a"], axes)
    assert not other.collections
    (dots,) = [c for c in axes.collections if isinstance(c, PathCollection) and len(c.get_offsets())]
    assert (np.diff(dots.get_offsets()[:, 0]) > 0).all()
    a, b, c, d, e = dots.get_facecolor()[:, :3].sum(axis=1)
    assert a == b == d > c == e


def test_inspections_waits_and_collisions_are_shown():
    found = " ".join(texts(INSPECTING))
    assert "rings are inspections of 3 ticks" in found and f"{PAUSE} 1 tick" in found
    assert "stay 4 ticks" in found and "ollisions" not in found
    assert "more than 3 ticks apart. This holds for robots that run on time." in " ".join(
        texts(on_a_ring(4, 3))
    )
    assert "Agents can collide at 'C'." in texts(FIGURE_ONE["d"])


def test_a_turned_floor_plan_lies_under_the_lanes_also_after_saving(tmp_path):
    save_strategy(on_a_floor(), tmp_path / "strategy.json")
    strategy = load_strategy(tmp_path / "strategy.json")
    figure = compose(strategy, evaluate(strategy))
    figure.canvas.draw()
    pixels, axes = np.asarray(figure.canvas.buffer_rgba()), figure.axes[0]
    (dots,) = [c for c in axes.collections if isinstance(c, PathCollection) and len(c.get_offsets())]
    check_wall(pixels, *((x, len(pixels) - y) for x, y in axes.transData.transform(dots.get_offsets())))


def test_a_damaged_floor_plan_is_named(tmp_path):
    strategy = on_a_floor()
    graph = replace(strategy.graph, backdrop=strategy.graph.backdrop._replace(image='"><script>'))
    with pytest.raises(InputError, match=r"map\.floor_plan\.image"):
        draw(replace(strategy, graph=graph), tmp_path / "strategy.png")


def test_a_dock_is_a_green_square_with_its_name():
    figure = compose(DOCKED, evaluate(DOCKED))
    colours = [to_hex(fill) for marks in figure.axes[0].collections for fill in marks.get_facecolor()]
    assert colours.count(DOCK_FILL) == 1 and "charger" in texts(DOCKED)


def test_a_saved_strategy_is_drawn_from_its_path(tmp_path):
    save_strategy(FIGURE_ONE["a"], tmp_path / "strategy.json")
    draw(tmp_path / "strategy.json", tmp_path / "strategy.svg")
    assert "no target waits more than 4 ticks" in (tmp_path / "strategy.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("wrong", [{"strategy": None}, {"where": 3}, {"evaluation": "exact"}])
def test_a_wrong_argument_is_refused(tmp_path, wrong):
    with pytest.raises(InputError, match="Give a"):
        draw(**{"strategy": FIGURE_ONE["a"], "where": tmp_path / "strategy.png", **wrong})


def test_no_odd_argument_raises_another_error(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    good = {"strategy": DOCKED, "where": Figure().subplots(), "evaluation": None}
    calls = [good | {key: odd} for key in good for odd in ODD]
    assert [error for call in calls for error in takes_or_refuses(draw, **call)] == []
