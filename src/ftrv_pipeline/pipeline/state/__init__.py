"""The files that say how far a launch and its jobs have come. Read `job.py` first, and then `launch.py`."""
