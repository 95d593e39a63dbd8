"""This package compiles Python functions to machine code with numba, and caches the result on disk.

Read `compiled.py` first: it has the decorators that the rest of the project uses. `subroutines.py` handles
functions that only compiled code calls, `fingerprint.py` names the entries of the cache, and `compiling.py`
coordinates the processes that compile.
"""
