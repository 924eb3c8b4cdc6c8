"""The decoder's durations, in a model's frames."""

from dataclasses import dataclass
from typing import Self

from device.audio.format import RATE
from device.features.frontend import frame_samples
from device.model.file import Model
from device.search.viterbi import MAX_DIGITS

MAX_UTTERANCE_SECONDS = 16


@dataclass(frozen=True)
class Timing:
    frame_seconds: float
    tail: int  # from a word's end until it is spotted
    pause: int  # the longest inside a command
    longest_command: int

    @classmethod
    def of(cls, model: Model) -> Self:
        frame_seconds = frame_samples(model.front_end) / RATE
        words = 1 + MAX_DIGITS if (model.tables.chain_roles >= 0).any() else 1
        seconds = (model.search.tail, model.search.pause, max(each.longest for each in model.commands) * words + 1)
        return cls(frame_seconds, *(round(each / frame_seconds) for each in seconds))

    @property
    def edge(self) -> int:
        """Searched on each side of what was spotted, and the least that counts as a sound of its own."""
        return self.frames(0.12)

    @property
    def context(self) -> int:
        """Measured before a hypothesis."""
        return self.frames(2.0)

    @property
    def same_breath(self) -> int:
        """The longest gap between words that are said in one breath."""
        return self.frames(0.35)

    @property
    def longest_utterance(self) -> int:
        return self.frames(MAX_UTTERANCE_SECONDS)

    def frames(self, seconds: float) -> int:
        return round(seconds / self.frame_seconds)
