"""A number with the digits that its error supports."""

import math


def with_error(value: float, stderr: float) -> str:
    """The error gets one digit, or two if it starts with 1. An exact value gets none.

    >>> with_error(5.69217, 0.00048), with_error(3.52, 0.013), with_error(6.257119, 0)
    ('5.6922 ± 0.0005', '3.520 ± 0.013', '6.2571')
    >>> with_error(0.00002, 0.0002), with_error(0.00012, 0.00003)
    ('zero within 0.0002', '(12 ± 3)e-5')
    """
    if stderr == 0:
        return f"{value:.4f}" if abs(value) >= 0.1 else f"{value:.4g}"
    if not math.isfinite(stderr):
        return "unknown"
    leading, exponent = f"{stderr:.1e}".split("e")
    decimals = max(-int(exponent) + leading.startswith("1"), 0)
    small = stderr < 1e-4 and abs(value) < 1e-3
    units, error = round(value * 10**decimals), round(stderr * 10**decimals)
    margin = f"{error}e-{decimals}" if small else f"{stderr:.{decimals}f}"
    if units == 0:
        return f"zero within {margin}"
    if small:
        return f"({units} ± {error})e-{decimals}"
    return f"{value:.{decimals}f} ± {margin}"
