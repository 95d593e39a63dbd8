"""What the user sees of a launch.

Read `terminal.py` first, which shows the progress. `results.py` has the text at the end, and `summary.py`
writes the files of a sweep.
"""
