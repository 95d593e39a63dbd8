import pytest

from ftrv_pipeline.evaluation import boxes, dispatch, factors, rounds


@pytest.fixture
def without_joint_chains(monkeypatch):
    """Treat small strategies as large ones: no joint chain, no unrolling, and only tiny boxes in full."""
    for limit in ("SMALL_CHAIN", "SMALL_CYCLE", "LAST_RESORT"):
        monkeypatch.setattr(dispatch, limit, 0)
    monkeypatch.setattr(rounds, "UNROLL", 0)
    monkeypatch.setattr(rounds, "MAX_UNROLL", 0)
    monkeypatch.setattr(boxes, "MAX_LEAF", 30)
    monkeypatch.setattr(factors, "CACHED_CELLS", 1000)
