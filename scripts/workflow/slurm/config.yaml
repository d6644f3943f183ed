executor: slurm
jobs: 100
default-resources:
  mem_mb: 2000
  runtime: 480
# A job that was killed runs again, and finished ones are kept.
rerun-incomplete: true
retries: 2
latency-wait: 60
# sacct says "CANCELLED by UID", which version 2.8 of the plugin takes for a job that still runs.
slurm-status-command: squeue
