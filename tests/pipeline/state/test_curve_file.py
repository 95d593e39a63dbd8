import math

from ftrv_pipeline.pipeline.state import curve_file
from ftrv_pipeline.pipeline.state.curve_file import GrowingCurve, curve_points, save_curve
from ftrv_pipeline.synthesis.result import Progress


def test_a_long_curve_is_sent_while_it_grows_as_it_would_be_at_its_end(tmp_path):
    curve = [Progress(step, step / 8, 9.0 if step < 2502 else 8.0, 1 / (1 + step), 0) for step in range(3000)]
    growing = GrowingCurve(tmp_path / "growing")
    for point in curve:
        growing.add(point._replace(best=math.inf))
        growing.add(point)
        if point.step % 700 == 0:
            growing.flush()
    growing.flush()
    save_curve(curve, tmp_path / "whole")
    whole = curve_points(tmp_path / "whole", 100, thinned=True)
    assert curve_points(tmp_path / "growing", 100, thinned=False) == whole[:-2]
    steps = [*range(1000), *range(1000, 2000, 5), *range(2007, 3000, 9), 2502, 2999]
    assert [point.step for point in whole if point.key == "best"] == sorted(set(steps))


def test_gains_within_one_long_step_are_sent_and_a_torn_line_is_not(tmp_path, monkeypatch):
    monkeypatch.setattr(curve_file, "_SLOW_STEP_SECONDS", -1)
    growing = GrowingCurve(tmp_path / "growing")
    for seconds, best in enumerate([math.inf, 50.0, 50.0, 40.0]):
        growing.add(Progress(0, seconds, best, None, 0))
        growing.flush()
    with (tmp_path / "growing").open("a") as file:
        file.write("1,4.000,3")
    points = curve_points(tmp_path / "growing", 0, thinned=False)
    assert [(point.time, point.value) for point in points] == [(1, 50), (3, 40)]
