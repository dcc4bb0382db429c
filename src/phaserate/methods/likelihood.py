"""The likelihood of one received symbol, at a block of trial phases.

Both likelihoods leave out the same factor, which depends on y alone and cancels in the rate:

    given x:   exp(-‖y∥ - Hx·exp(jφ)‖²),  with y∥ the part of y that some input can reach
    over x:    the mean of that, as a product over the alphabet's factors

A factor of one dimension is a fixed function of one real number, and is looked up in a table.
Any other is summed over the terms that lie near enough to count.
"""

import math
from typing import NamedTuple

import numpy as np

from phaserate.arrays import Complexes, Integers, Reals
from phaserate.compiled.jit import inlined, kernel
from phaserate.compiled.lanes import (
    LANES,
    Lanes,
    aligned,
    exp,
    floor,
    gather_rows,
    lane,
    largest,
    load,
    maximum,
    minimum,
    spread,
    store,
    total,
)
from phaserate.model.channel import Channel
from phaserate.model.factors import Factor
from phaserate.model.samples import Samples

_PIECES_PER_UNIT = 32
_TABLE_MARGIN = 16.0
_TABLE_FLOOR = 1e-100
# Terms this many nats below the largest are left out of a sum.
_NEGLIGIBLE = 20.0
_FAR = 1e100


class Alphabet(NamedTuple):
    """The factors, padded to one shape, with the one-dimensional ones first."""

    points: Reals
    """Shaped (factors, dimensions, terms)."""
    costs: Reals
    """-ln of each term's probability."""
    projection: Complexes
    """Shaped (factors, dimensions, B)."""
    tables: Reals
    """Rows of cubic coefficients, the tables one after another."""
    table_centres: Reals
    """For each one-dimensional factor, the row at which its argument is zero."""
    table_side: float
    trial: Reals
    distances: Reals
    near: Integers
    """The last three are room to work in."""


class Observations(NamedTuple):
    """All that the likelihoods need of n samples."""

    coordinates: Complexes
    """Shaped (n, factors, dimensions)."""
    match: Reals
    """Rows (a, b, c, ‖y∥‖²), for which ln p(y | x, φ) = a + b·cos φ + c·sin φ."""


def pack_alphabet(channel: Channel) -> Alphabet:
    factors = sorted(channel.factors, key=lambda factor: factor.points.shape[1])
    dimensions = factors[-1].points.shape[1]
    terms = LANES * math.ceil(max(len(factor.points) for factor in factors) / LANES)
    points = np.zeros((len(factors), dimensions, terms))
    costs = np.full((len(factors), terms), _FAR)
    projection = np.zeros((len(factors), dimensions, len(channel.matrix)), dtype=complex)
    for f, factor in enumerate(factors):
        count, rank = factor.points.shape
        points[f, :rank, :count] = factor.points.T
        costs[f, :count] = -np.log(factor.probabilities)
        projection[f, :rank] = factor.projection
    lines = [factor for factor in factors if factor.points.shape[1] == 1]
    return Alphabet(
        aligned(points),
        aligned(costs),
        projection,
        *_tabulate(lines),
        trial=aligned(np.zeros((dimensions, LANES))),
        distances=aligned(np.zeros(terms)),
        near=np.empty(terms, dtype=np.int64),
    )


