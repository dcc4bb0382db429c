"""Compiles the kernels before the points fan out: compile_kernels.py REQUEST RECEIPT"""

import sys

from phaserate.pipeline import jobs

if __name__ == "__main__":
    sys.exit(jobs.run_job(jobs.compile_kernels, *sys.argv[1:]))
