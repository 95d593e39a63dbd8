"""Policies, which choose each next vertex while they patrol, and their comparison with a plan.

Read `view.py` first, which says what a policy sees, and then `simulate.py`. `baselines` holds the field's
five policies, and `comparison.py` puts them and a recorded log beside a plan.
"""
