"""The quick study on a real one-node Slurm, through each profile."""

import subprocess

import pytest
from support import QUICK, ROOT, new_project, products, snakemake, snakemake_command

pytestmark = pytest.mark.slurm

NAMESPACES = ["unshare", "--net", "--mount", "--pid", "--fork", "--mount-proc", "--kill-child"]
IMPATIENT = {"slurm": ["--slurm-init-seconds-before-status-checks", "2"], "generic": []}


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    folder = new_project(tmp_path_factory.mktemp("local"))
    snakemake(folder, *QUICK)
    return products(folder)


@pytest.mark.parametrize("profile", ["slurm", "generic"])
def test_a_profile_gives_the_local_results_in_few_submissions(profile, local, tmp_path_factory):
    folder, state = new_project(tmp_path_factory.mktemp("shared")), tmp_path_factory.mktemp("node")
    arguments = ["--profile", f"workflow/profiles/{profile}", *IMPATIENT[profile], *QUICK]
    command = snakemake_command(*arguments, "--seconds-between-status-checks", "2", cores=None)
    # The daemons would hold a pipe open, so the output goes to a file.
    with (state / "output").open("w") as output:
        done = subprocess.run(
            [*NAMESPACES, ROOT / "tests/slurm_node.sh", state, *command],
            cwd=folder,
            stdout=output,
            stderr=output,
        )
    assert done.returncode == 0, (state / "output").read_text()
    assert products(folder) == local
    # One submission compiles, and one holds all six points.
    submissions = (state / "completed.txt").read_text().splitlines()
    assert len(submissions) == 2
    assert all("JobState=COMPLETED" in line and "ProcCnt=1 " in line for line in submissions)


def test_a_full_disk_leaves_no_half_written_point(finished, tmp_path):
    """On a real file system of 8 kB. Mounting one needs root, as Slurm does."""
    request = next(finished.glob("results/requests/points/*.json"))
    script = (
        'mount -t tmpfs -o size=8k none "$1"; python "$2" point "$3" "$1/p.h5"; echo $?; ls -A "$1"'
    )
    job = finished / "workflow/scripts/job.py"
    done = subprocess.run(
        ["unshare", "--mount", "sh", "-c", script, "sh", tmp_path, job, request],
        capture_output=True,
        text=True,
    )
    assert done.stdout == "2\n"
    assert "No space left on device" in done.stderr
