"""Draws the audit: audit_figure.py REQUEST AUDIT.csv FIGURE.png [FIGURE.pdf]"""

import sys

from phaserate.pipeline import jobs

if __name__ == "__main__":
    sys.exit(jobs.run_job(jobs.audit_figure, *sys.argv[1:]))
