"""Running jobs in other processes."""
