"""Where in a take the word lies."""

import numpy as np

from device.audio.format import RATE, Audio
from device.features.cues import PER_DB, Loudness
from device.features.encoder import mel_filterbank
from device.features.filterbank import HOP
from device.features.frontend import MARGIN_SAMPLES

SPEECHLIKE = 4.0  # Nats by which the loop beats quiet.
_SURELY_SPEECH = 10.0  # Nats more.
_RANGE_DB = 30
_SURE_DB = 22
_APART_SECONDS = 0.25
_SYLLABLE = 25.0  # Nats of loud speech in a weak one.
_LEAST_SHARE = 0.3  # Of the strongest sound, for a word that is not much like speech itself.


def find_word(audio: Audio, speechiness: np.ndarray, loudness: Loudness, hop: int) -> slice:
    """Return the slice of frames that holds the word, from the first loud stretch to the last.

    `speechiness` (T,) is the log-likelihood ratio of speech to quiet, in nats. Fainter stretches count if they sound
    like speech, and knocks do not.
    """
    powers = mel_filterbank().push(np.pad(audio, (0, -len(audio) % hop + HOP)))[1:, 1:]
    powers = powers.reshape(-1, hop // HOP, powers.shape[1]).mean(axis=1)
    floor = np.quantile(powers, 0.1, axis=0)
    levels = 10 * np.log10(np.maximum(powers - 3 * floor, 0).sum(axis=1) + 1)
    peak = levels.max()
    threshold = min(max(peak - _RANGE_DB, 10 * np.log10(floor.sum() + 1) + 6), peak - 12)
    margin = MARGIN_SAMPLES // hop
    loud = np.flatnonzero(levels > threshold)
    runs = np.split(loud, np.flatnonzero(np.diff(loud) > 1) + 1)
    strong = [run for run in runs if levels[run].max() > peak - _SURE_DB]
    spoken = [run for run in runs if speechiness[run + margin].max() > SPEECHLIKE]
    runs = spoken if any(levels[run].max() > peak - _SURE_DB for run in spoken) else strong
    frames = _without_strays(np.concatenate(runs) + margin, speechiness, loudness, round(_APART_SECONDS * RATE / hop))
    first, last = int(frames[0]), int(frames[-1])
    return slice(first - 1, max(last + 2, first + 4))


def _without_strays(frames: np.ndarray, speechiness: np.ndarray, loudness: Loudness, apart: int) -> np.ndarray:
    """Leave out sounds that lie apart from the word and hold little speech: a thump, a click, or someone far off."""
    sounds = np.split(frames, np.flatnonzero(np.diff(frames) > apart) + 1)
    nearness = (1 + (loudness - loudness[frames].max()) / (PER_DB * _RANGE_DB)).clip(0, 1)
    speech = [float((nearness * (speechiness - SPEECHLIKE).clip(0, _SURELY_SPEECH))[sound].sum()) for sound in sounds]
    least = min(_SYLLABLE, _LEAST_SHARE * max(speech))
    return np.concatenate([sound for sound, own in zip(sounds, speech, strict=True) if own >= least])
