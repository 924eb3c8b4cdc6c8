"""The coarse spectra in which a voice is told from the room."""

import numpy as np

from device.audio.format import RATE, Audio
from device.features.filterbank import FFT_SIZE, HOP, WINDOW, Filterbank, Floats, mel_points, mel_weights
from device.model.rules import ROOM_BANDS

FRAMES_PER_SECOND = RATE // HOP
_POINTS = mel_points(ROOM_BANDS, -60, 7800)  # The first band peaks at 85 Hz, for a deep hum.
CENTRES_HZ = _POINTS[1:-1]
_WEIGHTS = mel_weights(_POINTS) * (np.arange(FFT_SIZE // 2 + 1) * RATE / FFT_SIZE > 50)  # Below that is only rumble.
_WIDTHS = ((_POINTS[2:] - _POINTS[:-2]) / (_POINTS[-1] - _POINTS[0])).astype(np.float32)
_SMOOTHED_FRAMES = 3
_LEAST_POWER = 10**2.5  # About -80 dB full scale, so that the end of digital silence is no sound.


class SpectrumMeter:
    """Gives the power in each band for each 10 ms of a stream, averaged over the last 30 ms."""

    def __init__(self) -> None:
        self._filterbank = Filterbank(np.hanning(WINDOW), _WEIGHTS)
        self._earlier = np.zeros((_SMOOTHED_FRAMES - 1, ROOM_BANDS), np.float32)

    def push(self, audio: Audio) -> Floats:
        """Take samples (N,); return powers (T, ROOM_BANDS)."""
        fresh = self._filterbank.push(audio)
        powers = np.concatenate((self._earlier, fresh))
        self._earlier = powers[len(fresh) :]
        return np.mean([powers[lag : lag + len(fresh)] for lag in range(_SMOOTHED_FRAMES)], axis=0) + _LEAST_POWER


def decibels(powers: Floats) -> Floats:
    return 10 * np.log10(powers)


def from_decibels(levels: np.ndarray) -> Floats:
    return (10 ** (levels / 10)).astype(np.float32)


def total_db(powers: Floats) -> Floats:
    """The level of all the bands (..., ROOM_BANDS) together."""
    return decibels(powers @ _WIDTHS)


def packed(powers: Floats) -> str:
    """Powers (T, ROOM_BANDS) as text for the link: a byte for each, in half decibels."""
    return np.round(2 * decibels(powers)).clip(0, 255).astype(np.uint8).tobytes().hex()


def unpacked(text: str) -> Floats:
    return from_decibels(np.frombuffer(bytes.fromhex(text), np.uint8).reshape(-1, ROOM_BANDS) / 2)