def _tabulate(lines: list[Factor]) -> tuple[Reals, Reals, float]:
    """Piecewise cubics through Chebyshev nodes. I and Q mostly share one, which saves cache."""
    widest = max((float(np.abs(line.points).max()) for line in lines), default=0)
    side = math.ceil((widest + _TABLE_MARGIN) * _PIECES_PER_UNIT)
    nodes = (1 + np.polynomial.chebyshev.chebpts1(4)) / 2
    arguments = (np.arange(-side, side + 1)[:, None] + nodes) / _PIECES_PER_UNIT
    to_coefficients = np.linalg.inv(np.vander(nodes, increasing=True)).T
    keys = [np.round([line.points[:, 0], line.probabilities], 13).tobytes() for line in lines]
    distinct = dict(zip(keys, lines, strict=True))
    values = np.full((len(distinct), *arguments.shape), _TABLE_FLOOR)
    for table, line in zip(values, distinct.values(), strict=True):
        for point, probability in zip(line.points[:, 0], line.probabilities, strict=True):
            near = slice(
                *np.searchsorted(arguments[:, 0], point + _TABLE_MARGIN * np.array([-1, 1]))
            )
            table[near] += probability * np.exp(-((arguments[near] - point) ** 2))
    centres = [list(distinct).index(key) * len(arguments) + side for key in keys]
    tables = aligned(values.reshape(-1, 4) @ to_coefficients)
    return tables, np.array(centres, dtype=float), float(side)


def observe(alphabet: Alphabet, samples: Samples) -> Observations:
    count = len(samples.received)
    seen = Observations(
        np.empty((count, *alphabet.points.shape[:2]), dtype=complex), np.empty((count, 4))
    )
    _observe(alphabet.projection, samples.signal, samples.received, seen)
    return seen


@kernel
def _observe(
    projection: Complexes, signal: Complexes, received: Complexes, seen: Observations
) -> None:
    factors, dimensions, antennas = projection.shape
    for k in range(len(signal)):
        heard = 0.0
        for f in range(factors):
            for d in range(dimensions):
                coordinate = 0j
                for b in range(antennas):
                    coordinate += projection[f, d, b] * received[k, b]
                seen.coordinates[k, f, d] = coordinate
                heard += coordinate.real**2
        sent, correlation = 0.0, 0j
        for b in range(antennas):
            sent += signal[k, b].real ** 2 + signal[k, b].imag ** 2
            correlation += signal[k, b].conjugate() * received[k, b]
        seen.match[k, 0] = -heard - sent
        seen.match[k, 1] = 2 * correlation.real
        seen.match[k, 2] = 2 * correlation.imag
        seen.match[k, 3] = heard


@inlined
def log_given_symbol(seen: Observations, k: int, cos: Lanes, sin: Lanes) -> Lanes:
    """ln p(y_k | x_k, φ)."""
    return seen.match[k, 0] + seen.match[k, 1] * cos + seen.match[k, 2] * sin


@inlined
def over_alphabet(alphabet: Alphabet, seen: Observations, k: int, cos: Lanes, sin: Lanes) -> Lanes:
    """p(y_k | φ)."""
    product = spread(1.0)
    lines = len(alphabet.table_centres)
    for f in range(lines):
        product *= _look_up(alphabet, f, _derotate(seen.coordinates[k, f, 0], cos, sin))
    for f in range(lines, len(alphabet.points)):
        _place_trial(alphabet, seen, k, f, cos, sin)
        mixture = spread(0.0)
        for index in range(_find_near_terms(alphabet, f)):
            mixture += exp(_log_term(alphabet, f, alphabet.near[index]))
        product *= mixture
    return product


@inlined
def log_over_alphabet(
    alphabet: Alphabet, seen: Observations, k: int, cos: Lanes, sin: Lanes, logs: Reals
) -> None:
    """Writes ln p(y_k | φ) to one block `logs`, however small p is."""
    store(logs, 0, 0.0)
    for f in range(len(alphabet.points)):
        _place_trial(alphabet, seen, k, f, cos, sin)
        count = _find_near_terms(alphabet, f)
        peak, mixture = spread(-_FAR), spread(0.0)
        for index in range(count):
            peak = maximum(peak, _log_term(alphabet, f, alphabet.near[index]))
        for index in range(count):
            mixture += exp(_log_term(alphabet, f, alphabet.near[index]) - peak)
        for i in range(LANES):
            logs[i] += lane(peak, i) + math.log(lane(mixture, i))


@inlined
def _derotate(coordinate: complex, cos: Lanes, sin: Lanes) -> Lanes:
    return coordinate.real * cos + coordinate.imag * sin


