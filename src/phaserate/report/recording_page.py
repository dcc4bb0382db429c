"""One page of plots for a recording."""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from phaserate.recordings.measurement import Details, Measurement
from phaserate.report.digits import with_error
from phaserate.report.style import COLOURS, as_text, curve_style, journal_style, save
from phaserate.units import best_prefix, with_prefix

_STRETCHES = 24


def plot_recording(found: Measurement, details: Details, path: Path) -> None:
    with journal_style([found.modulation.name]):
        figure = Figure(figsize=(8.2, 9))
        axes = figure.subplot_mosaic(
            [["before", "after"], ["phase", "spectrum"], ["rate", "rate"]],
            height_ratios=(1.35, 1, 0.9),
        )
        reach = 1.35 * np.abs(found.modulation.points).max()
        clouds = {
            "before": (details.before, f"(a) Aligned: {found.snr_before_db:.1f} dB"),
            "after": (
                details.after,
                f"(b) Equalised, with the phase taken out: {found.snr_db:.1f} dB",
            ),
        }
        for name, (dots, title) in clouds.items():
            axes[name].plot(
                dots.real, dots.imag, ".", ms=1.6, mew=0, color=COLOURS[0], rasterized=True
            )
            side = max(reach, np.quantile(np.abs(dots), 0.99))
            axes[name].set(
                xlim=(-side, side),
                ylim=(-side, side),
                aspect="equal",
                xlabel="I",
                ylabel="Q",
                title=title,
            )
        scale, prefix = best_prefix(details.phases[-1][0][-1])
        end = 0.0
        for times, phase in details.phases:
            # Each piece has a phase reference of its own, so it starts where the last one ended.
            joined = phase - phase[0] + end
            axes["phase"].plot(times / scale, joined, lw=0.6, color=COLOURS[0])
            end = joined[-1]
        axes["phase"].set(
            xlabel=f"Time ({prefix}s)",
            ylabel="Phase (rad)",
            title="(c) The phase, less the frequency offset",
        )
        _draw_spectrum(axes["spectrum"], found, details)
        _draw_rates(axes["rate"], found, details)
        speed, rate = with_prefix(found.symbol_rate_bd, "Bd"), with_error(found.rate, found.stderr)
        figure.suptitle(
            as_text(
                f"{found.modulation.name} at {speed}, {found.symbols:,} symbols: {rate} bit/symbol",
                100,
            )
        )
        save(figure, [path])


def _draw_spectrum(axes: Axes, found: Measurement, details: Details) -> None:
    offsets, levels = details.offsets, 10 * np.log10(details.levels + 1e-300)
    axes.semilogx(offsets, levels, **curve_style(0) | {"linestyle": "none"}, label="Measured")
    lorentzian = found.beat_linewidth_hz / (2 * math.pi * offsets**2)
    if found.linewidth_hz:
        beat = with_prefix(float(f"{found.beat_linewidth_hz:.3g}"), "Hz")
        axes.plot(
            offsets,
            10 * np.log10(lorentzian),
            color=COLOURS[1],
            ls="--",
            label=f"Lorentzian, beat of {beat}",
        )
    total = 10 * np.log10(lorentzian + details.noise_level)
    axes.plot(
        offsets,
        total,
        color=COLOURS[1],
        label="With the noise" if found.linewidth_hz else "The noise",
    )
    axes.set(xlabel="Offset (Hz)", ylabel="L(f) (dBc/Hz)", title="(d) The phase's spectrum")
    axes.legend()


def _draw_rates(axes: Axes, found: Measurement, details: Details) -> None:
    names = "Joint receiver", f"{found.receiver}, {found.metric} metric"
    for index, (batches, name) in enumerate(zip(details.rates, names, strict=False)):
        groups = np.array_split(np.arange(len(batches.sizes)), min(_STRETCHES, len(batches.sizes)))
        middles = (
            (np.cumsum(batches.sizes) - batches.sizes / 2) * found.symbols / batches.sizes.sum()
        )
        x, y = (
            [np.average(values[g], weights=batches.sizes[g]) for g in groups]
            for values in (middles, batches.densities)
        )
        axes.plot(x, y, **curve_style(index), label=name)
    if found.linewidth_hz:
        axes.axhline(found.model_rate, color=COLOURS[2], ls="-.", label="Model of the fitted link")
    axes.axhline(found.awgn_rate, color=COLOURS[3], ls=":", label="AWGN at this SNR")
    axes.set(xlabel="Symbol", ylabel="Rate (bit/symbol)", title="(e) The rate along the record")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.22), ncols=4)
