"""How many cores this process may use."""

import os


def usable_cores() -> int:
    """Return the cores that CPU affinity, the cgroup's quota and Slurm all allow."""
    from joblib import cpu_count

    granted = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE") or ""
    cores = int(cpu_count())
    return max(1, min(cores, int(granted))) if granted.isdigit() else cores
