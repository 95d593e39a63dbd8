import shutil

import pytest

from ftrv_pipeline.evaluation.exact import evaluate
from ftrv_pipeline.synthesis.result import Progress, Result
from tests.support.figure_one import FIGURE_ONE


@pytest.fixture(scope="session")
def result():
    """The paper's coordinated strategy on the path, as if a search had come to it from fixed routes."""
    strategy = FIGURE_ONE["c"]
    return Result(
        strategy,
        evaluate(strategy),
        kind="randomised, one team",
        routes_value=3.0,
        lower_bound=2.0,
        status="finished",
        seconds=4.0,
        steps=30,
        seconds_per_step=0.1,
        curve=(Progress(0, 1.0, 3.0, None, 0.0), Progress(20, 2.0, 2.0, 2.1, 0.5)),
    )


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if chromium is None:
        pytest.skip("Chromium is not on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium)


@pytest.fixture
def open_page(browser):
    """Open a file in the browser, paused. The test fails on a console error or any other request."""
    page, opened, trouble = browser.new_page(reduced_motion="reduce"), ["blob:"], []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("request", lambda sent: sent.url.startswith(tuple(opened)) or trouble.append(sent.url))

    def open_file(path):
        opened.append(path.as_uri())
        page.goto(path.as_uri())
        return page

    yield open_file
    page.close()
    assert trouble == []
