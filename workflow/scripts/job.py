"""Runs one job of the workflow: job.py NAME REQUEST PATH..."""

import gc
import os
import sys

if __name__ == "__main__":
    # A job has one thread. The libraries read these as they load.
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    # Imports make many objects and no garbage. Looking for some would slow a short job.
    gc.set_threshold(1_000_000)

    from phaserate.study.jobs import run_job

    status = run_job(*sys.argv[1:])
    gc.freeze()
    sys.exit(status)
