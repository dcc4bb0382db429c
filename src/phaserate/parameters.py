"""Every parameter, once: the API, the command line, configs and plots all read this table."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from phaserate import units
from phaserate.errors import InputError, suggestion
from phaserate.units import Choice, Count, Quantity

Values = dict[str, Any]
"""Parameter values by name. The table below says of which type each is."""

LINKS = ("awgn", "ld2", "ofc", "ofc-physical", "measured")
METHODS = ("spectral", "trapezoid", "auxiliary", "particle")
RECEIVERS = ("map", "bps", "pilot", "pll", "none")
NOISY_LINKS = LINKS[1:]
LASER_LINKS = ("ld2", "ofc", "ofc-physical")
COMB_LINKS = ("ofc", "ofc-physical")
LOWEST_SNR, HIGHEST_SNR = -30.0, 60.0
MOST_ANTENNAS = 16


@dataclass(frozen=True)
class Parameter:
    """How to read one parameter, what to call it, and which links have it."""

    label: str
    help: str
    read: Callable[[str, object], Any]
    links: tuple[str, ...] = LINKS
    default: str | None = None
    receivers: tuple[str | None, ...] = (None, *RECEIVERS)
    """Those that have a use for it. None stands for the limit."""

    @property
    def unit(self) -> str:
        return "rad" if self.read is units.angle else getattr(self.read, "si_unit", "")

    @property
    def numeric(self) -> bool:
        return self.read is units.angle or isinstance(self.read, Quantity | Count)


def _as_given(name: str, value: object) -> object:
    return value


_LINEWIDTH = Quantity(units.HERTZ, "Hz", 0, 1e11, "2MHz")

LINK_PARAMETERS = {
    "link": Parameter("Link", f"One of {', '.join(LINKS)}.", Choice(LINKS)),
    "modulation": Parameter(
        "Modulation",
        "64qam, 8psk, pam4, ook, 16apsk, apsk:4@1+12@2.85, gaussian, or FILE[:NAME].",
        _as_given,
    ),
    "shaping": Parameter(
        "Shaping ν",
        "Maxwell-Boltzmann ν: P(x) goes as exp(-ν|x|²) on the unit-power constellation.",
        Quantity({}, "", 0, 50, "1.2"),
    ),
    "entropy": Parameter(
        "Entropy",
        "Maxwell-Boltzmann shaping, by the entropy that it leaves per antenna.",
        Quantity(units.BITS, "bit", 0, 16, "5.5bit"),
    ),
    "snr": Parameter(
        "SNR",
        "Signal over noise power per receive antenna, in dB.",
        Quantity(units.DECIBELS, "dB", LOWEST_SNR, HIGHEST_SNR, "20dB"),
    ),
    "linewidth": Parameter(
        "Linewidth", "Linewidth of each laser, or of the comb.", _LINEWIDTH, LASER_LINKS
    ),
    "linewidth2": Parameter(
        "Second linewidth", "Linewidth of the second laser, if it differs.", _LINEWIDTH, ("ld2",)
    ),
    "linewidth_symbol_time": Parameter(
        "Linewidth × symbol time",
        "The linewidth over the symbol rate, in place of the linewidth.",
        Quantity({}, "", 0, 1, "1e-4"),
        LASER_LINKS,
    ),
    "phase_noise": Parameter(
        "Phase noise",
        "L(f) of the carrier in dBc/Hz: FILE[:NAME], or a mask like '1kHz:-80, 1MHz:-110'.",
        _as_given,
        ("measured",),
    ),
    "floor": Parameter(
        "Floor",
        "The level to which the curve falls beyond its last point.",
        Quantity({"dbc/hz": "1", "dbc": "1"}, "dBc/Hz", -300, -20, "-140dBc/Hz"),
        ("measured",),
    ),
    "symbol_rate": Parameter(
        "Symbol rate",
        "Symbol rate.",
        Quantity(units.BAUD, "Bd", 1e4, 1e13, "20GBd"),
        default="20GBd",
    ),
    "delay": Parameter(
        "Delay",
        "Delay between the two tones; with a fibre, the path delay ahead of it.",
        Quantity(units.SECONDS, "s", -1e-5, 1e-5, "0.1ns"),
        COMB_LINKS,
    ),
    "fibre_length": Parameter(
        "Fibre length",
        "Length of the fibre that both tones cross.",
        Quantity(units.METRES, "m", 0, 2e7, "25km", doubtful_below=1000),
        COMB_LINKS,
    ),
    "dispersion": Parameter(
        "Dispersion",
        "Dispersion of the fibre.",
        Quantity(units.DISPERSION, "s/m²", -1e-3, 1e-3, "17ps/nm/km"),
        COMB_LINKS,
        default="17ps/nm/km",
    ),
    "wavelength": Parameter(
        "Wavelength",
        "Optical wavelength.",
        Quantity(units.METRES, "m", 2e-7, 2e-5, "1550nm"),
        COMB_LINKS,
        default="1550nm",
    ),
    "wavelength_spacing": Parameter(
        "Wavelength spacing",
        "Spacing of the two tones, in place of the carrier.",
        Quantity(units.METRES, "m", 1e-15, 1e-6, "2.4nm"),
        COMB_LINKS,
    ),
    "carrier": Parameter(
        "Carrier frequency",
        "Radio carrier frequency, for a fibre or for antenna geometry.",
        Quantity(units.HERTZ, "Hz", 1e6, 1e14, "300GHz"),
    ),
    "mimo_phase": Parameter("Δ", "Δ of the 2x2 line-of-sight matrix: 45deg, pi/4.", units.angle),
    "matrix": Parameter("H", "Any B×A matrix H, row by row: '1, 0.5j; 0.5j, 1'.", _as_given),
    "antenna_spacing": Parameter(
        "Antenna spacing",
        "Spacing within two facing linear arrays.",
        Quantity(units.METRES, "m", 1e-6, 1e3, "20cm"),
    ),
    "distance": Parameter(
        "Distance", "Distance between the arrays.", Quantity(units.METRES, "m", 1e-3, 1e7, "100m")
    ),
    "antennas": Parameter(
        "Antennas", "Antennas in each array.", Count(1, MOST_ANTENNAS), default="2"
    ),
}

RUN_PARAMETERS = {
    "method": Parameter(
        "Method", f"One of {', '.join(METHODS)}.", Choice(METHODS), receivers=(None,)
    ),
    "intervals": Parameter(
        "Sub-intervals T",
        "Grid intervals T per turn. The spectral method chooses its own.",
        Count(2, 10**9),
        NOISY_LINKS,
        default="100",
        receivers=(None,),
    ),
    "particles": Parameter(
        "Particles",
        "Particles of the particle method.",
        Count(2, 65_536),
        NOISY_LINKS,
        receivers=(None,),
    ),
    "symbols": Parameter("Symbols", "Average over this many symbols.", Count(100, 10**10)),
    "stderr": Parameter(
        "Standard error",
        "Run until the standard error is this small. A receiver aims at three times the default.",
        Quantity(units.BITS, "bit", 1e-6, 1, "0.001"),
        default="0.001bit",
    ),
    "seed": Parameter("Seed", "Seed of the samples.", Count(0, 2**63 - 1), default="0"),
    "metric": Parameter(
        "Metric",
        "symbol, or bit for the GMI of a bit-wise decoder. With a receiver the default is bit.",
        Choice(("symbol", "bit")),
    ),
    "receiver": Parameter(
        "Receiver",
        f"A practical receiver in place of the limit: {', '.join(RECEIVERS)}.",
        Choice(RECEIVERS),
    ),
    "pilots": Parameter(
        "Pilot spacing",
        "Every Nth symbol is a pilot. The default is for a receiver that needs some.",
        Count(2, 4096, "with 1, every symbol would be a pilot"),
        default="32",
        receivers=RECEIVERS,
    ),
    "window": Parameter(
        "Window",
        "The odd number of symbols over which bps searches. Default: the best.",
        Count(1, 4095),
        receivers=("bps",),
    ),
    "test_phases": Parameter(
        "Test phases", "Phases that bps tries.", Count(2, 1024), default="64", receivers=("bps",)
    ),
}

TARGET_PARAMETERS = {
    "target_rate": Parameter(
        "Target rate",
        "The rate to reach, in bit/symbol.",
        Quantity(units.BITS, "bit", 1e-3, 1e3, "5bit"),
    ),
    "code_rate": Parameter(
        "Code rate",
        "The rate to reach, as a fraction of the input's entropy: 0.8 or 5/6.",
        Quantity({}, "", 1e-3, 1, "0.8"),
    ),
    "target_ngmi": Parameter(
        "Target NGMI", "The NGMI to reach.", Quantity({}, "", 1e-2, 0.9999, "0.92")
    ),
    "target_ber": Parameter(
        "Target BER", "The bit error ratio to stay below.", Quantity({}, "", 1e-9, 0.45, "2e-2")
    ),
}

TRACE_PARAMETERS = {
    "symbol_rate": Parameter(
        "Symbol rate", "Symbol rate of the recording.", LINK_PARAMETERS["symbol_rate"].read
    ),
    "samples_per_symbol": Parameter(
        "Samples a symbol", "Of the received trace.", Count(1, 256), default="1"
    ),
    "modulation": Parameter(
        "Modulation", "A name or a file, if the sent trace holds indices.", _as_given
    ),
    "taps": Parameter(
        "Taps",
        "The equaliser's odd length in symbols, or 0 for none. Default: the best.",
        Count(0, 1001),
    ),
} | {
    name: RUN_PARAMETERS[name] for name in ("metric", "receiver", "pilots", "window", "test_phases")
}

PARAMETERS = LINK_PARAMETERS | RUN_PARAMETERS | TARGET_PARAMETERS


OTHER_SPELLINGS = {"fiber_length": "fibre_length"}
NOT_THE_SNR = {
    "osnr": "SNR = OSNR + 10·log10(25 GHz / (polarisations · symbol rate)), for an OSNR in 0.1 nm",
    "ebn0": "SNR = Eb/N0 + 10·log10(information bits per symbol and receive antenna)",
}


def canonical_name(key: str) -> str:
    """The table's name for the parameter that a user calls `key`."""
    if key in NOT_THE_SNR:
        raise InputError(f"{key}: give the snr instead. In dB, {NOT_THE_SNR[key]}")
    if (name := OTHER_SPELLINGS.get(key, key)) not in PARAMETERS:
        raise InputError(f"{key}: is not a parameter; {suggestion(key, PARAMETERS)}")
    return name


def canonical(given: Values) -> Values:
    """The values that are not None, under the table's names."""
    values: Values = {}
    for key, value in given.items():
        if value is not None:
            if (name := canonical_name(key)) in values:
                raise InputError(f"{name}: is given in two spellings; give only one of them")
            values[name] = value
    return values


def column(name: str) -> str:
    """The parameter's name in tables and JSON, where it carries its unit.

    >>> column("linewidth"), column("dispersion"), column("seed")
    ('linewidth_hz', 'dispersion_s_per_m2', 'seed')
    """
    unit = PARAMETERS[name].unit.lower().replace("/", "_per_").replace("²", "2")
    return f"{name}_{unit}" if unit else name


def read(name: str, value: object) -> Any:
    """The parameter `name` in SI units. None stays None."""
    return None if value is None else PARAMETERS[name].read(name, value)


def default(name: str) -> Any:
    """The parameter's default in SI units.

    >>> default("symbol_rate")
    20000000000.0
    """
    return read(name, PARAMETERS[name].default)
