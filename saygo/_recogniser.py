"""Recognition, which needs only the base install."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from device.audio.format import BLOCK, RATE
from device.errors import AudioError

if TYPE_CHECKING:
    from device.search import decision as internal

SAMPLE_RATE: int = RATE
_LOUDEST = 100  # Of full scale. Floats beyond this are 16-bit values that were never scaled.

StrPath = str | os.PathLike[str]


@dataclass(frozen=True)
class Decision:
    """What one utterance was taken for. Act on it only if it is `accepted`."""

    command: str | None  # the best one, even if rejected; None if the sound is too short for any
    confidence: float  # higher is surer; 0 is the default threshold
    accepted: bool
    start: float  # seconds into the clip or the stream
    end: float
    digits: str | None = None  # only for a command that takes digits
    reason: str | None = None  # why it was rejected, as one fixed word; see docs/recognition.md


class Recogniser:
    """A .saygo model, ready to hear. It applies no modes and drives nothing. Use each from one thread."""

    def __init__(self, path: StrPath) -> None:
        from device import recogniser
        from device.model.file import Model

        self._model = Model.load(Path(path))
        self._stream = recogniser.Recogniser(self._model)
        self._clips: recogniser.Recogniser | None = None  # Made when first needed, so that a clip spoils no stream.

    @property
    def commands(self) -> tuple[str, ...]:
        return tuple(command.name for command in self._model.commands)

    def classify(self, audio: ArrayLike) -> Decision:
        """Judge mono 16 kHz samples (N,), of up to 16 s, as one utterance."""
        from device.search.timing import MAX_UTTERANCE_SECONDS

        samples = checked_samples(audio)
        if not 0 < len(samples) <= MAX_UTTERANCE_SECONDS * RATE:
            raise AudioError(
                f"The clip lasts {len(samples) / RATE:g} s. Give up to {MAX_UTTERANCE_SECONDS} s, or use push."
            )
        self._clips = self._clips or type(self._stream)(self._model)
        return _public(self._clips.classify(samples))

    def push(self, audio: ArrayLike) -> list[Decision]:
        """Hear the next mono 16 kHz samples (N,) of a stream, however many; return the decisions that they settle."""
        samples = checked_samples(audio)
        blocks = (samples[start : start + BLOCK] for start in range(0, len(samples), BLOCK))
        return [_public(decision) for block in blocks for decision in self._stream.push(block)]

    def finish(self) -> list[Decision]:
        """End the stream, and return the decisions still owed. The next `push` begins a new one."""
        decisions = self._stream.finish()
        self._stream.reset()
        return list(map(_public, decisions))


def read_audio(path: StrPath) -> NDArray[np.float32]:
    """Read up to an hour of a WAV, FLAC, Ogg or MP3 file as mono 16 kHz samples (N,), from -1 to 1."""
    from device.audio.files import read_clip

    return read_clip(Path(path), max_seconds=3600)


def checked_samples(audio: ArrayLike) -> NDArray[np.float32]:
    """Floats from -1 to 1, or int16, as a new float32 array (N,). A column (N, 1) will do."""
    samples = np.asarray(audio)
    samples = samples[:, 0] if samples.shape[1:] == (1,) else samples
    if samples.ndim != 1 or not (samples.dtype.kind == "f" or samples.dtype == np.int16):
        raise AudioError(f"Got {samples.dtype} audio of shape {samples.shape}. Pass one channel, as floats or int16.")
    if samples.dtype == np.int16:
        return samples.astype(np.float32) / np.float32(32768)
    if not np.abs(samples).max(initial=0) <= _LOUDEST:
        raise AudioError("The audio holds NaN or values far beyond full scale. Pass samples from -1 to 1.")
    return samples.astype(np.float32)


def _public(decision: "internal.Decision") -> Decision:
    times = float(decision.start), float(decision.end)
    verdict = decision.command, float(decision.confidence), bool(decision.accepted)
    return Decision(*verdict, *times, decision.digits, decision.reason.value if decision.reason else None)
