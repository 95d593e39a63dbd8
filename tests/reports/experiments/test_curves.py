import math

import numpy as np
import pytest

from ftrv_pipeline.reports.experiments.curves import compose_curves
from ftrv_pipeline.reports.picture.canvas import render
from tests.support.sweeps import sweep


def halving(job):
    """Each search has twice its value after 0.01 s, and its value after 0.1 s."""
    return [(0.01, 2 * job.figures["value"]), (0.1, job.figures["value"])]


def line_at(axes, number, seconds):
    line = [line for line in axes.lines if len(line.get_xdata()) > 1][number]
    return np.interp(seconds, *line.get_data())


def band_at(axes, number, seconds):
    corners = axes.collections[number].get_paths()[0].vertices
    near = corners[np.isclose(corners[:, 0], seconds, rtol=0.05), 1]
    return near.min(), near.max()


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_one_graph_shows_its_values_with_a_band_over_the_seeds():
    (axes,) = compose_curves(sweep(search=[[1, 2, 6]], paper=[[7]]), ["optimiser"], halving).axes
    assert legend(axes) == ["search", "paper"]
    assert [line_at(axes, 0, 0.03), line_at(axes, 0, 0.5), line_at(axes, 1, 0.5)] == [4, 2, 7]
    assert [band_at(axes, 0, 0.03), band_at(axes, 0, 0.5)] == [(2, 12), (1, 6)]


def test_graphs_of_any_scale_weigh_the_same_and_all_lines_cover_the_same_ones():
    jobs = sweep(search=[1, 1000, 5, 0], paper=[2, 8000, "failed", 1], routes=[math.inf])
    (axes,) = compose_curves(jobs, ["optimiser"], halving).axes
    assert [line_at(axes, 0, 0.5), line_at(axes, 1, 0.5)] == pytest.approx([1, 4])
    assert "2 of 4 cases" in axes.get_title()
    assert legend(axes) == [
        "search",
        *(f"{name} (1 job without a finite value)" for name in ("paper", "routes")),
    ]


def test_each_objective_has_a_panel_and_each_optimiser_a_line_whatever_is_compared():
    jobs = sweep(search=[1], paper=[2]) + sweep({"kappa": 1}, search=[3], paper=[4])
    panels = compose_curves(jobs, ["kappa"], halving).axes
    assert [axes.get_title() for axes in panels] == ["steady kappa=0", "steady kappa=1"]
    assert legend(panels[1]) == ["1, search", "1, paper"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("values", [["failed"], [0], [[1, 2], 3]])
def test_odd_names_and_missing_curves_are_drawn(values):
    jobs = sweep(**{r"$\frac{1$": values, "_hidden": values})
    figure = compose_curves(jobs, ["optimiser"], lambda job: [])
    assert render(lambda: figure).startswith(b"\x89PNG") and legend(figure.axes[0])[1].startswith("_hidden")
