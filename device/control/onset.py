"""Finds where the vocal switch's sounds begin and end."""

import numpy as np

from device.audio.format import Audio
from device.features.filterbank import WINDOW, Filterbank, Floats, mel_points, mel_weights
from device.jit import compiled

_BANDS = 10
_SMOOTHING = 0.35
# Decibels a frame by which each band's floor follows its level. It settles on a low quantile of steady noise.
_FLOOR_FALL, _FLOOR_RISE, _FLOOR_RISE_IN_SOUND = 0.4, 0.15, 0.05
_SETTLING_FRAMES = 25
_LOUD_DB = 8.0  # Over the floor, in the two bands that stand out most.
_LEAST_FLOOR_DB = 25.0  # About -80 dB full scale, so that the end of digital silence is no sound.
_LEVEL, _FLOOR = 0, 1


class OnsetDetector:
    """Marks each 10 ms as loud or not against the steady noise, such as a motor's, in each band."""

    def __init__(self) -> None:
        weights = mel_weights(mel_points(_BANDS, 150, 7600))
        self._filterbank, self._state = Filterbank(np.hanning(WINDOW), weights), np.zeros((2, _BANDS))
        self.reset()
        self.push(np.zeros(WINDOW, np.float32))  # Compiles now, not at the first word.
        self.reset()

    def reset(self) -> None:
        self._filterbank.reset()
        self._state[:] = 0
        self._frames = 0

    def push(self, audio: Audio) -> Floats:
        """Take samples (N,); return for each 10 ms the decibels over the steady noise if that is loud, and else 0."""
        excesses = _excesses(self._filterbank.push(audio), self._state, self._frames)
        self._frames += len(excesses)
        return excesses


@compiled
def _excesses(powers: Floats, state: np.ndarray, frames_before: int) -> Floats:
    """Follow band powers (T, _BANDS); return the excesses (T,)."""
    excesses = np.zeros(len(powers), np.float32)
    levels, floors = state[_LEVEL], state[_FLOOR]
    for t in range(len(powers)):
        first = second = 0.0
        for band in range(_BANDS):
            level = 10 * np.log10(powers[t, band] + 10 ** (_LEAST_FLOOR_DB / 10))
            levels[band] += _SMOOTHING * (level - levels[band])
            if frames_before + t < _SETTLING_FRAMES:
                floors[band] = levels[band]
            over = levels[band] - floors[band]
            first, second = max(first, over), max(second, min(first, over))
        if first + second > 2 * _LOUD_DB:
            excesses[t] = (first + second) / 2
        rise = _FLOOR_RISE_IN_SOUND if excesses[t] else _FLOOR_RISE
        for band in range(_BANDS):
            floors[band] += min(max(levels[band] - floors[band], -_FLOOR_FALL), rise)
    return excesses
