"""Short-time power in triangular mel bands: the first step of every front end."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from device.audio.format import RATE, Audio
from device.jit import compiled

WINDOW = 400
HOP = 160
FFT_SIZE = 512
_HALF = FFT_SIZE // 2
_INT16_SCALE = 32768
_WARP_KNEE_HZ = 6000
_NARROW_HZ = 3750

Floats = NDArray[np.float32]


def mel_points(bands: int, low_hz: float, high_hz: float) -> NDArray[np.float64]:
    """The edges and centres, in Hz, of bands evenly spaced on Slaney's scale (linear below 1 kHz)."""
    step = np.log(6.4) / 27
    ends = [hz * 3 / 200 if hz < 1000 else 15 + np.log(hz / 1000) / step for hz in (low_hz, high_hz)]
    mels = np.linspace(ends[0], ends[1], bands + 2)
    return np.where(mels < 15, mels * 200 / 3, 1000 * np.exp((mels - 15) * step))


def mel_weights(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """Triangles of unit area over the FFT's bins, one row per band."""
    hz = np.arange(_HALF + 1) * RATE / FFT_SIZE
    low, centre, high = points[:-2, None], points[1:-1, None], points[2:, None]
    triangles = np.minimum((hz - low) / (centre - low), (high - hz) / (high - centre))
    return np.maximum(triangles, 0) * 2 / (high - low)


@dataclass(frozen=True)
class Tuning:
    """How the bands are set for one user."""

    warp: float = 1.0  # For a vocal tract whose formants lie this many times higher (VTLN).
    narrow: bool = False  # Deaf above the telephone's band, as the takes were.

    def weights(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        if self.warp != 1:
            knee = _WARP_KNEE_HZ / max(self.warp, 1)
            points = np.interp(points, [0, knee, RATE / 2], [0, knee * self.warp, RATE / 2])
        deaf = self.narrow & (np.arange(_HALF + 1) * RATE / FFT_SIZE > _NARROW_HZ)
        return mel_weights(points) * np.where(deaf, 1e-12, 1)


PLAIN = Tuning()


class Filterbank:
    """Gives one row of band powers, at int16 scale, for each HOP samples. Row n ends at sample HOP(n+1)."""

    def __init__(self, window: NDArray[np.float64], weights: NDArray[np.float64]) -> None:
        self._window = (window * _INT16_SCALE).astype(np.float32)
        self.retune(weights)
        self._order = np.array([int(f"{n:08b}"[::-1], 2) for n in range(_HALF)], np.uint32)
        # Entries [n, 2n) turn the stage that joins transforms of n points; the last stage unpacks reals.
        turns = np.concatenate([[0], *(np.arange(1 << k) / (1 << k) for k in range(9))])
        self._twiddles = np.stack([np.cos(np.pi * turns), -np.sin(np.pi * turns)]).astype(np.float32)
        self.reset()

    def retune(self, weights: NDArray[np.float64]) -> None:
        self._weights = weights.astype(np.float32)
        self._spans = np.array([np.flatnonzero(row)[[0, -1]] for row in weights], np.uint32)

    def reset(self) -> None:
        self._held = np.zeros(WINDOW - HOP, np.float32)

    def push(self, audio: Audio) -> Floats:
        samples = np.concatenate((self._held, audio), dtype=np.float32)
        powers = _band_powers(samples, self._window, self._order, self._twiddles, self._weights, self._spans)
        self._held = samples[len(powers) * HOP :]
        return powers


@compiled
def _band_powers(
    samples: Audio, window: Floats, order: np.ndarray, twiddles: Floats, weights: Floats, spans: np.ndarray
) -> Floats:
    powers = np.empty(((len(samples) - WINDOW + HOP) // HOP, len(weights)), np.float32)
    shaped = np.zeros(FFT_SIZE, np.float32)
    real, imaginary = np.empty(_HALF, np.float32), np.empty(_HALF, np.float32)
    spectrum = np.zeros(_HALF + 1, np.float32)
    area = window.sum()
    for row in range(len(powers)):
        frame = samples[row * HOP : row * HOP + WINDOW]
        offset = np.float32(0)
        for n in range(WINDOW):
            offset += frame[n] * window[n]
        offset /= area  # A cheap microphone's DC offset would leak into the lowest band.
        for n in range(WINDOW):
            shaped[n] = (frame[n] - offset) * window[n]
        for n in range(_HALF):  # Even and odd samples ride one complex transform of half the size.
            real[n], imaginary[n] = shaped[2 * order[n]], shaped[2 * order[n] + 1]
        _transform(real, imaginary, twiddles)
        _unpack_power(real, imaginary, twiddles, spectrum)
        for band in range(len(weights)):
            total = np.float32(0)
            for k in range(spans[band, 0], spans[band, 1] + np.uint32(1)):
                total += weights[band, k] * spectrum[k]
            powers[row, band] = total
    return powers


@compiled
def _transform(real: Floats, imaginary: Floats, twiddles: Floats) -> None:
    """Radix-2 FFT in place, from bit-reversed order. Unsigned indices spare numba's wraparound checks."""
    for stage in range(8):
        size = np.uint64(1 << stage)
        for start in range(0, _HALF, 2 << stage):
            for k in range(size):
                top = np.uint64(start) + np.uint64(k)
                bottom = top + size
                cosine, sine = twiddles[0, size + np.uint64(k)], twiddles[1, size + np.uint64(k)]
                turned_real = real[bottom] * cosine - imaginary[bottom] * sine
                turned_imaginary = real[bottom] * sine + imaginary[bottom] * cosine
                real[bottom], imaginary[bottom] = real[top] - turned_real, imaginary[top] - turned_imaginary
                real[top] += turned_real
                imaginary[top] += turned_imaginary


@compiled
def _unpack_power(real: Floats, imaginary: Floats, twiddles: Floats, spectrum: Floats) -> None:
    for k in range(1, _HALF):  # No band reaches 0 Hz or the Nyquist frequency.
        even_real, even_imaginary = real[k] + real[_HALF - k], imaginary[k] - imaginary[_HALF - k]
        odd_real, odd_imaginary = imaginary[k] + imaginary[_HALF - k], real[_HALF - k] - real[k]
        cosine, sine = twiddles[0, _HALF + k], twiddles[1, _HALF + k]
        x = even_real + odd_real * cosine - odd_imaginary * sine
        y = even_imaginary + odd_real * sine + odd_imaginary * cosine
        spectrum[k] = (x * x + y * y) * np.float32(0.25)
