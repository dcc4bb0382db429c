"""Fails if committed results are out of step with rebuilt ones: compare.py COMMITTED REBUILT

Processors differ in the last digits, so numbers get a tolerance and pictures a few pixels.
"""

import re
import sys
from decimal import Decimal
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.image import imread

PATTERNS = ("results/tables/*", "results/audit.*", "figures/*.png")
# In bit or dB, besides a last printed digit that rounds the other way.
TOLERANCE = 2e-5
MOST_CHANGED_PIXELS = 2e-4
# A last digit sends particles down other paths, which moves their rates by a fraction of an error.
PARTICLE_SLACK = 15
_BY_PARTICLES = "physical"
_NUMBER = re.compile(r"(?<![\w.])([+-]?\d+(?:\.\d+)?(?:e[+-]\d+)?)(?![\w.]\w)")


def slack(text: str) -> int:
    return PARTICLE_SLACK if _BY_PARTICLES in text else 1


def numbers_agree(old: str, new: str, tolerance: float) -> bool:
    if old == new or not any(mark in old + new for mark in ".e"):
        return old == new
    last_digit = min(10.0 ** int(Decimal(text).as_tuple().exponent) for text in (old, new))
    return abs(float(old) - float(new)) <= max(tolerance, 1.01 * min(last_digit, 1e-3))


def text_difference(old: str, new: str) -> str | None:
    if len(old.splitlines()) != len(new.splitlines()):
        return "has another number of lines"
    for number, lines in enumerate(zip(old.splitlines(), new.splitlines(), strict=True), start=1):
        before, after = map(_NUMBER.split, lines)
        agree = partial(numbers_agree, tolerance=TOLERANCE * slack(lines[0]))
        if before[::2] != after[::2] or not all(map(agree, before[1::2], after[1::2])):
            return "line {} was\n  {}\nand is now\n  {}".format(number, *lines)
    return None


def difference(old: Path, new: Path) -> str | None:
    if not (old.exists() and new.exists()):
        return "is not committed" if new.exists() else "is no longer built"
    if old.suffix != ".png":
        return text_difference(old.read_text("utf-8"), new.read_text("utf-8"))
    before, after = imread(old), imread(new)
    if before.shape != after.shape:
        return "has another size"
    changed = np.mean(np.abs(before - after).max(axis=2) > 0.25)
    allowed = MOST_CHANGED_PIXELS * slack(old.name)
    return f"differs in {changed:.2%} of its pixels" if changed > allowed else None


def main(committed: Path, rebuilt: Path) -> int:
    folders = committed, rebuilt
    names = {
        f.relative_to(top) for top in folders for pattern in PATTERNS for f in top.glob(pattern)
    }
    stale = {name: why for name in names if (why := difference(committed / name, rebuilt / name))}
    for name in sorted(stale):
        print(f"{name}: {stale[name]}")
    print(f"{len(names) - len(stale)} of {len(names)} results are in step with the code")
    return 1 if stale or not names else 0


if __name__ == "__main__":
    sys.exit(main(*map(Path, sys.argv[1:])))
