executor: slurm
jobs: 100
default-resources:
  mem_mb: 2000
  runtime: 480
# A job that was killed runs again, and finished ones are kept.
rerun-incomplete: true
retries: 2
latency-wait: 60
