"""Tells a voice from the rest of the sound around a command, long before recognition could.

Only three things are no voice: the room's steady noise, the command's own ending and echo, and a sound that the
caregiver has taught. Nothing is learned from what the board overhears. The noise is the least that the room has been
lately, and while a command is watched it can only fall, as can the echo.
"""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from device.audio.format import Audio
from device.control.events import NEAR_DB, SILENCE
from device.control.spectra import CENTRES_HZ, FRAMES_PER_SECOND, SpectrumMeter, decibels, from_decibels, total_db
from device.features.filterbank import Floats
from device.model.rules import ROOM_BANDS, Spectra

LOOK_BACK_SECONDS = 15.0  # Longer than a voice can go on without a breath.
VOICE_FRAMES = 5  # The least that counts, which is longer than a click of the tongue.

_OVER_IN_TWO_BANDS_DB, _OVER_AS_A_WHOLE_DB = 8.0, 7.0
_FAINT_DB = -38.0  # Every house flickers in a band or two down here, so a fainter sound must stand out as a whole.
_NOISE_FRAMES = 16
_LEAD_FRAMES = 70  # Before the command, in which other speech puts it in doubt.
_ONSET_FRAMES = 10  # By which the recogniser may place a word's start late.
_WORD_TAIL_FRAMES = 15
_ECHO_LAGS = range(VOICE_FRAMES, 12)  # An echo wavers, so it is bounded by the most of these frames back.
_ECHO_DB_PER_FRAME = 0.5  # As in a room whose echo lasts 1.2 s.
# The recogniser often ends "right" before its "t" is released. So for a moment a faint hiss is still the word.
_RELEASE_FRAMES, _RELEASE_DB_PER_FRAME = 18, 3.0
_RELEASE_HZ, _RELEASE_DB = (1000, 3000), (-35, -24)


class VoiceWatch:
    """Listens around one command. It gives levels in decibels over the command's peak, or SILENCE for no voice.

    `audio` ends now, and the command lies from `start` to `end` seconds into it. `room` is the taught sound.
    """

    def __init__(self, audio: Audio, start: float, end: float, room: Spectra = ()) -> None:
        self._meter, self._room = SpectrumMeter(), from_decibels(np.reshape(room, (-1, ROOM_BANDS)))
        powers = self._meter.push(audio)
        first = min(max(round(start * FRAMES_PER_SECOND), 0), len(powers) - 1)
        last = min(max(round(end * FRAMES_PER_SECOND), first + 1), len(powers))
        self._noise = steady_noise(powers)
        self._peak = float(total_db(powers[first:last]).max())
        self._lead = powers[max(first - _LEAD_FRAMES, 0) : max(first - _ONSET_FRAMES, 0)]
        tail = powers[max(last - _WORD_TAIL_FRAMES, first) : last].max(axis=0)
        self._echo, self._recent_powers = decibels(tail), np.tile(tail, (_NOISE_FRAMES, 1))
        self._release, self._frames = self._peak + np.interp(CENTRES_HZ, _RELEASE_HZ, _RELEASE_DB), 0
        self._recent_voices = np.full(VOICE_FRAMES - 1, SILENCE)
        self.after_db = self._follow(powers[last:])  # The loudest voice between the command's end and now.

    def before_db(self, is_excused: Callable[[float], bool]) -> float:
        """The loudest voice just before the command. `is_excused` is asked about times, in seconds before its start."""
        voices = self._voices(self._lead, self._noise)
        for frame in np.flatnonzero(voices > SILENCE).tolist():
            if is_excused((len(voices) + _ONSET_FRAMES - frame) / FRAMES_PER_SECOND):
                voices[frame] = SILENCE
        return _loudest_lasting(voices)

    def push(self, audio: Audio) -> float:
        """Take the next samples (N,); return the loudest voice in them."""
        return self._follow(self._meter.push(audio))

    def _follow(self, powers: Floats) -> float:
        if not len(powers):
            return SILENCE
        known = np.concatenate((self._recent_powers, powers))
        explained = self._noise + self._echoes(known) + self._releases(len(powers))
        voices = np.concatenate((self._recent_voices, self._voices(powers, explained)))
        self._recent_powers, self._recent_voices = known[len(powers) :], voices[len(powers) :]
        self._noise = np.minimum(self._noise, self._recent_powers.mean(axis=0))
        return _loudest_lasting(voices)

    def _echoes(self, known: Floats) -> Floats:
        """The most that the echo can be in each new frame: it fades steadily, and is no more than was lately heard."""
        lately = decibels(np.max([known[_NOISE_FRAMES - lag : -lag] for lag in _ECHO_LAGS], axis=0))
        faded = _ECHO_DB_PER_FRAME * np.arange(1, len(lately) + 1)[:, None]
        echoes = np.minimum.accumulate(np.minimum(lately + faded, self._echo)) - faded
        self._echo = echoes[-1]
        return from_decibels(echoes)

    def _releases(self, count: int) -> Floats:
        """The most that the word's last consonant can be in each of the next frames."""
        late = np.arange(self._frames, self._frames + count) - _RELEASE_FRAMES
        self._frames += count
        return from_decibels(self._release - _RELEASE_DB_PER_FRAME * np.maximum(late, 0)[:, None])

    def _voices(self, powers: Floats, explained: Floats) -> np.ndarray:
        """Each frame's level (T,) if it holds a voice. What was taught excuses nothing that is as near as the user."""
        levels = total_db(powers) - self._peak
        voiced = np.where(levels > _FAINT_DB, stands_out(powers, explained), _over_as_a_whole(powers, explained))
        doubtful = voiced & (levels <= NEAR_DB)
        if len(self._room) and doubtful.any():
            voiced[doubtful] = stands_out_of_room(powers, explained, self._room)[doubtful]
        return np.where(voiced, levels, SILENCE)


