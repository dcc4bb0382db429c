# snakemake --profile workflow/profiles/slurm
# Copy this folder, and put your site's settings into the copy.
executor: slurm
jobs: 50
retries: 2  # each with twice the runtime of the try before
latency-wait: 60
rerun-incomplete: true
keep-going: true
local-cores: 2  # tables and plots are made where Snakemake runs

# default-resources:
#   slurm_partition: short
#   slurm_account: my-project

# Without an accounting database, sacct never answers.
slurm-status-command: squeue

# A point takes seconds, so 25 share a submission. Their runtimes add up to 50 minutes.
groups:
  point: points
group-components:
  points: 25
# Without this cap a group would ask for one processor for each of its points.
cores: 1
