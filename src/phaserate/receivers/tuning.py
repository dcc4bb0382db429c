"""Chooses the window, the loop gain and the demapper's variance that a user has left open."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

from phaserate.model.channel import Channel
from phaserate.model.samples import Samples
from phaserate.receivers.demapper import BITS, SYMBOL
from phaserate.receivers.design import Design
from phaserate.receivers.receiver import Receiver

# Each is chosen among even ratios, so that a last digit on another processor changes no choice.
_WINDOWS = sorted({2 * round(2 ** (step / 4) / 2) + 1 for step in range(48)})
_GAINS = [2 ** (-step / 3) for step in range(28)]
_VARIANCES = [2 ** (step / 16) for step in range(-16, 340)]


def tuned(channel: Channel, design: Design, samples: Samples, tracking_time: float) -> Design:
    """The choices with the highest rate on `samples`, which must not be those to be scored."""
    if design.name == "map" or (channel.phase is None and not design.can_slip):
        return design
    row = BITS if design.metric == "bit" else SYMBOL

    @cache
    def with_best_variance(trial: Design) -> tuple[float, Design]:
        receiver = Receiver(channel, trial, tracking_time)
        margin = min(receiver.margin, len(samples) // 8)
        demapping = receiver.recover(samples, slice(len(samples) // 8, len(samples) - margin))[1]
        rate = cache(lambda variance: float(receiver.demap(demapping, variance)[row].mean()))
        variance = _climb(rate, _VARIANCES, receiver.demapper.mean_squared_error(demapping))
        return rate(variance), replace(trial, variance=variance)

    if design.name == "bps" and design.window is None:
        guess = 10 * tracking_time if channel.phase else _WINDOWS[-1]
        window = _climb(
            lambda n: with_best_variance(replace(design, window=round(n)))[0], _WINDOWS, guess
        )
        design = replace(design, window=round(window))
    if design.name == "pll":
        guess = 1 / tracking_time if channel.phase else _GAINS[-1]
        gain = _climb(lambda gain: with_best_variance(replace(design, gain=gain))[0], _GAINS, guess)
        design = replace(design, gain=gain)
    return with_best_variance(design)[1]


def _climb(
    score: Callable[[float], float], choices: list[float] | list[int], guess: float
) -> float:
    """The choice at the top of the hill on which `guess` lies, found in ever shorter strides."""
    place = min(
        range(len(choices)), key=lambda index: abs(math.log(choices[index] / max(guess, 1e-9)))
    )
    for stride in (4, 2, 1):
        for step in (stride, -stride):
            # The allowance stops a walk along a plateau, where only rounding differs.
            while (
                0 <= place + step < len(choices)
                and score(choices[place + step]) > score(choices[place]) + 1e-7
            ):
                place += step
    return choices[place]
