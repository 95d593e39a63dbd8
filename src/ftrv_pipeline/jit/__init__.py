"""Compiling kernels with numba, and their cache. Read `compiled.py` first."""
