"""Prints the tables of docs/performance.md: benchmarks/run [PART...]"""

import importlib
import sys

from timing import print_hardware

PARTS = ("kernels", "practical", "processes", "rebuilds", "particles", "recordings")

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(PARTS):
        sys.exit(f"The parts are {', '.join(PARTS)}.")
    print_hardware()
    for part in sys.argv[1:] or PARTS:
        importlib.import_module(part).report()