def steady_noise(powers: Floats) -> Floats:
    """The least (ROOM_BANDS,) that each band of powers (T, ROOM_BANDS) has been for a sixth of a second."""
    size = min(_NOISE_FRAMES, len(powers))
    return powers[len(powers) % size :].reshape(-1, size, ROOM_BANDS).mean(axis=1).min(axis=0)


def stands_out(powers: Floats, explained: Floats) -> np.ndarray:
    """Whether each spectrum (..., ROOM_BANDS) is well over what is `explained`: in two bands, or as a whole."""
    in_two_bands = np.sort(decibels(powers / explained))[..., -2:].mean(axis=-1) > _OVER_IN_TWO_BANDS_DB
    return in_two_bands | _over_as_a_whole(powers, explained)


def stands_out_of_room(powers: Floats, explained: Floats, room: Floats) -> np.ndarray:
    """Whether each frame (T, ROOM_BANDS) stands out from every one of the taught spectra (K, ROOM_BANDS) too.

    A taught spectrum is first turned down to fit the frame, and never up. So it excuses only sounds of its own shape.
    """
    gains = np.minimum(np.median(powers[:, None] / room, axis=2, keepdims=True), 1)
    return np.all(stands_out(powers[:, None], np.maximum(explained[..., None, :], gains * room)), axis=1)


def _over_as_a_whole(powers: Floats, explained: Floats) -> np.ndarray:
    return total_db(powers) - total_db(explained) > _OVER_AS_A_WHOLE_DB


def lasting(levels: np.ndarray) -> np.ndarray:
    """The least of each run of frames that is long enough to be a voice."""
    return sliding_window_view(levels, VOICE_FRAMES).min(axis=1) if len(levels) >= VOICE_FRAMES else levels[:0]


def _loudest_lasting(levels: np.ndarray) -> float:
    return float(lasting(levels).max(initial=SILENCE))
