"""How the time and the memory of `phaserate trace` grow with the record."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from timing import print_table

from phaserate import Link
from phaserate.recordings.simulated import simulate

LINK = Link("ld2", "64qam", 20, linewidth="100kHz", symbol_rate="2.5GBd")


def save(path: Path, symbols: int) -> None:
    sent, received = simulate(
        LINK, symbols, lag=31_234, frequency_offset=0.8e9, drift=4e6, echo=(1, 0.3j), image=0.1
    )
    np.savez(path, tx=sent, rx=received)


def measure(path: Path) -> tuple[float, float]:
    """The seconds and the peak megabytes of the whole command."""
    command = [str(Path(sys.executable).with_name("phaserate")), "trace", "--symbol-rate", "2.5GBd"]
    start = time.perf_counter()
    with subprocess.Popen(
        [*command, "--sent", path, "--received", path], stdout=subprocess.DEVNULL
    ) as process:
        usage = os.wait4(process.pid, 0)[2]
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def report() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path, results = Path(folder, "record.npz"), {}
        for symbols in (10**4, 10**6, 10**7):  # the first compiles the kernels
            # In a process of its own, since a child's peak memory starts from its parent's.
            subprocess.run([sys.executable, __file__, path, str(symbols)], check=True)
            results[symbols] = measure(path)
    print_table(
        "`phaserate trace` on 64QAM",
        ["Symbols", "Seconds", "Ratio", "Peak MB"],
        [
            [f"{symbols:,}", f"{seconds:.1f}", f"{seconds / results[10**6][0]:.1f}", f"{peak:,.0f}"]
            for symbols, (seconds, peak) in list(results.items())[1:]
        ],
    )


if __name__ == "__main__":
    save(Path(sys.argv[1]), int(sys.argv[2]))
