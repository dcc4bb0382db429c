"""Gathers a figure's points into its table: table.py REQUEST TABLE.csv VIEW.html"""

import sys

from phaserate.pipeline import jobs

if __name__ == "__main__":
    sys.exit(jobs.run_job(jobs.table, *sys.argv[1:]))
