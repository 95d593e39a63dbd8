"""Running jobs in other processes.

Read `worker.py` first, which runs one job, and then `products.py`, which saves it. `launchers.py` hands jobs
to Hydra.
"""
