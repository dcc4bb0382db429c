"""A particle filter in which a shared Kalman filter carries the Gaussian part of the state.

The state is the next d phases, where d is 1 for a Markov phase and the delay in symbols for the
physical comb. A plain filter has to guess those d numbers in each particle, and after d rounds of
resampling few guesses are left. Here a particle is a Gaussian: it has a mean of its own, and all
share one covariance. For each symbol:

1. Each particle's prediction is multiplied by the likelihood, on a grid that all particles share.
   The sum is its weight, exactly. So the proposal is the optimal one.
2. Particles are resampled in the order of their predictions, and each draws a phase from its own
   posterior. Both draws come from one shifted lattice, which covers far more evenly than chance.
3. The shared covariance takes the update that a Gaussian likelihood would give. It is never left
   wider than the narrowest posterior. The draws are shrunk so that each posterior keeps its mean
   and variance, and the rest of the state follows by regression.

With Gaussian likelihoods this is the Kalman filter, and particles are needed only for the rest.
Step 3 is an approximation in the third moment; docs/performance.md gives the measured bias.
"""

import math
from typing import NamedTuple

import numpy as np

from phaserate.arrays import Integers, Reals
from phaserate.compiled.jit import inlined, kernel
from phaserate.compiled.lanes import LANES, exp, load, maximum, spread, store, total
from phaserate.methods.alphabet import Alphabet, Observations, summed_terms
from phaserate.methods.grids import SAMPLING
from phaserate.methods.likelihood import LEAST_LIKELIHOOD, likelihood
from phaserate.model.channel import Channel
from phaserate.model.constellation import rotational_symmetry
from phaserate.model.phase import MovingSumPhase, Phase

# A particle's prediction is integrated over this many standard deviations on each side.
_REACH = 6.0
_MOST_BLOCKS = 4096
_GOLDEN = (math.sqrt(5) - 1) / 2
_RAMP = np.arange(LANES, dtype=float)


class _Dynamics(NamedTuple):
    """The phase that enters the state is κ times the one that leaves it, plus a Gaussian."""

    kappa: float
    autocovariance: Reals
    """Of that Gaussian, with itself and with each earlier phase of the state."""
    period: float
    """The turn that changes nothing for this receiver, or infinity."""
    curvature: float


class _Cloud(NamedTuple):
    """Slot k mod d holds phase k, so that nothing has to be shifted."""

    means: Reals
    """Shaped (2, particles, d): this symbol's and the next one's, in turns."""
    covariance: Reals
    clock: Integers


class _Room(NamedTuple):
    likelihood: Reals
    is_known: Integers
    """The symbol for which each block of `likelihood` was computed."""
    posterior: Reals
    moments: Reals
    """For each particle: its weight, and the mean and variance of its posterior."""
    gain: Reals
    trial: Reals
    order: Integers
    bins: Integers


class _Grid(NamedTuple):
    """One symbol's grid, and the variance that all particles predict."""

    first: float
    spacing: float
    variance: float
    lowest: float
    highest: float
    """The range of the particles' predictions."""


class ParticleFilter:
    """Gives ln p(y_k | earlier y), with x known or not, and keeps its place between chunks."""

    def __init__(
        self,
        channel: Channel,
        phase: Phase,
        alphabet: Alphabet,
        knows_x: bool,
        particles: int,
        seed: int,
    ) -> None:
        self._alphabet, self._knows_x = alphabet, knows_x
        self._random = np.random.default_rng([seed, knows_x])
        period, start = math.inf, np.zeros(particles)
        if isinstance(phase, MovingSumPhase):
            kappa, autocovariance = 0.0, phase.autocovariance()
            first_row = autocovariance
        else:
            kappa, autocovariance = phase.kappa, np.array([phase.step_variance])
            first_row = np.array([phase.variance])
            if phase.wiener:
                period = (
                    2 * math.pi / (1 if knows_x else rotational_symmetry(channel.constellation))
                )
                # Gaussians as wide as their spacing add up to a uniform start.
                start = period * (np.arange(particles) / particles - 0.5)
                first_row = np.array([(period / particles) ** 2])
        self._dynamics = _Dynamics(kappa, autocovariance, period, channel.peak_curvature)
        slots = np.arange(len(autocovariance))
        padding = -len(slots) % LANES
        means = np.zeros((2, particles, len(slots) + padding))
        means[0, :, 0] = start
        covariance = np.pad(first_row[np.abs(slots[:, None] - slots)], ((0, 0), (0, padding)))
        self._cloud = _Cloud(means, covariance, np.zeros(1, dtype=np.int64))
        self._room = _Room(
            likelihood=np.empty((_MOST_BLOCKS, LANES)),
            is_known=np.full(_MOST_BLOCKS, -1),
            posterior=np.empty(_MOST_BLOCKS * LANES),
            moments=np.empty((particles, 3)),
            gain=np.zeros(means.shape[2]),
            trial=np.empty((2, LANES)),
            order=np.empty(particles, dtype=np.int64),
            bins=np.empty(2 * particles + 1, dtype=np.int64),
        )
        terms = 0 if knows_x else summed_terms(alphabet)
        self._fixed_effort = 1e-9 * (particles * (50 + len(slots)) + len(slots) ** 2 / 2)
        self._block_effort = 30e-9 + 2e-9 * terms / particles
        self.effort = 0.0

    def __call__(self, seen: Observations) -> Reals:
        evidence = np.empty(len(seen.match))
        shifts = self._random.random((len(evidence), 2))
        model = self._alphabet, self._dynamics
        visited = _filter(seen, self._knows_x, *model, self._cloud, self._room, shifts, evidence)
        self.effort += self._fixed_effort * len(evidence) + self._block_effort * visited
        return np.log(evidence)


