import os

# Two test processes share the cores, so BLAS threads would only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import signal
from pathlib import Path

import pytest
from hypothesis import settings

from phaserate.pipeline import jobs
from phaserate.pipeline.build import load_study

# A shell starts a background job with Ctrl-C ignored, which the runs under test would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture
def build(tmp_path, monkeypatch):
    """Runs a study's jobs in this process, in a new folder."""
    monkeypatch.chdir(tmp_path)

    def run(config):
        Path("config.yaml").write_text(config, encoding="utf-8")
        study = load_study(Path("config.yaml"))
        requests = study.requests()

        def job(work, request, *paths):
            Path("request.json").write_bytes(requests[request])
            assert jobs.run_job(work, "request.json", *paths) == 0

        for name in study.points:
            if not Path(f"results/points/{name}.h5").exists():
                job(jobs.point, f"points/{name}", f"results/points/{name}.h5")
        for name in study.recordings:
            job(jobs.recording, f"recordings/{name}", f"results/recordings/{name}.json")
        for name in study.figures:
            table, pictures = (
                f"results/tables/{name}.csv",
                (f"figures/{name}.png", f"figures/{name}.pdf"),
            )
            job(jobs.table, f"figures/{name}", table, f"results/views/{name}.html")
            job(jobs.figure, f"figures/{name}", table, *pictures)
        job(jobs.headline, "headline", "results/tables/headline.tex")
        if study.audit:
            job(
                jobs.audit,
                "audit",
                "results/audit.csv",
                "results/audit.md",
                "results/views/audit.html",
            )
            job(jobs.audit_figure, "audit", "results/audit.csv", "figures/audit.png")
        return study

    return run
