"""Intervals and significance tests."""

import math

_Z_95 = 1.959964


def wilson(right: int, total: int) -> tuple[float, float]:
    """The 95% interval of a proportion."""
    if not total:
        return 0.0, 1.0
    centre, spread = right + _Z_95**2 / 2, _Z_95 * math.sqrt(right * (total - right) / total + _Z_95**2 / 4)
    return max((centre - spread) / (total + _Z_95**2), 0), min((centre + spread) / (total + _Z_95**2), 1)
