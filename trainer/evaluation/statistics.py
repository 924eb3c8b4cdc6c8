"""Intervals and significance tests."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import stats

_Z_95 = 1.959964
_RESAMPLES = 1000


def wilson(right: int, total: int) -> tuple[float, float]:
    """The 95% interval of a proportion."""
    if not total:
        return 0.0, 1.0
    centre, spread = right + _Z_95**2 / 2, _Z_95 * math.sqrt(right * (total - right) / total + _Z_95**2 / 4)
    return max((centre - spread) / (total + _Z_95**2), 0), min((centre + spread) / (total + _Z_95**2), 1)


def gillick_cox(first: Sequence[float], second: Sequence[float]) -> float:
    """The two-sided p of the matched-pairs test, from each system's errors on the same utterances."""
    gaps = np.subtract(first, second, dtype=float)
    if len(gaps) < 2 or not gaps.any():
        return 1.0
    return _two_sided(gaps.mean(), gaps.std(ddof=1) / math.sqrt(len(gaps)))


def wilcoxon(first: Sequence[float], second: Sequence[float]) -> float:
    """The two-sided p of the signed-rank test, from each system's figure for the same speakers."""
    gaps = np.subtract(first, second).round(12)
    return float(stats.wilcoxon(gaps[gaps != 0]).pvalue) if np.count_nonzero(gaps) > 1 else 1.0


def two_proportions(first: tuple[int, int], second: tuple[int, int]) -> float:
    """The two-sided p of the z-test, from each side's count and total."""
    (a, n), (b, m) = first, second
    if not (n and m) or a * m == b * n:
        return 1.0
    pooled = (a + b) / (n + m)
    return _two_sided(a / n - b / m, math.sqrt(pooled * (1 - pooled) * (1 / n + 1 / m)))


def error_rate(errors: Sequence[int], words: Sequence[int]) -> tuple[float, float, float]:
    """The word error rate and its 95% interval: Wilson's for single words, else by resampling utterances."""
    rate = sum(errors) / max(sum(words), 1)
    if max(*errors, *words, 0) <= 1:
        return rate, *wilson(sum(errors), sum(words))
    counts, rng = np.array([errors, words]), np.random.default_rng(0)
    totals = np.array([counts[:, rng.integers(len(words), size=len(words))].sum(axis=1) for _ in range(_RESAMPLES)])
    low, high = np.quantile(totals[:, 0] / totals[:, 1], [0.025, 0.975])
    return rate, float(low), float(high)


def _two_sided(gap: float, spread: float) -> float:
    return math.erfc(abs(gap) / spread / math.sqrt(2)) if spread else 0.0