@inlined
def _look_up(alphabet: Alphabet, f: int, argument: Lanes) -> Lanes:
    side = alphabet.table_side
    position = minimum(maximum(argument * _PIECES_PER_UNIT, -side), side)
    piece = floor(position)
    c0, c1, c2, c3 = gather_rows(alphabet.tables, piece + alphabet.table_centres[f])
    t = position - piece
    return c0 + t * (c1 + t * (c2 + t * c3))


@inlined
def _place_trial(
    alphabet: Alphabet, seen: Observations, k: int, f: int, cos: Lanes, sin: Lanes
) -> None:
    for d in range(len(alphabet.trial)):
        store(alphabet.trial, d, _derotate(seen.coordinates[k, f, d], cos, sin))


@inlined
def _log_term(alphabet: Alphabet, f: int, term: int) -> Lanes:
    log = spread(-alphabet.costs[f, term])
    for d in range(len(alphabet.trial)):
        gap = load(alphabet.trial, d) - alphabet.points[f, d, term]
        log -= gap * gap
    return log


@inlined
def _log_terms(alphabet: Alphabet, f: int, block: int, at: int) -> Lanes:
    """As `_log_term`, for a block of terms at the one trial point `at`."""
    _, dimensions, terms = alphabet.points.shape
    log = 0.0 - load(alphabet.costs, f * terms // LANES + block)
    for d in range(dimensions):
        gap = load(alphabet.points, (f * dimensions + d) * terms // LANES + block)
        gap -= alphabet.trial[d, at]
        log -= gap * gap
    return log


@inlined
def _scan_terms(alphabet: Alphabet, f: int, at: int) -> float:
    """Notes every term's log at the trial point `at`, and returns the largest."""
    peak = spread(-_FAR)
    for block in range(len(alphabet.distances) // LANES):
        log = _log_terms(alphabet, f, block, at)
        store(alphabet.distances, block, log)
        peak = maximum(peak, log)
    return float(largest(peak))


@inlined
def _find_near_terms(alphabet: Alphabet, f: int) -> int:
    """Lists the terms that count at some trial point, by the triangle inequality from one."""
    middle = LANES // 2
    spreads = spread(0.0)
    for d in range(len(alphabet.trial)):
        gap = load(alphabet.trial, d) - alphabet.trial[d, middle]
        spreads += gap * gap
    radius = math.sqrt(largest(spreads))
    nearest = math.sqrt(-_scan_terms(alphabet, f, middle))
    lowest = -((math.sqrt((nearest + radius) ** 2 + _NEGLIGIBLE) + radius) ** 2)
    count = 0
    for term in range(len(alphabet.distances)):
        alphabet.near[count] = term
        count += alphabet.distances[term] > lowest
    return count


def known_phase_densities(alphabet: Alphabet, seen: Observations, phase: Reals) -> Reals:
    """The information densities, in bit, of a receiver that is told the phase."""
    log_given, over = np.empty(len(phase)), np.empty(len(phase))
    _at_known_phase(alphabet, seen, phase, log_given, over)
    return (log_given - np.log(over)) / math.log(2)


@kernel
def _at_known_phase(
    alphabet: Alphabet, seen: Observations, phase: Reals, log_given: Reals, over: Reals
) -> None:
    lines = len(alphabet.table_centres)
    for k in range(len(phase)):
        cos, sin = spread(math.cos(phase[k])), spread(math.sin(phase[k]))
        log_given[k] = lane(log_given_symbol(seen, k, cos, sin), 0)
        over[k] = 1.0
        for f in range(lines):
            argument = _derotate(seen.coordinates[k, f, 0], cos, sin)
            over[k] *= lane(_look_up(alphabet, f, argument), 0)
        # With a single phase to try, the lanes run over the terms.
        for f in range(lines, len(alphabet.points)):
            _place_trial(alphabet, seen, k, f, cos, sin)
            mixture = spread(0.0)
            for block in range(len(alphabet.distances) // LANES):
                mixture += exp(_log_terms(alphabet, f, block, 0))
            over[k] *= total(mixture)
