"""What the frames are blind to: how loud each one is, and whose voice it has."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from device.audio.format import Audio
from device.features.filterbank import HOP, WINDOW, Filterbank, Floats, mel_points
from device.features.frontend import MARGIN_SAMPLES, Frames, FrontEnd
from device.jit import compiled

PER_DB = 4
TIMBRES = 24
_LAG = 5  # A difference over so many samples passes the formants, and drops hum, rumble and DC.
_LEAST_POWER = 1e-9
_BANDS = 48
_DEPTH = 1e-4  # Below a frame's strongest band, noise is likelier than voice.
_DCT = np.cos(np.pi * np.arange(1, TIMBRES + 1)[:, None] * (np.arange(_BANDS) + 0.5) / _BANDS) * np.sqrt(2 / _BANDS)

Loudness = NDArray[np.int32]  # (frames,); PER_DB to the decibel, from 0 at the rounding noise of 16-bit audio
Timbre = NDArray[np.int16]  # (frames, TIMBRES); mel cepstra from the first on, in decibels


@dataclass(frozen=True, eq=False)
class Features:
    frames: Frames
    loudness: Loudness | None = None  # none if the audio is gone
    timbre: Timbre | None = None

    @classmethod
    def of(cls, audio: Audio, front_end: FrontEnd) -> "Features":
        """Of a whole clip. Its margins get the clip's own floor as their loudness, being no part of the room."""
        features = CueMeter(front_end).push(front_end.clip(audio), np.pad(audio, (MARGIN_SAMPLES, 0)))
        assert features.loudness is not None
        margin = MARGIN_SAMPLES // front_end.hop
        if len(own := features.loudness[margin:-margin]):
            features.loudness[:margin] = features.loudness[-margin:] = np.sort(own)[len(own) // 10]
        return features


class CueMeter:
    """Streams the cues that go with a front end's frames. Timbre costs a transform, so it can be left out."""

    def __init__(self, front_end: FrontEnd, *, timbre: bool = True) -> None:
        self._hop, weights = front_end.hop, front_end.tuning.weights(mel_points(_BANDS, 80, 7000))
        self._filterbank = Filterbank(np.hanning(WINDOW), weights) if timbre else None

    def reset(self) -> None:
        if self._filterbank:
            self._filterbank.reset()

    def push(self, frames: Frames, audio: Audio) -> Features:
        """`audio` starts with the first frame. If it stops short of the last, silence follows it."""
        if len(audio) != (size := len(frames) * self._hop):
            audio = np.pad(audio[:size], (0, max(size - len(audio), 0)))
        audio = np.ascontiguousarray(audio, np.float32)
        timbre = _timbre(self._filterbank.push(audio), self._hop // HOP, _DCT) if self._filterbank else None
        return Features(frames, _loudness(audio, self._hop), timbre)


@compiled
def _loudness(audio: Audio, hop: int) -> Loudness:
    loudness = np.empty(len(audio) // hop, np.int32)
    for n in range(len(loudness)):
        frame, power = audio[n * hop : (n + 1) * hop], np.float32(0)
        later = frame[_LAG:]
        for k in range(len(later)):
            power += (later[k] - frame[k]) * (later[k] - frame[k])
        loudness[n] = int(10 * PER_DB * np.log10(1 + power / (hop * _LEAST_POWER)))
    return loudness


@compiled
def _timbre(powers: Floats, rows: int, dct: np.ndarray) -> Timbre:
    """Each frame has `rows` rows of band powers."""
    timbre, bands = np.empty((len(powers) // rows, TIMBRES), np.int16), np.empty(_BANDS, np.float32)
    for n in range(len(timbre)):
        strongest = np.float32(1)
        for band in range(_BANDS):
            bands[band] = powers[n * rows, band] + powers[(n + 1) * rows - 1, band]
            strongest = max(strongest, bands[band])
        for band in range(_BANDS):
            bands[band] = np.log10(bands[band] + np.float32(_DEPTH) * strongest)
        for k in range(TIMBRES):
            total = 0.0
            for band in range(_BANDS):
                total += dct[k, band] * bands[band]
            timbre[n, k] = round(10 * total)
    return timbre
