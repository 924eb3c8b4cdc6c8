"""A stretch of speech as it is handed to the second pass."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from device.features.cues import PER_DB, Features, Loudness, Timbre
from device.features.frontend import Frames
from device.model.tables import LOOP, QUIET, SCORE_PER_NAT, Tables
from device.search.scoring import Scores, score

TimbreSource = Callable[[int, int], Timbre]  # From one frame to another, worked out only when it is asked for.


class Context(Enum):
    """What a word is taken to have around it."""

    ALONE = auto()
    BESIDE_COMMAND = auto()  # another, in the same breath
    IN_SENTENCE = auto()  # other words, on either side


@dataclass(frozen=True, eq=False)
class Stretch:
    """Frames to search, with their surroundings."""

    scores: Scores
    loudness: Loudness
    timbre: TimbreSource | None
    searched: slice
    context: Context = Context.ALONE
    frames: Frames | None = None  # that were scored, though the last few may be missing

    @classmethod
    def whole(cls, tables: Tables, heard: Features | Frames) -> "Stretch":
        """Score frames (T, D), and return a stretch in which all of them are searched."""
        features = heard if isinstance(heard, Features) else Features(heard)
        scores = score(tables, features.frames)
        loudness = _guessed_loudness(scores) if features.loudness is None else features.loudness
        return cls(scores, loudness, timbre_of(features), slice(0, len(scores)), frames=features.frames)


def timbre_of(features: Features) -> TimbreSource | None:
    """Return a source of the features' timbre rows, if they have any. Rows past an end repeat that end's."""
    if (timbre := features.timbre) is None:
        return None
    return lambda start, end: timbre.take(range(start, end), axis=0, mode="clip")


def shifted(source: TimbreSource, origin: int) -> TimbreSource:
    """Return `source` with its frames counted from `origin`."""
    return lambda start, end: source(origin + start, origin + end)


def _guessed_loudness(scores: Scores) -> Loudness:
    """Estimate loudness (T,) from scores (T, S) when the audio is gone: the less like quiet, the louder."""
    excess = scores[:, LOOP:].max(axis=1) - scores[:, QUIET]
    return (excess.clip(0, 18 * SCORE_PER_NAT) * 2 * PER_DB // SCORE_PER_NAT).astype(np.int32)
