import re
import sys
from pathlib import Path

from phaserate import InputError
from phaserate.study.study import choose_study

try:
    STUDY = choose_study(workflow.overwrite_configfiles, workflow.config_settings.config)
    if workflow.is_main_process:
        STUDY.write_requests()
except (InputError, OSError) as error:
    print(f"Error: {error}", file=sys.stderr)
    sys.exit(2)

RESULTS = STUDY.results
FIGURES = STUDY.figure_folder
ENVIRONMENT = "../../envs/environment.yaml"
JOB_SCRIPT = Path(workflow.basedir, "workflow", "scripts", "job.py")

# `job LOG NAME REQUEST PATH...` runs in Snakemake's own Python, and prints to the log and the
# terminal. With the paths here and not in the rules, a folder can move without causing reruns.
shell.prefix(
    "set -euo pipefail; "
    'job() {{ {sys.executable:q} {JOB_SCRIPT:q} "${{@:2}}" 2>&1 | tee "$1" >&2; }}; '
)


wildcard_constraints:
    point=r"[^/]+",
    figure=r"(?!audit\.)[^/]+",


def figure_files(names):
    """Points are listed too, so that a deleted one comes back."""
    return [
        [f"{FIGURES}/{name}.png", f"{FIGURES}/{name}.pdf"]
        + [f"{RESULTS}/tables/{name}.csv", f"{RESULTS}/views/{name}.html"]
        + STUDY.point_files(name)
        for name in names
    ]


def audit_files():
    if not STUDY.audit:
        return []
    own = [
        f"{RESULTS}/audit.csv",
        f"{RESULTS}/audit.md",
        f"{RESULTS}/views/audit.html",
        f"{FIGURES}/audit.png",
        f"{FIGURES}/audit.pdf",
    ]
    return [own, STUDY.audit_point_files(), figure_files(STUDY.audit["figures"])]


def figure_points(wildcards):
    return STUDY.point_files(wildcards.figure)


def figure_title(wildcards):
    """Escaped for a caption, which is reStructuredText."""
    return re.sub(r"([*_|`\\<>\[\]:])", r"\\\1", STUDY.figures[wildcards.figure]["title"])


def growing(start):
    """A resource that doubles on each retry."""
    return lambda wildcards, attempt: start * 2 ** (attempt - 1)
