from itertools import combinations

from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_hex

from ftrv_pipeline.formats.maps.read import survey_map
from ftrv_pipeline.graphs.options import MapOptions
from ftrv_pipeline.reports.picture.map_as_read import LANE, compose_as_read
from ftrv_pipeline.reports.picture.sheet import DANGER, DOCK_FILL, UNUSED
from tests.formats.maps.samples import EXAMPLES


def test_every_vertex_of_a_floor_plan_is_named_and_no_name_covers_another():
    _, survey = survey_map(EXAMPLES / "office.yaml", MapOptions())
    (axes,) = compose_as_read(survey).axes
    names = [text for text in axes.texts if text.get_text() in survey.raw.vertices]
    assert len(names) == len(survey.raw.vertices) and len(axes.images) == 1
    boxes = [text.get_window_extent().padded(-2) for text in names]
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))


def test_closed_one_way_and_stranded_lanes_are_told_apart(tmp_path):
    (tmp_path / "site.csv").write_text("from,to\nA,B\nB,A\nB,C\nC,A\nA,D\nD,A\nC,E\n")
    _, survey = survey_map(tmp_path / "site.csv", MapOptions(directed=True, closed=["A-D"]))
    figure = compose_as_read(survey)
    marks = figure.axes[0].collections
    lanes = {to_hex(c.get_color()[0]): len(c.get_paths()) for c in marks if isinstance(c, LineCollection)}
    assert lanes == {LANE: 3, DANGER: 1, UNUSED: 1}
    assert [len(c.get_paths()) for c in marks if isinstance(c, PolyCollection)] == [3]
    assert "crosses are targets out of reach" in figure.texts[-1].get_text()


def test_docks_are_drawn(tmp_path):
    (tmp_path / "site.csv").write_text("from,to\nA,B\nB,C\nB,D\n")
    figure = compose_as_read(survey_map(tmp_path / "site.csv", MapOptions(docks=["C", "D"]))[1])
    (docks,) = [c for c in figure.axes[0].collections if DOCK_FILL in map(to_hex, c.get_facecolor())]
    assert len(docks.get_offsets()) == 2 and "green squares are docks" in figure.texts[-1].get_text()
