import pytest

from ftrv_pipeline.jit import compiling
from ftrv_pipeline.jit.compiled import compiled


@pytest.fixture
def now(monkeypatch):
    """A hand-wound clock."""
    now = [0.0]
    monkeypatch.setattr(compiling, "_paused_for", 0.0)
    monkeypatch.setattr(compiling, "time", type("Time", (), {"monotonic": lambda: now[0]}))
    return now


def test_the_clock_stands_while_any_pause_lasts(now):
    now[0] = 2
    with compiling.off_the_clock():
        now[0] = 5
        with compiling.off_the_clock():
            now[0] = 7
        now[0] = 9
        assert compiling.clock() == 2
    now[0] = 10
    assert compiling.clock() == 3


def test_compiling_is_off_the_clock_and_a_failure_gives_up_its_claim(now):
    seen = []

    def wind(cache):
        now[0] += 60
        seen.append(compiling.is_compiling())

    compiling._listeners.append(wind)
    with pytest.raises(Exception, match="no_such_attribute"):
        compiled(lambda x: x.no_such_attribute)(1)
    assert (seen, compiling.is_compiling(), compiling.clock()) == ([True], False, 0)


def test_one_process_compiles_ahead_and_only_once_something_is_missing(tmp_path, monkeypatch):
    started = []
    popen = compiling.subprocess.Popen
    monkeypatch.setattr(compiling, "usable_cores", lambda: 2)
    monkeypatch.setattr(
        compiling.subprocess, "Popen", lambda *a, **k: started.append(popen(*a, **k)) or started[-1]
    )
    monkeypatch.setattr(compiling, "cache_root", lambda: tmp_path)
    endless = "timeit", "while True: pass"
    with compiling.compiling_ahead(*endless) as first, compiling.compiling_ahead(*endless) as second:
        assert (first, second) == (True, False)
    assert started.pop().poll() is not None
    (tmp_path / "kernel.nbc").touch()
    with compiling.compiling_ahead(*endless), compiling.compiling_ahead(*endless):
        assert started == []
        with compiling.claimed(tmp_path / "entry"):
            assert [process.poll() for process in started] == [None]
    assert started[0].poll() is not None


def test_the_second_process_compiles_the_loss_that_a_search_calls():
    from ftrv_pipeline.descent import warm_up
    from ftrv_pipeline.search.warm_up import warm_up as search

    warm_up.compile_loss()
    warm_up.compile_values()
    search()
    assert len(warm_up.evaluate_batch.signatures) == 1
