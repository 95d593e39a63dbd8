import pytest

from ftrv_pipeline.evaluation import dispatch
from ftrv_pipeline.evaluation.independent import atoms, branch_and_bound
from ftrv_pipeline.evaluation.periodic import route_terms


@pytest.fixture
def without_joint_chains(monkeypatch):
    """Treat small strategies as large ones: no joint chain, no unrolling, and only tiny boxes in full."""
    for limit in ("SMALL_CHAIN", "SMALL_CYCLE", "LAST_RESORT"):
        monkeypatch.setattr(dispatch, limit, 0)
    monkeypatch.setattr(route_terms, "ALWAYS_LISTED", 0)
    monkeypatch.setattr(route_terms, "MAX_LISTED", 0)
    monkeypatch.setattr(branch_and_bound, "MAX_LEAF", 30)
    monkeypatch.setattr(atoms, "CACHED_CELLS", 1000)
