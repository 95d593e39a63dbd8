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
