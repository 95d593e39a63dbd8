import numpy as np

from ftrv_pipeline.reports.picture.canvas import render
from ftrv_pipeline.reports.sweep.tradeoff import compose_tradeoff
from tests.support.trials import saved, trial


def marks(axes, *, filled):
    lines = [line for line in axes.lines if (line.get_markerfacecolor() != "none") == filled]
    return sorted(tuple(point) for line in lines for point in line.get_xydata().tolist())


def test_undominated_plans_are_filled_and_an_endless_wait_has_its_own_line():
    trials = [
        trial(0, saved(0, 2, 1)),
        trial(1, saved(0, 3, 0, 7)),
        trial(2, saved(0, 4, 2, 8)),
        trial(3, None),
    ]
    figure = compose_tradeoff(trials)
    steadiness, resilience = figure.axes
    assert (marks(steadiness, filled=True), marks(steadiness, filled=False)) == ([(2, 1), (3, 0)], [(4, 2)])
    top = resilience.get_yticklabels()[-1]
    assert top.get_text() == "for ever" and top.get_position()[1] > 8
    assert marks(resilience, filled=True) == [(2, top.get_position()[1]), (3, 7)]
    assert [text.get_text() for text in steadiness.texts] == ["0", "1"]
    assert any("Not shown" in text.get_text() and "1 job" in text.get_text() for text in figure.texts)


def test_a_lone_agent_has_no_plot_of_resilience():
    (axes,) = compose_tradeoff([trial(0, saved(), agents=1)]).axes
    assert marks(axes, filled=True) == [(3, 0)]


def test_maps_have_a_row_each_until_they_are_many():
    def plots(maps):
        return len(
            compose_tradeoff([trial(job, saved(), site=str(job // 2)) for job in range(2 * maps)]).axes
        )

    assert (plots(3), plots(30)) == (6, 2)


def test_two_hundred_jobs_with_awkward_names_fit_the_picture():
    waits = np.linspace(2, 9, 200).tolist()
    trials = [
        trial(job, saved(0, et, 10 - et, 2 * et, unit="$^$"), setting={"name": r"$\x{$ " * 30}, site="$_$")
        for job, et in enumerate(waits)
    ]
    figure = compose_tradeoff(trials)
    assert render(lambda: figure).startswith(b"\x89PNG")
    assert len(marks(figure.axes[0], filled=True)) == 200
    assert any(text.get_text().startswith("185 more") for text in figure.texts)
    assert all(figure.bbox.contains(*text.get_window_extent().p1) for text in figure.texts)
