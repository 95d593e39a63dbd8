# One Slurm task for each job; see docs/clusters.md. Needs the `slurm` extra.
defaults:
  - submitit_slurm

cpus_per_task: 2
mem_gb: 4
timeout_min: 240
signal_delay_s: 60  # The notice that a job gets to save its checkpoint.
max_num_timeout: 10  # How often a job that runs out of time is queued again.
