"""Gathers headline rates from the tables beside its output: headline.py REQUEST TABLE.tex"""

import sys

from phaserate.pipeline import jobs

if __name__ == "__main__":
    sys.exit(jobs.run_job(jobs.headline, *sys.argv[1:]))
