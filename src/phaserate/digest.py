"""Digests of the package's own source, which tell when a stored result is out of date."""

import hashlib
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent


@cache
def source_digest(*parts: str) -> str:
    """A digest of the named files and folders of this package, the same on every system."""
    digest = hashlib.sha256()
    for part in parts:
        path = _PACKAGE / part
        files = [*path.rglob("*.py"), *path.rglob("*.j2")] if path.is_dir() else [path]
        for file in sorted(files):
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def numerics_digest() -> str:
    """A digest of all the code that lies between a point's parameters and its rate."""
    return source_digest("compiled", "model", "methods", "estimation")
