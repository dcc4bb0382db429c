# snakemake --profile workflow/profiles/generic
# For any scheduler. Copy this folder, and put your submit command into the copy. It gets the job's
# script as its last argument, and must print the job's id. The one here is Slurm's.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  sbatch --parsable --cpus-per-task={threads} --mem={resources.mem_mb}M --time={resources.runtime}
  --output=.snakemake/cluster-%j.log
cluster-generic-cancel-cmd: scancel
# This gets the job's id, and must print running, success or failed. Without it, a job that the
# scheduler kills is waited for until you stop the run. The one here is Slurm's. It asks the
# accounting about a job that the queue has forgotten, and waits while the queue does not answer.
cluster-generic-status-cmd: >-
  sh -c 'id=${1%%;*};
  state=$(squeue --noheader --states=all --format=%T --jobs=$id 2>&1);
  case $state in ""|*"Invalid job id"*)
  state=$(sacct --noheader --allocations --parsable2 --format=State --jobs=$id 2>/dev/null | tail -n 1);;
  esac;
  case $state in
  COMPLETED) echo success;;
  ""|BOOT_FAIL|CANCELLED*|DEADLINE|FAILED|NODE_FAIL|OUT_OF_MEMORY|PREEMPTED|TIMEOUT) echo failed;;
  *) echo running;;
  esac' status

jobs: 50
retries: 2  # each with twice the runtime of the try before
latency-wait: 60
rerun-incomplete: true
keep-going: true
local-cores: 2  # tables and plots are made where Snakemake runs

# The longest that one submission may run at your site, in minutes. Each point asks for a time that
# follows from its work, and points are packed so that the last retry still fits this limit.
resources:
  longest_runtime: 60
group-components:
  points: 100  # the most that share a submission
# Without this cap a group would ask for one processor for each of its points.
cores: 1
