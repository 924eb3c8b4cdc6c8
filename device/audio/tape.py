"""The last few seconds of a stream."""

import numpy as np

from device.audio.format import RATE, Audio


class Tape:
    """Places are counted in samples since the last reset."""

    def __init__(self, seconds: float) -> None:
        self._kept = round(seconds * RATE)
        self._samples = np.zeros(3 * self._kept // 2, np.float32)
        self.reset()

    def reset(self) -> None:
        self.first = self.end = 0

    def push(self, audio: Audio) -> None:
        used, count = self.end - self.first, len(audio)
        if used + count > len(self._samples):
            kept = self._samples[max(used - self._kept, 0) : used]
            if len(kept) + count > len(self._samples):
                self._samples = np.empty(self._kept + count, np.float32)
            self.first, used = self.end - len(kept), len(kept)
            self._samples[:used] = kept
        self._samples[used : used + count] = audio
        self.end += count

    def between(self, start: int, end: int) -> Audio:
        """As much as is still held. The next push may change it."""
        return self._samples[max(start - self.first, 0) : max(min(end, self.end) - self.first, 0)]
