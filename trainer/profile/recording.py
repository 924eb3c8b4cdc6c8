"""Prompted recording: one take of each command in turn, so that tiredness spreads evenly over them."""

import io
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
import soundfile

from device.audio.format import BLOCK, RATE, Audio
from trainer.adaptation.screening import is_clipped
from trainer.lexicon.probe import SETS
from trainer.profile.decoding import readable_takes
from trainer.profile.folder import MAX_TAKE_SECONDS, PROBE, Profile
from trainer.profile.likeness import ALIKE, likeness, outline
from trainer.profile.settings import Command

_WAIT_SECONDS = 10
_REMEMBERED_SECONDS = 2
_MARGIN_SECONDS = 0.6
_LEAST_SPEECH_SECONDS = 0.12
_ABOVE_FLOOR = 10 ** (12 / 10)
_QUIETEST_POWER = 10 ** (-60 / 10)
_FAINT_POWER = 10 ** (-45 / 10)
_CLEAR_OF_ROOM = 10 ** (20 / 10)
_COMPARED_TAKES = 3


def prompts(profile: Profile, takes: int) -> Iterator[tuple[Command, int]]:
    """Each command and take number still missing, so that an interrupted sitting carries on where it stopped."""
    for number in range(1, takes + 1):
        for command in profile.settings.commands:
            if len(profile.takes(command)) < number and (command.say or not command.digits):
                yield command, number


def probe_prompts(profile: Profile) -> Iterator[tuple[Command, int]]:
    done = profile.probe_takes()
    return ((Command(word, f"{PROBE}/{word}", word), 1) for word in SETS if word not in done)


class Catcher:
    """Cuts utterances out of a stream, each with some silence around it. One ends after `pause`."""

    def __init__(self, pause: float) -> None:
        self._pause = max(pause, _MARGIN_SECONDS)
        self._pieces: list[Audio] = []
        self._powers: list[float] = []
        self.speaking = False

    def push(self, block: Audio) -> Audio | None:
        if not len(block):
            return None
        self._pieces.append(block)
        self._powers.append(float(block.var()))
        powers, ends = np.array(self._powers), np.cumsum([0, *map(len, self._pieces)])
        loud = np.flatnonzero(powers > max(np.quantile(powers, 0.1) * _ABOVE_FLOOR, _QUIETEST_POWER))
        self.speaking = bool(np.diff(ends)[loud].sum() >= _LEAST_SPEECH_SECONDS * RATE)
        if not self.speaking:
            if ends[-1] > _REMEMBERED_SECONDS * RATE:  # So that stray clicks never add up to a word.
                del self._pieces[0], self._powers[0]
            return None
        start, end = max(ends[loud[0]] - int(_MARGIN_SECONDS * RATE), 0), ends[loud[-1] + 1]
        if ends[-1] - end < self._pause * RATE and ends[-1] - start < (MAX_TAKE_SECONDS - 1) * RATE:
            return None
        audio = np.concatenate(self._pieces)[start : end + int(_MARGIN_SECONDS * RATE)]
        del self._pieces[: loud[-1] + 1], self._powers[: loud[-1] + 1]
        self.speaking = False
        return audio


def capture(blocks: Iterable[Audio], *, pause: float) -> Audio | None:
    """The next utterance, or None if nobody speaks."""
    catcher, waited = Catcher(pause), 0
    for block in blocks:
        if (audio := catcher.push(block)) is not None:
            return audio
        waited += len(block)
        if not catcher.speaking and waited > _WAIT_SECONDS * RATE:
            break
    return None


def fault_of(audio: Audio | None) -> str | None:
    """Why a take is not worth keeping."""
    if audio is None:
        return "Heard nothing. Move the microphone closer, or turn it up."
    return "That was too loud and distorted. Move the microphone back, or turn it down." if is_clipped(audio) else None


def doubt_about(audio: Audio, earlier: list[Path]) -> str | None:
    """What may be wrong with a take that is worth keeping, given the command's earlier ones."""
    powers = audio[: len(audio) // BLOCK * BLOCK].reshape(-1, BLOCK).var(axis=1)
    if powers.max() < _FAINT_POWER:
        return "It is faint: move the microphone closer."
    if powers.max() < _CLEAR_OF_ROOM * np.quantile(powers, 0.1):
        return "The room is noisy: quieten it, or move the microphone closer."
    word, others = outline(audio), []
    for _, audio in readable_takes(earlier[-_COMPARED_TAKES:]):
        others.append(outline(audio))
    if others and max(likeness(word, other) for other in others) < ALIKE:
        return "It sounds unlike the earlier takes: redo it if it was not the word."
    return None


def record_take(profile: Profile, command: Command, listen: Callable[[], Audio | None]) -> str | None:
    """Store one take, or say what was wrong with it."""
    audio = listen()
    if (fault := fault_of(audio)) is None and audio is not None:
        profile.add_take(command, as_wav(audio))
    return fault


def as_wav(audio: Audio) -> bytes:
    content = io.BytesIO()
    soundfile.write(content, audio.clip(-1, 1), RATE, "PCM_16", format="WAV")
    return content.getvalue()
