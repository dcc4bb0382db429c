"""Measures one recording: recording.py REQUEST RESULT.json"""

import sys

from phaserate.pipeline import jobs

if __name__ == "__main__":
    sys.exit(jobs.run_job(jobs.recording, *sys.argv[1:]))
