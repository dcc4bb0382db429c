"""A point: everything that decides one stored result, and how to compute it."""

import hashlib
import json
import re
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from phaserate.estimation.design import required_snr, without_phase_noise
from phaserate.estimation.estimate import Estimate
from phaserate.estimation.run import Progress, rate_of
from phaserate.estimation.settings import Settings, settings_from
from phaserate.model.constellation import Constellation
from phaserate.model.link import Link, link_from
from phaserate.parameters import column


@dataclass(frozen=True)
class Outcome:
    estimate: Estimate
    solution: dict[str, float]
    """For a target rate that is met: snr and snr_penalty, each with its _stderr."""


@dataclass(frozen=True)
class Point:
    link: Link
    settings: Settings
    target_rate: float | None = None
    """If set, the point is the SNR for this rate, and the link's own SNR is not used."""

    def record(self) -> dict[str, Any]:
        """The point as scalars and real arrays. A complex number is a last axis of two."""
        link, modulation = self.link, self.link.modulation
        scalars = {field.name: getattr(link, field.name) for field in fields(link)}
        scalars["link"] = scalars.pop("kind")
        scalars |= asdict(self.settings) | {"target_rate": self.target_rate}
        return {name: value for name, value in scalars.items() if value is not None} | {
            "modulation": modulation.name,
            "points": _as_pairs(modulation.points),
            "probabilities": modulation.probabilities,
            "matrix": _as_pairs(link.matrix),
        }

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Point":
        points = _from_pairs(record["points"])
        modulation = Constellation(points, record["probabilities"], record["modulation"])
        link = link_from(
            record | {"modulation": modulation, "matrix": _from_pairs(record["matrix"])}
        )
        return cls(link, settings_from(record), record.get("target_rate"))

    @cached_property
    def name(self) -> str:
        """A file name that says roughly what the point is, and ends in a digest of all of it."""
        digest = hashlib.sha256()
        for key, value in sorted(self.record().items()):
            digest.update(key.encode() + _fingerprint(value))
        link = self.link
        level = f"{link.snr:g}db" if self.target_rate is None else f"{self.target_rate:.4g}bit"
        modulation = re.match(r"[a-z0-9]{0,16}", link.modulation.name.lower())
        words = [link.kind, modulation[0] if modulation else "", level, digest.hexdigest()[:12]]
        return "_".join(filter(None, words))

    def compute(self, progress: Progress | None = None) -> Outcome:
        if self.target_rate is None:
            return Outcome(rate_of(self.link, self.settings, progress), {})
        found = required_snr(self.link, self.target_rate, self.settings, progress)
        ideal = required_snr(without_phase_noise(self.link), self.target_rate, self.settings)
        assert found.estimate is not None, "a target above the entropy is refused beforehand"
        if found.value is None or found.stderr is None or ideal.value is None:
            return Outcome(found.estimate, {})
        solution = {
            "snr": found.value,
            "snr_stderr": found.stderr,
            "snr_penalty": found.value - ideal.value,
            "snr_penalty_stderr": float(np.hypot(found.stderr, ideal.stderr or 0)),
        }
        return Outcome(found.estimate, solution)


def summary(link: Link, settings: Settings, estimate: Estimate) -> dict[str, Any]:
    """An estimate beside its parameters, as tables and JSON show them."""
    second = link.linewidth if link.linewidth2 is None else link.linewidth2
    return {
        "rate": estimate.rate,
        "stderr": estimate.stderr,
        "link": link.kind,
        "modulation": link.modulation.name,
        column("snr"): link.snr,
        column("linewidth"): link.linewidth,
        column("linewidth2"): second if link.kind == "ld2" else None,
        column("symbol_rate"): link.symbol_rate,
        column("delay"): link.delay,
        "method": estimate.method,
        "intervals": estimate.intervals,
        "particles": estimate.particles,
        "symbols": estimate.symbols,
        "seed": settings.seed,
        "lower_bound": estimate.lower_bound,
    }


def _as_pairs(values: Any) -> np.ndarray:
    return np.stack([np.real(values), np.imag(values)], axis=-1)


def _from_pairs(pairs: Any) -> np.ndarray:
    return np.ascontiguousarray(pairs, dtype=float).view(complex)[..., 0]


def _fingerprint(value: Any) -> bytes:
    """Rounded, so that a last digit that differs between systems does not rename a point."""
    if isinstance(value, np.ndarray):
        cells = np.floor(value / np.abs(value).max() * 1e10 + 0.318).astype("<i8")
        return str(value.shape).encode() + cells.tobytes()
    return json.dumps(f"{value:.12g}" if isinstance(value, float) else value).encode()
