"""The table and the plot that sum up a sweep. Read `trials.py` first, and then `table.py`."""
