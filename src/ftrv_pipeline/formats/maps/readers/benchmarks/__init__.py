"""This package reads published benchmarks. Each module stands alone, and `movingai.py` is the shortest."""
