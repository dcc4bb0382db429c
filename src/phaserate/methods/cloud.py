"""The state of the particle filter: a mean for each particle, and one covariance for all.

A state is the sections' first numbers, then their second ones, each filled up to whole blocks, and
then the next d values of the moving average. Slot k mod d holds value k, so nothing is shifted.
"""

import math
from typing import NamedTuple

import numpy as np

from phaserate.arrays import Integers, Reals
from phaserate.compiled.jit import inlined
from phaserate.compiled.lanes import LANES, aligned, load, spread, store, total
from phaserate.model.dynamics import Dynamics

# The share of a period from which a mean phase is taken for a slip.
_SLIPPED = 0.65
# In a moving average longer than the first, steps as old as the second are pooled, so many at once.
_LONG, _SETTLED, _POOLED = 64, 32, 6


class Cloud(NamedTuple):
    means: Reals
    """Shaped (2, particles, state): this symbol's and the next one's, in turns."""
    predictions: Reals
    """The phase that each of this symbol's means comes to."""
    covariance: Reals
    """In the moving average's rows, only the blocks from the diagonal on are kept up to date."""
    gain: Reals
    """The regression of the state on this symbol's phase."""
    sections: Reals
    """A row for each of the four entries of their transitions, and of the two of their drives."""
    autocovariance: Reals
    period: float
    """The turn that changes nothing for this receiver."""
    wanders: bool
    """Whether the first section is a Wiener phase."""
    response: Reals
    """How the state would differ if every phase so far had been one radian more."""
    drift: Reals
    """The stationary part's recent mean, a symbol's weight in it, and `response` as a phase."""
    clock: Integers


def new_cloud(dynamics: Dynamics, particles: int, period: float) -> Cloud:
    count, slots = len(dynamics.sections), len(dynamics.autocovariance)
    half = count + -count % LANES
    size = 2 * half + slots + -slots % LANES
    means, covariance = np.zeros((2, particles, size)), np.zeros((size, size))
    sections = np.zeros((6, half))
    for i, section in enumerate(dynamics.sections):
        sections[:, i] = *section.transition.ravel(), *section.drive
        covariance[np.ix_([i, half + i], [i, half + i])] = section.start
    ring = np.arange(slots)
    lags = np.abs(ring[:, None] - ring)
    covariance[np.ix_(2 * half + ring, 2 * half + ring)] = dynamics.autocovariance[lags]
    if math.isinf(covariance[0, 0]):
        # Gaussians as wide as their spacing add up to a uniform start.
        means[0, :, 0] = period * (np.arange(particles) / particles - 0.5)
        covariance[0, 0] = (period / particles) ** 2
    return Cloud(
        aligned(means),
        means[0, :, 0].copy(),
        aligned(covariance),
        aligned(np.zeros(size)),
        aligned(sections),
        dynamics.autocovariance,
        period,
        bool(count) and dynamics.sections[0].wiener,
        aligned(np.zeros(size)),
        np.array([0, _drift_weight(dynamics, period), 0]),
        np.zeros(1, dtype=np.int64),
    )


def _drift_weight(dynamics: Dynamics, period: float) -> float:
    """For a mean so long that chance takes it to `_SLIPPED` only at four standard deviations."""
    autocovariance, frequencies = dynamics.autocovariance, np.geomspace(1e-7, 0.5, 200)
    stationary = (each.density(frequencies) for each in dynamics.sections if not each.wiener)
    density = np.max(sum(stationary, 0.0))
    density += 2 * autocovariance.sum() - autocovariance[:1].sum()
    return float(1 / max(8 * density / (_SLIPPED * period) ** 2, 2 * len(autocovariance), 100))


@inlined
def _slot(cloud: Cloud, now: int) -> int:
    return 2 * cloud.sections.shape[1] + now % max(len(cloud.autocovariance), 1)


