"""Measures a recording, and writes what was asked for beside the result."""

from pathlib import Path
from typing import Any

from phaserate.parameters import Values
from phaserate.recordings.measurement import Measurement
from phaserate.report.sweep import PICTURES, check_output
from phaserate.study.recordings import measure_recording


def run_trace(sent: Any, received: Any, options: Values, plot: Path | None) -> Measurement:
    check_output("plot", plot, PICTURES)
    found, details = measure_recording(sent, received, options)
    if plot:
        from phaserate.report.recording_page import plot_recording

        plot_recording(found, details, plot)
    return found
