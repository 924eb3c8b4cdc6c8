"""Keeps a spoken prompt, as the microphone hears it, apart from the user's answer."""

import numpy as np

from device.audio.format import BLOCK, RATE, Audio
from trainer.recording.endpointer import loud_above

_QUIET_SECONDS = 0.24
_RING_SECONDS = 0.3  # How long a room may ring on after the prompt.
_SAME_SOUND = 0.4  # Of the correlation of two waveforms. A person saying the same word stays below it.


class SpokenPrompt:
    """Swallows all audio until the page has played the prompt and the room is quiet again."""

    def __init__(self, sound: Audio, patience: float) -> None:
        self.sound, self._patience = sound, patience
        self.over = False
        self.interrupted = False  # whether another sound ran on past the prompt's end
        self._blocks: list[Audio] = []
        self._powers: list[float] = []
        self._played: float | None = None

    def note_played(self) -> None:
        """Mark the place in the stream at which the page finished playing it."""
        self._played = len(self._blocks) * BLOCK / RATE

    def push(self, block: Audio) -> None:
        self._blocks.append(block)
        self._powers.append(float(block.var()))
        if self._played is None:
            return
        now, powers = len(self._blocks) * BLOCK / RATE, np.array(self._powers)
        room = powers[powers > 0]  # A microphone that has just been opened gives zeros.
        loud = loud_above(powers, float(np.quantile(room, 0.05)) if len(room) else 0.0)
        last_sound = (loud[-1] + 1) * BLOCK / RATE if len(loud) else 0.0
        # An answer that came too soon is let finish, pauses and all, so that its second half is no take.
        if now - max(last_sound, self._played) < (self._patience if self.interrupted else _QUIET_SECONDS):
            return
        if self.interrupted:
            self.over = True
            return
        # A wireless speaker lags behind the page.
        ended = max(self._played, end_within(np.concatenate(self._blocks), self.sound) or 0.0)
        self.interrupted = bool(last_sound > ended + _RING_SECONDS)
        self.over = not self.interrupted and now >= ended + _QUIET_SECONDS


def end_within(heard: Audio, sound: Audio) -> float | None:
    """When that very sound ends in `heard`, in seconds, if it is there. It may overhang either end."""
    first, second = (np.diff(audio.astype(float)) for audio in (heard, sound))  # Or a vowel's pitch alone may match.
    first = np.pad(first, len(second))
    size = 1 << len(first).bit_length()
    places = len(first) - len(second)
    products = np.fft.irfft(np.fft.rfft(first, size) * np.fft.rfft(second, size).conj(), size)[:places]
    summed = np.concatenate(([0], np.cumsum(first**2)))
    energies = (summed[len(second) :] - summed[: -len(second)])[:places]
    match = np.abs(products) / np.sqrt(np.maximum(energies, 1e-9) * (second @ second))
    return int(match.argmax()) / RATE if match.max() > _SAME_SOUND else None