@inlined
def predict(cloud: Cloud) -> float:
    """Sets the gain, brings the particles into one period, and gives their common variance."""
    now, half, gain = cloud.clock[0], cloud.sections.shape[1], cloud.gain
    slot, blocks, has_ring = _slot(cloud, now), len(gain) // LANES, len(cloud.autocovariance) > 0
    for row in range(slot if has_ring else 0):
        cloud.covariance[slot, row] = cloud.covariance[row, slot]
    for block in range(blocks):
        column = load(cloud.covariance, slot * blocks + block) if has_ring else spread(0.0)
        for row in range(half):
            column += load(cloud.covariance, row * blocks + block)
        store(gain, block, column)
    variance = gain[slot] if has_ring else 0.0
    for row in range(half):
        variance += gain[row]
    for block in range(blocks):
        store(gain, block, load(gain, block) * (1 / variance))
    if cloud.wanders:
        for i in range(len(cloud.predictions)):
            gap = cloud.predictions[i] - cloud.predictions[0]
            if abs(gap) > cloud.period / 2:
                turn = cloud.period * np.rint(gap / cloud.period)
                cloud.predictions[i] -= turn
                cloud.means[now % 2, i, 0] -= turn
    return variance


@inlined
def _step_sections(
    sections: Reals, source: Reals, target: Reals, move: float, gain: Reals
) -> float:
    """Moves a state's sections along the gain, and then on by a symbol. Gives their sum."""
    half, phase = sections.shape[1] // LANES, spread(0.0)
    for block in range(half):
        x = load(source, block) + move * load(gain, block)
        y = load(source, half + block) + move * load(gain, half + block)
        first = load(sections, block) * x + load(sections, half + block) * y
        second = load(sections, 2 * half + block) * x + load(sections, 3 * half + block) * y
        store(target, block, first)
        store(target, half + block, second)
        phase += first
    return total(phase) if half else 0.0


