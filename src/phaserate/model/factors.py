"""Splits the alphabet into independent factors, so that a sum over it becomes a product.

The 2A real coordinates of x are tied together in two ways: by the constellation, unless its I and
Q are independent, and by H†H. Coordinates with no tie between them are sent and received
independently. Square QAM in SISO falls into two factors of √M terms, and under the paper's 2x2
matrix into two of M terms, where the plain sum has M². With no structure there is one factor.
"""

import math
from dataclasses import dataclass

import numpy as np

from phaserate.arrays import Complexes, Integers, Reals
from phaserate.errors import InputError
from phaserate.model.constellation import Constellation

MOST_TERMS = 65_536
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Factor:
    """A real channel a = t + n in d dimensions, with noise density exp(-‖n‖²)/π^(d/2)."""

    points: Reals
    """The values of t, shaped (J, d)."""
    probabilities: Reals
    projection: Complexes
    """Shaped (d, B). Given the phase φ, a = Re(projection·y·exp(-jφ))."""
    shape: tuple[int, ...]
    """The terms are every combination of this many values of each independent source."""


@dataclass(frozen=True, eq=False)
class _Source:
    """Coordinates of x that are drawn together."""

    coordinates: list[int]
    values: Reals
    probabilities: Reals


def factorise(constellation: Constellation, matrix: Complexes) -> list[Factor]:
    """The factors of the alphabet behind H = `matrix`."""
    # H·x = responses·(Re x, Im x)
    responses = np.concatenate([matrix, 1j * matrix], axis=1)
    gram = (responses.conj().T @ responses).real
    noise_floor = _ROUNDING * np.abs(gram).max()
    factors = []
    for group in _tied_groups(_sources(constellation, matrix.shape[1]), np.abs(gram) > noise_floor):
        terms = math.prod(len(source.values) for source in group)
        if terms > MOST_TERMS:
            raise InputError(
                f"modulation: {constellation.name} on {matrix.shape[1]} antennas needs a sum of "
                f"{terms:,} terms for each phase; the limit is {MOST_TERMS:,}"
            )
        picks = np.indices([len(source.values) for source in group]).reshape(len(group), -1)
        values = np.hstack([s.values[pick] for s, pick in zip(group, picks, strict=True)])
        weights = np.prod([s.probabilities[pick] for s, pick in zip(group, picks, strict=True)], 0)
        own = [coordinate for source in group for coordinate in source.coordinates]
        powers, axes = np.linalg.eigh(gram[np.ix_(own, own)])
        heard = powers > noise_floor
        if heard.any():
            gains, axes = np.sqrt(powers[heard]), axes[:, heard]
            projection = (responses[:, own] @ axes / gains).conj().T
            points = values @ axes * gains
            used = weights > 0
            shape = tuple(len(s.values) for s in group) if used.all() else (int(used.sum()),)
            factors.append(Factor(points[used], weights[used], projection, shape))
    return factors


def _sources(constellation: Constellation, antennas: int) -> list[_Source]:
    points, probabilities = constellation.points, constellation.probabilities
    in_phase, rows = _levels(points.real)
    quadrature, columns = _levels(points.imag)
    if len(in_phase) * len(quadrature) == len(points):
        joint = np.zeros((len(in_phase), len(quadrature)))
        joint[rows, columns] = probabilities
        marginals = joint.sum(axis=1), joint.sum(axis=0)
        if np.allclose(joint, np.outer(*marginals), rtol=1e-9, atol=0):
            return [
                _Source([antenna + axis * antennas], levels[:, None], marginals[axis])
                for antenna in range(antennas)
                for axis, levels in enumerate([in_phase, quadrature])
            ]
    pairs = np.stack([points.real, points.imag], axis=1)
    return [_Source([a, a + antennas], pairs, probabilities) for a in range(antennas)]


def _levels(values: Reals) -> tuple[Reals, Integers]:
    """The distinct values, and which of them each entry is."""
    _, first, which = np.unique(
        np.round(values / _ROUNDING), return_index=True, return_inverse=True
    )
    return values[first], which


def _tied_groups(sources: list[_Source], tied: np.ndarray) -> list[list[_Source]]:
    groups: list[list[_Source]] = []
    for source in sources:
        near = tied[source.coordinates]
        joined = [g for g in groups if any(near[:, member.coordinates].any() for member in g)]
        groups = [g for g in groups if g not in joined]
        groups.append([member for group in joined for member in group] + [source])
    return groups
