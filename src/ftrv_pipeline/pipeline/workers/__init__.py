"""Running jobs in other processes.

Read `worker.py` first: it is one job. `launchers.py` hands jobs to Hydra.
"""
