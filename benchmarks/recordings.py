"""How the time and the memory of `phaserate trace` grow with the record."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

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
    with subprocess.Popen([*command, "--sent", path, "--received", path]) as process:
        usage = os.wait4(process.pid, 0)[2]
    return time.perf_counter() - start, usage.ru_maxrss / 1024


if __name__ == "__main__":
    if sys.argv[1:]:
        save(Path(sys.argv[1]), int(sys.argv[2]))
        sys.exit()
    with tempfile.TemporaryDirectory() as folder:
        path, results = Path(folder, "record.npz"), {}
        for symbols in (10**4, 10**6, 10**7):  # the first compiles the kernels
            # In a process of its own, since a child's peak memory starts from its parent's.
            subprocess.run([sys.executable, __file__, path, str(symbols)], check=True)
            results[symbols] = measure(path)
    for symbols in (10**6, 10**7):
        seconds, megabytes = results[symbols]
        ratio = seconds / results[10**6][0]
        print(f"{symbols:>10,} symbols: {seconds:5.1f} s ({ratio:.1f}×), {megabytes:,.0f} MB")
