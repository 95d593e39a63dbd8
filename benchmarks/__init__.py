"""Every measurement of the project's values, time and memory. `docs/benchmarks.md` says how to run them.

Read `suites/__init__.py` first: it lists the suites. `run.py` has what a suite may use.
"""