@inlined
def _lay_grid(means: Reals, slot: int, variance: float, dynamics: _Dynamics) -> _Grid:
    """A grid that covers every particle's prediction. Brings them into one period first."""
    lowest, highest = math.inf, -math.inf
    for i in range(len(means)):
        if dynamics.period < math.inf:
            turns = np.rint((means[i, slot] - means[0, slot]) / dynamics.period)
            means[i, slot] -= turns * dynamics.period
        lowest, highest = min(lowest, means[i, slot]), max(highest, means[i, slot])
    margin = _REACH * math.sqrt(variance)
    spacing = min(SAMPLING / math.sqrt(1 / variance + dynamics.curvature), 0.2)
    spacing = max(spacing, (highest - lowest + 2 * margin) / ((_MOST_BLOCKS - 2) * LANES))
    return _Grid(lowest - margin, spacing, variance, lowest, highest)


@inlined
def _blocks_under(grid: _Grid, mean: float) -> tuple[int, int]:
    margin, block_width = _REACH * math.sqrt(grid.variance), LANES * grid.spacing
    first = int((mean - margin - grid.first) / block_width)
    return max(first, 0), int((mean + margin - grid.first) / block_width) + 1


@inlined
def _trial_phases(grid: _Grid, block: int, trial: Reals) -> None:
    angle = grid.first + grid.spacing * LANES * block
    phasor = complex(math.cos(angle), math.sin(angle))
    turn = complex(math.cos(grid.spacing), math.sin(grid.spacing))
    for i in range(LANES):
        trial[0, i], trial[1, i] = phasor.real, phasor.imag
        phasor *= turn


@inlined
def _weigh(grid: _Grid, mean: float, room: _Room) -> tuple[float, float, float]:
    """Writes one particle's posterior to the room. Returns its mass, mean and variance."""
    mass, first_moment, second_moment = spread(0.0), spread(0.0), spread(0.0)
    for block in range(*_blocks_under(grid, mean)):
        offset = (load(_RAMP, 0) + LANES * block) * grid.spacing + (grid.first - mean)
        weight = exp(offset * offset * (-0.5 / grid.variance)) * load(room.likelihood, block)
        store(room.posterior, block, weight)
        mass += weight
        first_moment += weight * offset
        second_moment += weight * offset * offset
    weight = total(mass)
    shift = total(first_moment) / weight
    return weight, mean + shift, max(total(second_moment) / weight - shift**2, 1e-300)


@inlined
def _draw(grid: _Grid, mean: float, posterior: Reals, mass: float) -> float:
    """The grid point below which `posterior` holds `mass`."""
    block, stop = _blocks_under(grid, mean)
    while block < stop - 1 and total(load(posterior, block)) < mass:
        mass -= total(load(posterior, block))
        block += 1
    point = block * LANES
    for i in range(LANES - 1):
        mass -= posterior[block * LANES + i]
        point += mass > 0
    return grid.first + grid.spacing * point


