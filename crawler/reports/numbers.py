"""Shares and probabilities as text."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal

from crawler.findings import Share

_SMALLEST_SHOWN = 0.0001


def percent(probability: float) -> str:
    """A confidence, rounded down, with a decimal only where 99% would say too little."""
    if probability >= 1:
        return "100%"
    tenths = min(math.floor(probability * 1000 + 1e-9), 999)
    return f"{tenths / 10:g}%" if tenths > 990 else f"{tenths // 10}%"


def share(value: float | None) -> str:
    """A measured share, rounded to the nearest."""
    if value is None:
        return ""
    return "<0.01%" if 0 < value < _SMALLEST_SHOWN else f"{_digits(value, ROUND_HALF_EVEN)}%"


def interval(measured: Share | None) -> str:
    """Rounded outwards. A share that was counted in full has none."""
    if measured is None or measured.low == measured.high:
        return ""
    return f"{_digits(measured.low, ROUND_FLOOR)}-{_digits(measured.high, ROUND_CEILING)}%"


def _digits(value: float, rounding: str) -> Decimal:
    """In percent, with one decimal, or two below 1%."""
    step = Decimal("0.01" if 0 < value < 0.01 else "0.1")
    return Decimal(f"{100 * value:.10f}").quantize(step, rounding)
