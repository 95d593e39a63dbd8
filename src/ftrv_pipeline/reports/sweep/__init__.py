"""The table and the plot that sum up a sweep.

Read `trials.py` first, and then `table.py`. `ranking.py` names the best job, where there is one.
"""
