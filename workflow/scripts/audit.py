"""Judges the claims: audit.py REQUEST AUDIT.csv AUDIT.md VIEW.html"""

import sys

from phaserate.pipeline import jobs

if __name__ == "__main__":
    sys.exit(jobs.run_job(jobs.audit, *sys.argv[1:]))
