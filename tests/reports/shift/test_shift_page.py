"""The page of a shift, in a real browser."""

from dataclasses import replace

import pytest

from ftrv_pipeline import Shift
from ftrv_pipeline.reports.shift import write
from tests.fleet.shift.sites import hexagon, sentry

NAMES = ["</script><b>ann", "bob", "cy"]


@pytest.fixture(scope="module")
def record():
    return Shift(hexagon(0.5), run=600, charge=200, robots=NAMES).record("1h")


@pytest.fixture
def page(record, open_page, tmp_path):
    write.write_shift_page(record, tmp_path / "report.html")
    return open_page(tmp_path / "report.html")


def test_the_page_opens_with_the_answer(page):
    assert page.inner_text("h1") == "3 robots keep 2 on patrol for 60 min, and no visit is late."
    assert "The longest is 12 s" in page.inner_text("#cost.proved")
    assert page.locator(".battery .tag").all_inner_texts() == NAMES
    assert page.locator("#map .agent").count() == 3 and page.locator("#targets tbody tr").count() == 6


def test_the_batteries_follow_the_player(page):
    # Two robots left their docks within the first 6 s, so at 96 s they have used 90 to 96 s of their 600.
    page.fill("#time", "96")
    levels = sorted(int(text.rstrip("%")) for text in page.locator(".battery .level").all_inner_texts())
    assert 84 <= levels[0] <= levels[1] <= 85 and levels[2] == 100
    chart = page.locator(".battery svg").first
    chart.click(position={"x": chart.bounding_box()["width"] / 2, "y": 10})
    assert abs(int(page.input_value("#time")) - 1800) < 10
    cursor, box = page.locator(".cursor").first.bounding_box(), chart.bounding_box()
    assert abs(cursor["x"] + cursor["width"] / 2 - box["x"] - box["width"] / 2) < 3


def test_a_button_goes_to_the_moment_at_which_the_spare_sets_out(page, record):
    page.click("#next-relief")
    assert int(page.input_value("#time")) == max(path[0, 2] for path in record.paths)


def test_nothing_is_wider_than_a_phone(page):
    page.set_viewport_size({"width": 390, "height": 844})
    page.wait_for_function("() => document.getElementById('map').getBoundingClientRect().width < 390")
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_a_cost_a_missed_interval_and_a_shortened_animation_are_all_stated(open_page, tmp_path, monkeypatch):
    monkeypatch.setattr(write, "MAX_PLAYED_STOPS", 5)
    plan = replace(sentry(2), graph=replace(sentry(2).graph, intervals={"post": 2}))
    write.write_shift_page(Shift(plan, run=400, charge=100).record(1000), tmp_path / "report.html")
    page = open_page(tmp_path / "report.html")
    assert "2 visits are late" in page.inner_text("h1")
    assert "from 0 ticks to 3 ticks" in page.inner_text("#cost.warning")
    assert "'post' by 1 (3 against 2)" in page.inner_text("#intervals.warning")
    assert "The map plays the first" in page.inner_text(".player")
