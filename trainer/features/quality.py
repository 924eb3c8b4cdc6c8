"""Finds takes that would teach the model something wrong."""

from collections.abc import Sequence

import numpy as np

from device.audio.format import RATE, Audio
from device.features.filterbank import HOP
from trainer.features.takes import Take

SILENT = "has no speech in it"
CLIPPED = "is clipped: the microphone was too close or too loud"
CUT_OFF = "is cut off: the recording starts late or stops early"
_CLIPPED_SHARE = 0.04  # Of the samples in loud stretches.
_LEAST_CONTRAST_DB = 6
_QUIETEST_DB = -70
_EDGE_DB = 10
_CLIFF = 10 ** (-30 / 10)
_SHORT = 0.8


def is_silent(audio: Audio, take: Take) -> bool:
    """Whether a take is silent: very faint, or both flat in level and unlike speech.

    Flatness alone is not enough, since a trimmed take has no noise floor to stand out from.
    """
    levels = _levels(audio)
    flat = np.quantile(levels, 0.98) - np.quantile(levels, 0.1) < _LEAST_CONTRAST_DB
    return bool(levels.max() < _QUIETEST_DB or (flat and not take.speechlike))


def is_clipped(audio: Audio) -> bool:
    """Whether the audio is clipped: many samples sit at one ceiling, whatever its height.

    A steady hum lingers near its peaks too, but as long just below them.
    """
    levels, sizes = _levels(audio), np.abs(audio)
    loud_samples = HOP * np.count_nonzero(levels > levels.max() - 15)
    at_ceiling = np.count_nonzero(sizes > 0.98 * sizes.max())
    just_below = np.count_nonzero(sizes > 0.92 * sizes.max()) - at_ceiling
    return bool(sizes.max() > 0.01 and at_ceiling > max(_CLIPPED_SHARE * loud_samples, 2 * just_below))


def is_narrow(audio: Audio) -> bool:
    """Whether the audio is narrowband, having been sampled at 8 kHz at some point."""
    powers, hz = np.abs(np.fft.rfft(audio * np.hanning(len(audio)))) ** 2, np.fft.rfftfreq(len(audio), 1 / RATE)
    # Under the cliff there is only rounding noise. A muffled microphone falls far more gently.
    return bool(powers[(hz > 4300) & (hz < 5300)].sum() < _CLIFF * powers[(hz > 2600) & (hz < 3600)].sum())


def is_cut_off(audio: Audio, take: Take, siblings: Sequence[Take]) -> bool:
    """Whether a take is cut off: loud at an edge, and shorter than its `siblings`. Tight trimming alone is no fault."""
    levels = _levels(audio)
    at_edge = max(levels[0], levels[-1]) > levels.max() - _EDGE_DB
    return bool(at_edge and siblings and take.length < _SHORT * np.median([other.length for other in siblings]))


def _levels(audio: Audio) -> np.ndarray:
    """Return the level in dBFS of each 20 ms block of the audio, (blocks,)."""
    size = min(2 * HOP, len(audio))
    return 10 * np.log10(audio[: len(audio) // size * size].reshape(-1, size).var(axis=1) + 1e-12)
