"""The workflow beside that of release 0.1, and its memory over thousands of points."""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from timing import print_table

from phaserate.pipeline.template import write_workflow

RELEASE = "75d6a1b"
ROUNDS = 3
SNAKEMAKE = [sys.executable, "-m", "snakemake", "--cores", "16"]
MANY_POINTS = """\
defaults: {link: ld2, modulation: 16qam, snr: 10, linewidth: 2 MHz, symbols: 2000}
figures: {many: {x: {seed: {from: 1, to: 3000, step: 1}}}}
"""


def build(folder: Path, target: str, env: dict[str, str]) -> tuple[float, int]:
    """The seconds that a build takes with the kernels cached, and the lines that it prints."""
    for each in ("kernels", target):
        start = time.perf_counter()
        done = subprocess.run(
            [*SNAKEMAKE, each], cwd=folder, env=os.environ | env, capture_output=True, check=True
        )
    return time.perf_counter() - start, done.stderr.count(b"\n")


def report() -> None:
    with tempfile.TemporaryDirectory() as name:
        old, whole, many = (Path(name, part) for part in ("old", "whole", "many"))
        old.mkdir()
        subprocess.run(f"git archive {RELEASE} | tar -xC {old}", shell=True, check=True)
        subprocess.run([sys.executable, "-m", "compileall", "-q", old / "src"], check=True)
        # In turns, so that a busy spell of the machine does not fall on one side alone.
        rounds = []
        for turn in range(ROUNDS):
            theirs, ours = Path(name, f"theirs-{turn}"), Path(name, f"ours-{turn}")
            shutil.copytree(old, theirs)
            write_workflow(ours)
            released = build(theirs, "paper_figures", {"PYTHONPATH": str(old / "src")})
            rounds.append((released, build(ours, "paper_figures", {})))
        ratios = ", ".join(f"{theirs[0] / ours[0]:.1f}×" for theirs, ours in rounds)
        print(
            f"\nRound by round, `paper_figures` is {ratios} as fast as the release's.", flush=True
        )
        before, after = map(min, zip(*rounds, strict=True))
        for folder in (whole, many):
            write_workflow(folder)
        everything = build(whole, "all", {})
        print_table(
            "With `--cores 16`",
            ["Target", "Seconds", "Faster (target)", "Lines printed"],
            [
                ["`paper_figures`, release 0.1", f"{before[0]:.0f}", "", f"{before[1]:,}"],
                [
                    "`paper_figures`",
                    f"{after[0]:.0f}",
                    f"{before[0] / after[0]:.1f}× (3.5)",
                    after[1],
                ],
                ["The default", f"{everything[0]:.0f}", "", everything[1]],
            ],
        )
        _memory(many)


def _memory(folder: Path) -> None:
    (folder / "config.yaml").write_text(MANY_POINTS)
    rows, start = [], time.perf_counter()
    with psutil.Popen(SNAKEMAKE, cwd=folder, stderr=subprocess.PIPE, text=True) as run:
        points = (line for line in run.stderr if line.startswith("Finished point"))
        for count, _ in enumerate(points, start=1):
            if count in (100, 1000, 2000, 2900):
                with contextlib.suppress(psutil.NoSuchProcess):
                    sizes = [f"{p.memory_info().rss / 2**20:.0f}" for p in (run, *run.children())]
                    rows.append([f"{count:,}", f"{time.perf_counter() - start:.0f}", *sizes])
    if run.returncode:
        raise SystemExit("the study of 3,000 points failed")
    print_table(
        "3,000 points", ["Points done", "Seconds", "Snakemake, MB", "Warm parent, MB"], rows
    )
