"""The paper's experiments, and our tables and figure beside its printed results. Read `rows.py` first."""
