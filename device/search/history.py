"""What has lately been heard. It is only ever added to: a sound that is explained is masked when it is read."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from device.audio.tape import History
from device.features.cues import Loudness
from device.features.frontend import Frames
from device.search.scoring import Scores
from device.search.stretch import TimbreSource


class Mask(NamedTuple):
    """Frames of a neighbouring sound that is not to be held against a word, and the level that stands for them."""

    first: int
    end: int
    level: int


class SoundHistory:
    """At least the last `kept` frames, with their loudness and each state's score. `timbre` is worked out on demand."""

    def __init__(self, kept: int, states: int, frame_size: int, timbre: TimbreSource | None) -> None:
        self._scores, self._loudness = History(kept, np.int32, (states,)), History(kept, np.int32)
        self._frames = History(kept, np.int16, (frame_size,))
        self.timbre = timbre

    @property
    def first(self) -> int:
        return self._scores.first

    @property
    def end(self) -> int:
        return self._scores.end

    def reset(self, clock: int) -> None:
        for part in (self._scores, self._loudness, self._frames):
            part.reset(clock)

    def push(self, scores: Scores, loudness: Loudness, frames: Frames | None = None) -> None:
        """Only the silence that ends a stream has no `frames`."""
        self._scores.push(scores)
        self._loudness.push(loudness)
        if frames is not None:
            self._frames.push(frames)

    def frames(self, first: int, end: int) -> Frames:
        return self._frames.between(first, end)

    def scores(self, first: int, end: int) -> Scores:
        return self._scores.between(first, end)

    def loudness(self, first: int, end: int, masks: Sequence[Mask] = ()) -> Loudness:
        """A copy of the loudness (T,), as far as it is still held, and no more than their level under the masks."""
        first = max(first, self.first)
        loudness = self._loudness.between(first, end).copy()
        for mask in masks:
            if mask.end > first and mask.first < end:
                masked = loudness[max(mask.first - first, 0) : mask.end - first]
                np.minimum(masked, mask.level, out=masked)
        return loudness


def quantile(loudness: Loudness, one_in: int) -> int:
    """The level that one frame in so many lies below."""
    return int(np.sort(loudness)[len(loudness) // one_in])
