from ftrv_pipeline.paper.figure import PAPER_WAITS, Panel, compose_figure
from ftrv_pipeline.problem import Agents, Problem
from tests.support.figure_one import FIGURE_ONE, PAPER_VALUES, PATH


def test_the_papers_own_strategies_are_drawn_with_their_values_and_rules():
    assert PAPER_WAITS == PAPER_VALUES
    panels = [
        Panel(letter, (Problem(PATH, Agents(strategy.agents)), strategy), "")
        for letter, strategy in FIGURE_ONE.items()
    ]
    figure = compose_figure([*panels[:3], Panel("d", None, "failed"), panels[4]])
    texts = [text.get_text() for text in figure.texts]
    assert "(d) failed" in texts
    assert "C → D → E → D → …" in texts
    assert "B [0]  →  A [0] with 0.293,  or C [0] with 0.707" in texts
    assert "ET 2 (paper: 2),  sd 1,  with one agent faulty ∞ (paper: ∞)" in texts
    assert "ET 1 (paper: 1),  sd 0,  with one agent faulty 5 (paper: 5)" in texts
    boxes = [text.get_window_extent() for text in figure.texts]
    assert all(figure.bbox.contains(*box.p1) and box.count_overlaps(boxes) == 1 for box in boxes)
