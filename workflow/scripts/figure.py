"""Draws a figure from its table: figure.py REQUEST TABLE.csv FIGURE.png [FIGURE.pdf]"""

import sys

from phaserate.pipeline import jobs

if __name__ == "__main__":
    sys.exit(jobs.run_job(jobs.figure, *sys.argv[1:]))
