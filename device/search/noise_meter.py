"""How noisy the surroundings of an utterance were."""

from collections import deque

import numpy as np

from device.audio.format import RATE, Audio

_FRAME = 320
_CLEAR_DB, _NOISY_DB = 29.0, 17.0  # Of the words over the floor.
_BEFORE_SECONDS, _AFTER_SECONDS = 1.0, 0.4


class NoiseMeter:
    def __init__(self, seconds: float) -> None:
        self._capacity = round((seconds + _BEFORE_SECONDS) * RATE)
        self._blocks: deque[Audio] = deque()
        self.reset()

    def reset(self) -> None:
        self._blocks.clear()
        self._first = self.samples = 0  # Where the blocks begin and end, since the reset.

    def push(self, audio: Audio) -> None:
        while self._blocks and self.samples - self._first - len(self._blocks[0]) >= self._capacity:
            self._first += len(self._blocks.popleft())
        self._blocks.append(audio)
        self.samples += len(audio)

    def audio(self, start: float, end: float) -> Audio:
        first, last = (max(round(seconds * RATE) - self._first, 0) for seconds in (start, end))
        return np.concatenate(self._blocks)[first:last]

    def noisiness(self, start: float, end: float) -> float:
        """From 0 in a quiet room to 1 in a noisy one, for the words between two times."""
        begin = max(round((start - _BEFORE_SECONDS) * RATE) - self._first, 0)
        audio = self.audio(start - _BEFORE_SECONDS, end + _AFTER_SECONDS)
        powers = audio[: len(audio) // _FRAME * _FRAME].reshape(-1, _FRAME).var(axis=1) + 1e-12
        words = max((round(start * RATE) - self._first - begin) // _FRAME, 0)
        if len(powers) <= words:
            return 0.0
        over_floor = 10 * np.log10(np.quantile(powers[words:], 0.9) / np.quantile(powers, 0.2))
        return float(np.clip((_CLEAR_DB - over_floor) / (_CLEAR_DB - _NOISY_DB), 0, 1))
