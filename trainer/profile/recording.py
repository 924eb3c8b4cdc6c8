"""Prompted recording: one take of each command in turn, so that tiredness spreads evenly over them."""

import io
from collections.abc import Callable, Iterable, Iterator

import numpy as np
import soundfile

from device.audio.format import RATE, Audio
from trainer.adaptation.screening import is_clipped
from trainer.profile.folder import MAX_TAKE_SECONDS, Profile
from trainer.profile.settings import Command

_WAIT_SECONDS = 10
_MARGIN_SECONDS = 0.6
_LEAST_SPEECH_SECONDS = 0.12
_ABOVE_FLOOR = 10 ** (12 / 10)
_QUIETEST_POWER = 10 ** (-60 / 10)


def prompts(profile: Profile, takes: int) -> Iterator[tuple[Command, int]]:
    """Each command and take number still missing, so that an interrupted sitting carries on where it stopped."""
    for number in range(1, takes + 1):
        for command in profile.settings.commands:
            if len(profile.takes(command)) < number and (command.say or not command.digits):
                yield command, number


def capture(blocks: Iterable[Audio], *, pause: float) -> Audio | None:
    """The next utterance with some silence around it, or None if nobody speaks. It ends after `pause`."""
    pieces, powers, ends = [], [], [0]
    for block in filter(len, blocks):
        pieces.append(block)
        powers.append(float(block.var()))
        ends.append(ends[-1] + len(block))
        loud = np.flatnonzero(np.array(powers) > max(np.quantile(powers, 0.1) * _ABOVE_FLOOR, _QUIETEST_POWER))
        if np.diff(ends)[loud].sum() < _LEAST_SPEECH_SECONDS * RATE:
            if ends[-1] > _WAIT_SECONDS * RATE:
                return None
            continue
        start, end = max(ends[loud[0]] - int(_MARGIN_SECONDS * RATE), 0), ends[loud[-1] + 1]
        if ends[-1] - end >= max(pause, _MARGIN_SECONDS) * RATE or ends[-1] - start >= (MAX_TAKE_SECONDS - 1) * RATE:
            return np.concatenate(pieces)[start : end + int(_MARGIN_SECONDS * RATE)]
    return None


def record_take(profile: Profile, command: Command, listen: Callable[[], Audio | None]) -> str | None:
    """Store one take, or say what was wrong with it."""
    audio = listen()
    if audio is None:
        return "Heard nothing. Move the microphone closer, or turn it up."
    if is_clipped(audio):
        return "That was too loud and distorted. Move the microphone back, or turn it down."
    profile.add_take(command, as_wav(audio))
    return None


def as_wav(audio: Audio) -> bytes:
    content = io.BytesIO()
    soundfile.write(content, audio.clip(-1, 1), RATE, "PCM_16", format="WAV")
    return content.getvalue()
