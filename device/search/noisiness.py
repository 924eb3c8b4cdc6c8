"""How noisy the surroundings of an utterance were."""

import math

import numpy as np

from device.audio.format import RATE, Audio
from device.audio.tape import Tape
from device.jit import compiled

BEFORE_SECONDS = 1.0
_AFTER_SECONDS = 0.4
_FRAME = 320
_CLEAR_DB, _NOISY_DB = 29.0, 17.0  # Of the words over the floor.


def noisiness(tape: Tape, start: float, end: float) -> float:
    """From 0 in a quiet room to 1 in a noisy one, for the words between two times."""
    begin = max(round((start - BEFORE_SECONDS) * RATE), tape.first)
    powers = _powers(tape.between(begin, round((end + _AFTER_SECONDS) * RATE)))
    words = max((round(start * RATE) - begin) // _FRAME, 0)
    if len(powers) <= words:
        return 0.0
    over_floor = 10 * math.log10(_quantile(powers[words:], 0.9) / _quantile(powers, 0.2))
    return min(max((_CLEAR_DB - over_floor) / (_CLEAR_DB - _NOISY_DB), 0.0), 1.0)


def _quantile(values: np.ndarray, share: float) -> float:
    """As NumPy's, which takes ten times as long on so few."""
    ordered, (below, part) = np.sort(values), divmod(share * (len(values) - 1), 1)
    return float(ordered[int(below)] * (1 - part) + ordered[min(int(below) + 1, len(values) - 1)] * part)


@compiled
def _powers(audio: Audio) -> np.ndarray:
    powers = np.empty(len(audio) // _FRAME)
    for n in range(len(powers)):
        frame = audio[n * _FRAME : (n + 1) * _FRAME]
        total = squares = 0.0
        for k in range(_FRAME):
            total += frame[k]
            squares += np.float64(frame[k]) ** 2
        powers[n] = max(squares / _FRAME - (total / _FRAME) ** 2, 0) + 1e-12
    return powers
