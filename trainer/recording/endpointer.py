"""Cuts utterances out of a stream, and waits as long as this speaker's pauses need."""

import itertools
from dataclasses import dataclass

import numpy as np

from device.audio.format import BLOCK, RATE, Audio
from trainer.profile.folder import MAX_TAKE_SECONDS

LEAST_PATIENCE, MOST_PATIENCE = 1.5, 4.0  # Seconds of silence that end an utterance.
_OVER_PAUSE = 1.5
_REMEMBERED_SECONDS = 2
_MARGIN_SECONDS = 0.6
_LEAST_SPEECH_SECONDS = 0.12
_ABOVE_FLOOR = 10 ** (12 / 10)
_QUIETEST_POWER = 10 ** (-60 / 10)
_BODY = 10 ** (-25 / 10)  # Of the peak. A breath is fainter.


@dataclass(frozen=True, eq=False)
class Endpointed:
    audio: Audio  # with some silence around it
    start: float  # when the speech began and ended, in seconds of the stream
    end: float


class Endpointer:
    def __init__(self, pause: float) -> None:
        self.patience = max(pause, LEAST_PATIENCE)
        self.seconds = 0.0  # heard so far
        self.speaking = False
        self._pieces: list[Audio] = []
        self._powers: list[float] = []

    def allow(self, pause: float) -> None:
        """Wait longer if need be, for a speaker known to pause for `pause` seconds inside a command."""
        self.patience = max(self.patience, min(_OVER_PAUSE * pause, MOST_PATIENCE))

    def forget(self) -> None:
        """Drop the buffered audio, after a break in the stream."""
        self._pieces, self._powers, self.speaking = [], [], False

    def push(self, block: Audio) -> Endpointed | None:
        """Take one block (samples,); return the utterance that it ends, if any."""
        if not len(block):
            return None
        self.seconds += len(block) / RATE
        self._pieces.append(block)
        self._powers.append(float(block.var()))
        powers, ends = np.array(self._powers), np.cumsum([0, *map(len, self._pieces)])
        loud = _loud(powers)
        self.speaking = bool(np.diff(ends)[loud].sum() >= _LEAST_SPEECH_SECONDS * RATE)
        if not self.speaking:
            if ends[-1] > _REMEMBERED_SECONDS * RATE:  # So that stray clicks never add up to a word.
                del self._pieces[0], self._powers[0]
            return None
        start, end = max(ends[loud[0]] - int(_MARGIN_SECONDS * RATE), 0), ends[loud[-1] + 1]
        if ends[-1] - end < self.patience * RATE and ends[-1] - start < (MAX_TAKE_SECONDS - 1) * RATE:
            return None
        audio = np.concatenate(self._pieces)[start : end + int(_MARGIN_SECONDS * RATE)]
        began = ends[_sounds(powers)[0][0]]
        del self._pieces[: loud[-1] + 1], self._powers[: loud[-1] + 1]
        self.speaking = False
        return Endpointed(audio, *(self.seconds - float(ends[-1] - place) / RATE for place in (began, end)))


def longest_pause(audio: Audio) -> float:
    """The longest silence between two sounds of one take, in seconds."""
    powers = audio[: len(audio) // BLOCK * BLOCK].reshape(-1, BLOCK).var(axis=1)
    sounds = _sounds(powers) if len(powers) else []
    return max((after[0] - before[-1] - 1 for before, after in itertools.pairwise(sounds)), default=0) * BLOCK / RATE


def loud_above(powers: np.ndarray, floor: float) -> np.ndarray:
    """The indices of the blocks that stand out from a room of that power."""
    return np.flatnonzero(powers > max(floor * _ABOVE_FLOOR, _QUIETEST_POWER))


def _loud(powers: np.ndarray) -> np.ndarray:
    return loud_above(powers, float(np.quantile(powers, 0.1)))


def _sounds(powers: np.ndarray) -> list[np.ndarray]:
    """Runs of loud blocks, less clicks and breaths if there is anything else."""
    loud = _loud(powers)
    runs = [run for run in np.split(loud, np.flatnonzero(np.diff(loud) > 1) + 1) if len(run)]
    return [run for run in runs if len(run) > 1 and powers[run].max() > _BODY * powers.max()] or runs
