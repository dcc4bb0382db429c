from pathlib import Path

import pytest

from phaserate.study.jobs import run_job
from phaserate.study.study import load_study


@pytest.fixture
def build(tmp_path, monkeypatch):
    """Runs a study's jobs in this process, in a new folder."""
    monkeypatch.chdir(tmp_path)

    def job(name, request, *paths):
        assert run_job(name, f"results/requests/{request}.json", *paths) == 0

    def run(config):
        Path("config.yaml").write_text(config, encoding="utf-8")
        study = load_study(Path("config.yaml"))
        study.write_requests()
        for name in study.points:
            if not Path(f"results/points/{name}.h5").exists():
                job("point", f"points/{name}", f"results/points/{name}.h5")
        for name in study.figures:
            table = f"results/tables/{name}.csv"
            job("table", f"figures/{name}", table, f"results/views/{name}.html")
            job("figure", f"figures/{name}", table, f"figures/{name}.png", f"figures/{name}.pdf")
        job("headline", "headline", "results/tables/headline.tex")
        if study.audit:
            job(
                "audit",
                "audit",
                "results/audit.csv",
                "results/audit.md",
                "results/views/audit.html",
            )
            job("audit_figure", "audit", "results/audit.csv", "figures/audit.png")
        return study

    return run
