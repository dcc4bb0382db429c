import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import densities, draw

from phaserate import AccuracyWarning, InputError, Link, rate
from phaserate.estimation.plan import plan_run
from phaserate.estimation.settings import Settings

GRID_ERROR = 1e-5


def refinement_gap(link, symbols):
    samples = draw(link, symbols)[1]
    chosen = plan_run(link, Settings()).scheme.intervals
    own = densities(link, samples)
    assert np.isfinite(own).all()
    return abs(np.mean(own - densities(link, samples, intervals=4 * math.ceil(chosen * 0.36))))


@pytest.mark.parametrize("delay", [None, 1e-12, 1e-7])
@pytest.mark.parametrize(("linewidth", "symbol_rate"), [(100, 200e9), (100e6, 1e9)])
@pytest.mark.parametrize(("modulation", "snr"), [("qpsk", -10), ("qpsk", 45), ("4096qam", 45)])
def test_refining_changes_nothing_at_the_corners(modulation, snr, linewidth, symbol_rate, delay):
    kind = "ofc" if delay else "ld2"
    link = Link(kind, modulation, snr, linewidth=linewidth, symbol_rate=symbol_rate, delay=delay)
    assert refinement_gap(link, 200) < GRID_ERROR


@given(
    modulation=st.sampled_from(["8psk", "16qam", "32qam", "64qam"]),
    snr=st.floats(-10, 45),
    log_linewidth=st.floats(3, 8),
    log_symbol_rate=st.floats(9, 11.3),
    log_delay=st.none() | st.floats(-12, -7),
    mimo_phase=st.sampled_from([None, None, "45deg"]),
)
def test_refining_changes_nothing_inside(
    modulation, snr, log_linewidth, log_symbol_rate, log_delay, mimo_phase
):
    link = Link(
        "ofc" if log_delay else "ld2",
        modulation,
        snr,
        linewidth=10**log_linewidth,
        symbol_rate=10**log_symbol_rate,
        delay=log_delay and 10**log_delay,
        mimo_phase=mimo_phase,
    )
    assert refinement_gap(link, 100) < GRID_ERROR


def test_a_long_run_on_a_fine_grid_keeps_the_phase():
    assert refinement_gap(Link("ld2", "256qam", 20, linewidth=1e3), 100_000) < GRID_ERROR


def test_a_coarse_grid_of_the_users_choice_is_pointed_out():
    link = Link("ld2", "256qam", 20, linewidth=2e5)
    with pytest.warns(AccuracyWarning, match="T=100 is too coarse"):
        rate(link, method="trapezoid", intervals=100, symbols=5000)
    assert rate(link, method="trapezoid", intervals=600, symbols=5000).notes == ()


@pytest.mark.parametrize(
    ("link", "settings", "cause"),
    [
        (Link("ld2", "16qam", 20, linewidth=0.01), {}, "linewidth.*grid of"),
        (
            Link("ld2", "16qam", 20, linewidth=1e11, symbol_rate=1e6),
            {},
            "linewidth.*limit is 10 rad",
        ),
        (
            Link("ld2", "16qam", 20, linewidth=1),
            {"method": "auxiliary", "intervals": 5000},
            "coarse",
        ),
        (
            Link("ld2", "16qam", 20, linewidth=1e8),
            {"method": "trapezoid", "intervals": 10**5},
            "limit",
        ),
        (Link("awgn", "512qam", 20, mimo_phase="45deg"), {}, "262,144 terms"),
        (Link("ld2", "16qam", 10, linewidth=2e7), {"stderr": 1e-6}, "stderr.*hours"),
    ],
)
def test_what_is_out_of_range_is_refused(link, settings, cause):
    with pytest.raises(InputError, match=cause):
        rate(link, **settings)