@inlined
def _move_ring(source: Reals, target: Reals, move: float, gain: Reals, first: int) -> None:
    for block in range(first // LANES, len(gain) // LANES):
        store(target, block, load(source, block) + move * load(gain, block))


@inlined
def advance(cloud: Cloud, parents: Integers, moves: Reals, variance: float, kept: float) -> None:
    """Each child is its parent with the phase moved. Its `variance` falls to `kept`."""
    now, ring, has_ring = cloud.clock[0], 2 * cloud.sections.shape[1], len(cloud.autocovariance) > 0
    means, children = cloud.means[now % 2], cloud.means[1 - now % 2]
    slot, following = _slot(cloud, now), _slot(cloud, now + 1)
    gain, predictions, blocks = cloud.gain, cloud.predictions, len(cloud.gain) // LANES
    for i in range(len(children)):
        predictions[i] = 0.0
    for i in range(len(children) if ring else 0):
        predictions[i] = _step_sections(
            cloud.sections, means[parents[i]], children[i], moves[i], gain
        )
    for i in range(len(children) if has_ring else 0):
        parent, move = parents[i] * blocks, moves[i]
        for block in range(ring // LANES, blocks):
            store(
                children, i * blocks + block, load(means, parent + block) + move * load(gain, block)
            )
        children[i, np.uint64(slot)] = 0.0
        predictions[i] += children[i, np.uint64(following)]
    _advance_covariance(cloud, slot, variance - kept)
    _undo_slip(cloud, children, _advance_response(cloud, slot, following, 1 - kept / variance))
    if not ring and len(cloud.autocovariance) > _LONG and now % _POOLED == 0:
        _pool(cloud, children, now)
    cloud.clock[0] += 1


@inlined
def _pool(cloud: Cloud, means: Reals, now: int) -> None:
    """Moves what the particles disagree on about some recent steps into the shared covariance.

    Those steps matter again when they leave the moving average. By then resampling would have left
    one guess of them, and the filter would trust it. The mean and the covariance stay as they are.
    """
    count, slope, deviations = len(means), cloud.gain, cloud.predictions
    newer, older, mean = _slot(cloud, now - _SETTLED), _slot(cloud, now - _SETTLED - _POOLED), 0.0
    for i in range(count):
        deviations[i] = means[i, newer] - means[i, older]
        mean += deviations[i] / count
    squares = 1e-12  # so that equal particles, with their round-off, move nothing
    for block in range(len(slope) // LANES):
        store(slope, block, spread(0.0))
    for i in range(count):
        deviations[i] -= mean
        squares += deviations[i] ** 2
        _move_ring(slope, slope, deviations[i], means[i], 0)
    for i in range(count):
        _move_ring(means[i], means[i], -deviations[i] / squares, slope, 0)
        cloud.predictions[i] = means[i, _slot(cloud, now + 1)]
    for i in range(len(slope)):
        _move_ring(cloud.covariance[i], cloud.covariance[i], slope[i] / squares / count, slope, i)


@inlined
def _advance_response(cloud: Cloud, slot: int, following: int, share: float) -> float:
    """As a particle whose every phase is one radian. Gives its next prediction."""
    response, half, has_ring = (
        cloud.response,
        cloud.sections.shape[1],
        len(cloud.autocovariance) > 0,
    )
    move = share * (1 - cloud.drift[2])
    prediction = _step_sections(cloud.sections, response, response, move, cloud.gain)
    if has_ring:
        _move_ring(response, response, move, cloud.gain, 2 * half)
        response[slot] = 0.0
        prediction += response[following]
    if cloud.wanders:  # a slip is no reason to move the Wiener section
        prediction, response[0] = prediction - response[0], 0.0
    cloud.drift[2] = prediction
    return prediction


@inlined
def _undo_slip(cloud: Cloud, means: Reals, response: float) -> None:
    """Turns all particles back by a period once their phase has stayed that far from zero.

    An exact filter keeps the unlikely path that did not slip, until the zero mean of a stationary
    phase proves it right. Particles lose that path, and would pay for the slip ever after.
    """
    drift = cloud.drift
    middle = len(means) // 2
    stationary = cloud.predictions[middle] - (means[middle, 0] if cloud.wanders else 0.0)
    drift[0] += drift[1] * (stationary - drift[0])
    if abs(drift[0]) > _SLIPPED * cloud.period:
        turn = -math.copysign(cloud.period, drift[0])
        drift[0] += turn
        for i in range(len(means)):
            _move_ring(means[i], means[i], turn, cloud.response, 0)
            cloud.predictions[i] += turn * response


@inlined
def _advance_covariance(cloud: Cloud, slot: int, learnt: float) -> None:
    covariance, gain, sections = cloud.covariance, cloud.gain, cloud.sections
    half, slots = sections.shape[1], len(cloud.autocovariance)
    for i in range(2 * half):
        _step_sections(sections, covariance[i], covariance[i], -learnt * gain[i], gain)
    for i in range(len(gain)):
        _move_ring(covariance[i], covariance[i], -learnt * gain[i], gain, max(2 * half, i))
    for i in range(half):
        upper, lower = covariance[i], covariance[half + i]
        for block in range(len(gain) // LANES):
            x, y = load(upper, block), load(lower, block)
            store(upper, block, sections[0, i] * x + sections[1, i] * y)
            store(lower, block, sections[2, i] * x + sections[3, i] * y)
    for i in range(half):
        for row in range(2):
            for column in range(2):
                kick = sections[4 + row, i] * sections[4 + column, i]
                covariance[row * half + i, column * half + i] += kick
    if slots:
        # The value that enters is independent of everything that has been observed.
        for other in range(2 * half):
            covariance[slot, other] = covariance[other, slot] = 0.0
        for lag in range(slots):
            other = slot - lag if slot - lag >= 2 * half else slot - lag + slots
            covariance[slot, other] = covariance[other, slot] = cloud.autocovariance[lag]
