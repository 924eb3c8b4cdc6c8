"""Tells a hesitation such as "um" from a word: it is one sound, or two, held steady, with quiet beyond it."""

import numpy as np

from device.features.cues import PER_DB, Loudness, Timbre
from device.search.stretch import TimbreSource

_TALK = 20 * PER_DB  # Further below the command's peak, a sound does it no harm.
_CORE = 14 * PER_DB  # Below a hesitation's own peak, its timbre is partly the room's.
_SHORTEST, _LONGEST, _BEYOND = 0.16, 1.0, 0.16  # Seconds: of a hesitation, and of the quiet on its far side.
_MOST_GAP = 0.5  # Between it and the command.
_ENVELOPE = 10  # Cepstra. The rest follow the pitch.
_MOST_CHANGE = 7.0  # Decibels. Some 97% of real words change more.


def hesitation_span(outward: Loudness, peak: int, frame_seconds: float) -> tuple[int, int] | None:
    """The span of the one sound in `outward` (T,), which runs away from a command, if it could be a hesitation."""
    loud = np.flatnonzero(outward > peak - _TALK)
    runs = np.split(loud, np.flatnonzero(np.diff(loud) > 2) + 1)
    runs = [run for run in runs if len(run) and not (run[0] == 0 and len(run) * frame_seconds < _SHORTEST)]
    if len(runs) != 1:
        return None
    first, end = int(runs[0][0]), int(runs[0][-1]) + 1
    gap, length, beyond = (frames * frame_seconds for frames in (first, end - first, len(outward) - end))
    return (first, end) if gap <= _MOST_GAP and _SHORTEST <= length <= _LONGEST and beyond >= _BEYOND else None


def is_steady(timbre: TimbreSource, loudness: Loudness, first: int) -> bool:
    """Whether the sound of `loudness` (T,), which begins at frame `first` of `timbre`, keeps to two timbres."""
    return change(timbre(first, first + len(loudness))[loudness > loudness.max() - _CORE]) < _MOST_CHANGE


def change(timbre: Timbre) -> float:
    """Return the RMS distance in decibels of frames (T, TIMBRES) from the best two steady sounds, one after another."""
    rows = timbre[:, :_ENVELOPE].astype(np.float64)
    sums, counts = rows.cumsum(axis=0), np.arange(1, len(rows) + 1)
    explained = (sums**2).sum(axis=1) / counts + ((sums[-1] - sums) ** 2).sum(axis=1) / np.maximum(
        len(rows) - counts, 1
    )
    return float(np.sqrt(max((rows**2).sum() - explained.max(), 0) / len(rows)))
