"""Finds the constellation, and its probabilities, in the symbols that were sent."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.spatial import KDTree
from scipy.special import chdtri

from phaserate.arrays import Complexes, Integers
from phaserate.errors import InputError
from phaserate.model.constellation import Constellation, distinct, shaped
from phaserate.model.modulations import named_constellation

MOST_POINTS = 4096
# Symbols this close, over the largest one, are one point with round-off.
_SAME = 2e-3
_STANDARD = ["bpsk", "qpsk", "ook", "4pam", "8pam", "16pam", "8psk", "16psk", "16apsk", "32apsk"]
_STANDARD += [f"{2**bits}qam" for bits in range(3, 13)]
_LOOKED_AT = 400_000
_INNER_POINTS = 64


@dataclass(frozen=True, eq=False)
class Pattern:
    constellation: Constellation
    indices: Integers
    """Shaped (symbols, streams)."""
    remark: str = ""

    def __len__(self) -> int:
        return len(self.indices)

    @property
    def is_centred(self) -> bool:
        return bool(abs(self.constellation.probabilities @ self.constellation.points) < 0.05)

    def symbols(self, part: slice | Integers = slice(None)) -> Complexes:
        return self.constellation.points.astype(np.complex64)[self.indices[part]]


def count_points(values: np.ndarray) -> int:
    """About how many distinct values a trace has."""
    return len(distinct(values[:: max(len(values) // 50_000, 1)].ravel(), _SAME / 10)[0])


def patterns_in(sent: np.ndarray, modulation: Constellation | None) -> list[Pattern]:
    """What `sent`, shaped (symbols, streams), may stand for. Only indices have two readings."""
    is_whole = np.isrealobj(sent) and sent.min() >= 0 and not np.any(sent % 1)
    if is_whole and modulation is not None and len(modulation) > 2:
        return _from_indices(sent.astype(np.int64), modulation)
    if is_whole and sent.max() > 1:
        raise InputError("sent: seems to hold indices and not points; name their modulation")
    points, indices = _cluster(sent)
    # Most values come once: a waveform, or a short pattern of a large constellation.
    is_sparse = len(points) > max(sent.size / 2, 16)
    for candidate in [modulation] if modulation else _standards(len(points), is_sparse):
        if (places := _match(points, candidate, is_sparse)) is not None:
            return [_weighed(candidate, places[indices])]
    if modulation is not None:
        if is_whole:
            return _from_indices(sent.astype(np.int64), modulation)
        raise InputError(f"sent: its {len(points)} points are not those of {modulation.name}")
    if is_sparse:
        raise _no_constellation(len(points), sent.size)
    return [_weighed(Constellation(points, name=f"{len(points)} points"), indices)]


def _cluster(sent: np.ndarray) -> tuple[Complexes, Integers]:
    flat = sent.ravel()
    reach = _SAME * float(np.abs(flat).max())
    points = np.empty(0, dtype=complex)
    indices = np.empty(len(flat), dtype=np.int16)
    for start in range(0, len(flat), _LOOKED_AT):
        part = flat[start : start + _LOOKED_AT].astype(complex)
        first, which = distinct(part, _SAME / 4)
        if len(first) > 4 * MOST_POINTS:
            raise _no_constellation(len(first), len(part))
        numbers = np.empty(len(first), dtype=int)
        for place, value in enumerate(part[first]):
            gaps = np.abs(points - value)
            numbers[place] = gaps.argmin() if (gaps <= reach).any() else len(points)
            points = points if numbers[place] < len(points) else np.append(points, value)
        if len(points) > MOST_POINTS:
            raise _no_constellation(len(points), len(part))
        indices[start : start + _LOOKED_AT] = numbers[which]
    if len(points) < 2:
        raise InputError("sent: all its symbols are the same")
    return points, indices.reshape(sent.shape)


def _no_constellation(values: int, symbols: int) -> InputError:
    return InputError(
        f"sent: forms no constellation, with {values:,} different values in {symbols:,} symbols. "
        "Give the symbols and not their waveform, and see that sent and received are not swapped"
    )


def _standards(count: int, is_sparse: bool) -> list[Constellation]:
    """A strong shaping may never send its outermost points."""
    fitting = (named_constellation(name) for name in _STANDARD)
    most = math.inf if is_sparse else 2 * count
    return sorted((each for each in fitting if count <= len(each) < most), key=len)


def _match(points: Complexes, standard: Constellation, is_sparse: bool) -> Integers | None:
    """Which of the standard's points each is, after some scaling and turning."""
    tree = KDTree(np.c_[standard.points.real, standard.points.imag])
    inner = points[np.argsort(np.abs(points))[int(np.abs(points).min() == 0)]]
    radii = np.abs(standard.points)
    # A sparse pattern may lack the innermost ring, and so its least point may lie further out.
    reach = np.sort(radii[radii > 0])[: _INNER_POINTS if is_sparse else 1][-1]
    innermost = standard.points[(radii > 0) & (radii < reach * (1 + 1e-5))]
    # The least turn first, so that a constellation that is already in place keeps its labels.
    for gain in sorted(innermost / inner, key=lambda gain: abs(np.angle(gain))):
        for _ in range(2):  # round-off in the innermost point would grow outward
            far, places = tree.query(np.c_[(points * gain).real, (points * gain).imag])
            gain = np.vdot(points, standard.points[places]) / np.vdot(points, points)
        if far.max() < 5 * _SAME and len(set(places)) == len(points):
            return places
    return None


