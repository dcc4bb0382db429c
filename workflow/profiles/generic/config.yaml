# snakemake --profile workflow/profiles/generic
# For any scheduler. Copy this folder, and put your submit command into the copy. It gets the job's
# script as its last argument, and must print the job's id. The one here is Slurm's.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  sbatch --parsable --cpus-per-task={threads} --mem={resources.mem_mb}M --time={resources.runtime}
  --output=.snakemake/cluster-%j.log
cluster-generic-cancel-cmd: scancel
# Without a status command, a job that the scheduler kills is waited for until you stop the run.
# It gets the job's id, and must print running, success or failed.
# cluster-generic-status-cmd: my-status-script

jobs: 50
retries: 2  # each with twice the runtime of the try before
latency-wait: 60
rerun-incomplete: true
keep-going: true
local-cores: 2  # tables and plots are made where Snakemake runs

# A point takes seconds, so 25 share a submission. Their runtimes add up to 50 minutes.
groups:
  point: points
group-components:
  points: 25
# Without this cap a group would ask for one processor for each of its points.
cores: 1