@inlined
def _sort(means: Reals, slot: int, grid: _Grid, order: Integers, bins: Integers) -> None:
    """Orders the particles by their predictions, as finely as a counting sort does."""
    scale = (len(bins) - 2) / max(grid.highest - grid.lowest, 1e-100)
    for index in range(len(bins)):
        bins[index] = 0
    for i in range(len(means)):
        bins[int((means[i, slot] - grid.lowest) * scale) + 1] += 1
    for index in range(1, len(bins)):
        bins[index] += bins[index - 1]
    for i in range(len(means)):
        index = int((means[i, slot] - grid.lowest) * scale)
        order[bins[index]] = i
        bins[index] += 1


@inlined
def _add_row(target: Reals, source: Reals, scale: float, row: Reals) -> None:
    for block in range(len(row) // LANES):
        store(target, block, load(source, block) + scale * load(row, block))


@inlined
def _advance_covariance(
    covariance: Reals, slot: int, kept: float, gain: Reals, dynamics: _Dynamics
) -> None:
    """Narrows the phase in `slot` to the variance `kept`, then puts the next phase there."""
    slots, learnt = len(covariance), covariance[slot, slot] - kept
    for i in range(slots):
        _add_row(covariance[i], covariance[i], -learnt * gain[i], gain)
    for lag in range(slots):
        other = slot - lag if lag <= slot else slot - lag + slots
        covariance[slot, other] = covariance[other, slot] = dynamics.autocovariance[lag]
    covariance[slot, slot] += dynamics.kappa**2 * kept


@kernel
def _filter(
    seen: Observations,
    knows_x: bool,
    alphabet: Alphabet,
    dynamics: _Dynamics,
    cloud: _Cloud,
    room: _Room,
    shifts: Reals,
    evidence: Reals,
) -> int:
    """Writes p(y_k | the past) to `evidence`. Returns the number of blocks visited."""
    particles, moments, visited = cloud.means.shape[1], room.moments, 0
    for k in range(len(evidence)):
        now = cloud.clock[0]
        slot = now % len(cloud.covariance)
        means, offspring = cloud.means[now % 2], cloud.means[1 - now % 2]
        grid = _lay_grid(means, slot, cloud.covariance[slot, slot], dynamics)

        mass, heaviest = 0.0, 0.0
        for i in range(particles):
            for block in range(*_blocks_under(grid, means[i, slot])):
                visited += 1
                if room.is_known[block] != now:
                    room.is_known[block] = now
                    _trial_phases(grid, block, room.trial)
                    cos, sin = load(room.trial, 0), load(room.trial, 1)
                    weight = likelihood(alphabet, seen, k, knows_x, cos, sin)
                    store(room.likelihood, block, maximum(weight, LEAST_LIKELIHOOD))
            moments[i, 0], moments[i, 1], moments[i, 2] = _weigh(grid, means[i, slot], room)
            mass, heaviest = mass + moments[i, 0], max(heaviest, moments[i, 0])
        evidence[k] = mass / particles * grid.spacing / math.sqrt(2 * math.pi * grid.variance)

        # A Gaussian likelihood would have the curvature 2‖y‖².
        kept = 1 / (1 / grid.variance + 2 * seen.match[k, 3])
        for i in range(particles):
            if moments[i, 0] > 1e-3 * heaviest:
                kept = min(kept, moments[i, 2])
        for other in range(len(room.gain)):
            room.gain[other] = cloud.covariance[slot, other] / grid.variance

        _sort(means, slot, grid, room.order, room.bins)
        rank, parent, weighed = 0, room.order[0], -1
        reached = moments[parent, 0]
        for child in range(particles):
            position = (child + shifts[k, 0]) * mass / particles
            while reached < position and rank < particles - 1:
                rank += 1
                parent = room.order[rank]
                reached += moments[parent, 0]
            predicted = means[parent, slot]
            if weighed != parent:
                weighed = parent
                _weigh(grid, predicted, room)
            own_mass, centre, variance = moments[parent, 0], moments[parent, 1], moments[parent, 2]
            quantile = shifts[k, 1] + child * _GOLDEN
            drawn = _draw(grid, predicted, room.posterior, (quantile - int(quantile)) * own_mass)
            phase = centre + math.sqrt(max(1 - kept / variance, 0.0)) * (drawn - centre)
            _add_row(offspring[child], means[parent], phase - predicted, room.gain)
            offspring[child, slot] = dynamics.kappa * phase
        _advance_covariance(cloud.covariance, slot, kept, room.gain, dynamics)
        cloud.clock[0] += 1
    return visited