def _from_indices(indices: Integers, modulation: Constellation) -> list[Pattern]:
    count = len(modulation)
    indices = indices - (indices.min() >= 1 and indices.max() == count)
    if indices.max() >= count:
        raise InputError(
            f"sent: has the index {indices.max()}, and {modulation.name} has {count} points"
        )
    patterns = [
        _weighed(modulation, indices, "the indices were taken to count the points in order")
    ]
    if modulation.labels is not None and 2 ** modulation.labels.shape[1] == count:
        by_label = np.argsort(modulation.labels @ 2 ** np.arange(modulation.labels.shape[1])[::-1])
        patterns.insert(
            0, _weighed(modulation, by_label[indices], "the indices were taken as bit labels")
        )
    return patterns


def _weighed(base: Constellation, indices: Integers, remark: str = "") -> Pattern:
    """With the simplest probabilities that the counts do not contradict."""
    indices = indices[: _period(indices)].astype(np.int16)
    some = base.points[indices[:_LOOKED_AT]]
    if np.linalg.matrix_rank(some - some.mean(axis=0), rtol=_SAME) < some.shape[1]:
        raise InputError(
            "sent: its columns are not independent streams; give a repeated one only once"
        )
    counts = np.bincount(indices.ravel(), minlength=len(base))

    def surprise(constellation: Constellation) -> float:
        """The G statistic, which is χ² if the symbols came from these probabilities."""
        if len(constellation) < len(base):
            return math.inf
        expected, seen = counts.sum() * constellation.probabilities, counts > 0
        return float(2 * counts[seen] @ np.log(counts[seen] / expected[seen]))

    uniform = Constellation(base.points, None, base.name, base.labels)
    nu = minimize_scalar(lambda nu: surprise(shaped(uniform, nu)), bounds=(0, 20)).x
    boltzmann, allowed = shaped(uniform, round(nu, 3)), chdtri(len(base) - 1, 1e-4)
    # A shaping has one parameter, so far less evidence shows it than any other departure.
    is_shaped = surprise(base) - surprise(boltzmann) > chdtri(1, 1e-4)
    for candidate in [boltzmann] if is_shaped else [base, boltzmann]:
        if surprise(candidate) < allowed:
            return Pattern(candidate, indices, remark)
    name = f"{base.name}, with the probabilities counted"
    counted = Constellation(base.points, _by_axes(base.points, counts, allowed), name, base.labels)
    return Pattern(counted, indices, remark)


def _period(indices: Integers) -> int:
    """The length after which the file repeats itself, at least once and a half."""
    rows, size = indices.astype(np.int16).tobytes(), 2 * indices.shape[1]
    place = 0
    for _ in range(100):
        place = rows.find(rows[: 128 * size], place + 1, len(rows))
        if not 0 < place <= 2 * len(rows) / 3:
            break
        if place % size == 0 and rows[place:] == rows[:-place]:
            return place // size
    return len(indices)


def _by_axes(points: Complexes, counts: Integers, allowed: float) -> np.ndarray:
    """A product over I and Q if the counts allow one, which is far faster to sum over."""
    shares = (counts + 1e-9) / (counts + 1e-9).sum()
    rows, columns = (distinct(axis + 10)[1] for axis in (points.real, points.imag))
    product = np.bincount(rows, shares)[rows] * np.bincount(columns, shares)[columns]
    is_grid = (rows.max() + 1) * (columns.max() + 1) == len(points)
    return product if is_grid and 2 * counts @ np.log(shares / product) < allowed else shares
