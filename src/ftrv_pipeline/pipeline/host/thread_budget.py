"""How the jobs of a sweep share the cores."""

import os

_LIBRARY_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def count_workers(*, cores: int, jobs: int, asked: int, threads: int | None) -> int:
    """Return how many jobs run at once. `asked` is joblib's `n_jobs`: -1 is all cores, -2 all but one."""
    workers = asked if asked > 0 else (cores + 1 + asked) // (threads or 1)
    return max(1, min(workers, jobs))


def confine_libraries() -> None:
    """Give BLAS and OpenMP one thread, here and in workers, so that only the search's own threads count."""
    os.environ.update(dict.fromkeys(_LIBRARY_THREADS, "1"))
