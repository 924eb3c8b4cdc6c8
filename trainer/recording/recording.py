"""Prompted recording: one take of each command in turn, so that tiredness spreads evenly over them."""

import functools
import io
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from device.audio.format import BLOCK, RATE, Audio
from trainer.features.likeness import ALIKE, likeness, outline
from trainer.features.quality import is_clipped
from trainer.lexicon.probe import SETS
from trainer.profile import curation
from trainer.profile.decoding import readable_takes
from trainer.profile.folder import PROBE, Profile
from trainer.recording.endpointer import MOST_PATIENCE, Endpointed, Endpointer, longest_pause
from trainer.recording.manners import PLAIN, manner_of
from trainer.settings.settings import CommandSettings

TOO_EARLY = "That began before its prompt. Wait for the word, then say it."
_WAIT_SECONDS = 10
_REACTION_SECONDS = 0.3  # Nobody reads a word and begins to say it sooner.
_MOST_STUDIED = 60
_FAINT_POWER = 10 ** (-45 / 10)
_CLEAR_OF_ROOM = 10 ** (20 / 10)
_COMPARED_TAKES = 3
_ALIKE_IN_ANOTHER_MANNER = 0.25  # Of real angry or fearful takes 6% fall below this, and of other words 58%.


def prompts(profile: Profile, takes: int) -> Iterator[tuple[CommandSettings, int]]:
    """Each command and take number still missing, so that an interrupted sitting carries on where it stopped."""
    for number in range(1, takes + 1):
        for command in profile.settings.commands:
            if len(profile.takes(command)) < number and (command.say or not command.digits):
                yield command, number


def probe_prompts(profile: Profile) -> Iterator[tuple[CommandSettings, int]]:
    done = profile.probe_takes()
    return ((CommandSettings(word, f"{PROBE}/{word}", word), 1) for word in SETS if word not in done)


@dataclass(frozen=True)
class Verdict:
    text: str = ""  # why it was not kept, or what may be wrong with it
    take: Path | None = None
    again: CommandSettings | None = None  # the one before, if its take turned out to be incomplete


class Recorder:
    """Takes one utterance after each prompt, and learns the speaker's pauses as it goes."""

    def __init__(self, profile: Profile) -> None:
        self._profile, self.endpointer = profile, patient_endpointer(profile)
        self._last: tuple[CommandSettings, Path, float] | None = None  # The take just saved, and when its speech ended.
        self._earliest = 0.0
        warm_up()

    def await_prompt(self) -> None:
        """Note that the next word is on its way to the screen. Whatever begins before `prompt` is no take of it."""
        self._earliest = math.inf

    def prompt(self, *, after_a_break: bool = False) -> None:
        """Note that the next word is being shown now."""
        if after_a_break:
            self._last = None
        self._earliest = self.endpointer.seconds + (_REACTION_SECONDS if self._last else BLOCK / RATE / 2)

    def push(
        self, block: Audio, command: CommandSettings, is_prompt: Callable[[Audio], bool] | None = None
    ) -> Verdict | None:
        """Take one block. `is_prompt` tells whether an utterance holds the spoken prompt."""
        if (caught := self.endpointer.push(block)) is None:
            return None
        if is_prompt and is_prompt(caught.audio):
            return Verdict("The microphone heard the spoken word late. Use headphones, or the computer's own speaker.")
        early, last, self._last = caught.start < self._earliest, self._last, None
        if early:
            return self._too_early(caught, last)
        if fault := fault_of(caught.audio):
            return Verdict(fault)
        earlier, take = self._profile.takes(command), self._profile.add_take(command, as_wav(caught.audio))
        self._last = (command, take, caught.end)
        self.endpointer.allow(longest_pause(caught.audio))
        return Verdict(doubt_about(caught.audio, earlier) or "", take)

    def listen(self, blocks: Iterable[Audio], command: CommandSettings) -> Verdict:
        """Record one take from the blocks of a microphone that has just been opened."""
        self.endpointer.forget()
        deadline = self.endpointer.seconds + _WAIT_SECONDS
        for block in blocks:
            if verdict := self.push(block, command):
                return verdict
            if not self.endpointer.speaking and self.endpointer.seconds > deadline:
                break
        self._last = None
        return Verdict("Heard nothing. Move the microphone closer, or turn it up.")

    def _too_early(self, caught: Endpointed, last: tuple[CommandSettings, Path, float] | None) -> Verdict:
        if last is None or caught.start - last[2] > MOST_PATIENCE:  # Too late to be the rest of that take.
            return Verdict(TOO_EARLY)
        command, take, ended = last
        self.endpointer.allow(caught.start - ended)
        curation.set_aside(self._profile, curation.StoredRecording("", take, "takes", command.folder))
        return Verdict(
            f"That began before its prompt, and may be the rest of “{command.name}”, whose take is set aside. "
            "Say it again: Saygo now waits longer.",
            again=command,
        )


@functools.cache
def warm_up() -> None:
    """Compile what judges a take. On a new computer that takes seconds, in which a waiting user says the word again."""
    tone = 0.1 * np.sin(np.arange(RATE, dtype=np.float32) / 10)
    word = outline(np.pad(tone, RATE // 2))
    likeness(word, word)


def patient_endpointer(profile: Profile) -> Endpointer:
    """An endpointer that allows for the pauses in the latest takes.

    The profile's `pause` is for the board, and may be less.
    """
    endpointer = Endpointer(profile.settings.pause)
    latest = [take for command in profile.settings.commands for take in profile.takes(command)[-_COMPARED_TAKES:]]
    for _, audio in readable_takes(latest[:: 1 + len(latest) // _MOST_STUDIED]):
        endpointer.allow(longest_pause(audio))
    return endpointer


def fault_of(audio: Audio) -> str | None:
    """Why a take is not worth keeping."""
    return "That was too loud and distorted. Move the microphone back, or turn it down." if is_clipped(audio) else None


def doubt_about(audio: Audio, earlier: list[Path]) -> str | None:
    """What may be wrong with a take that is worth keeping, given the command's earlier ones."""
    powers = audio[: len(audio) // BLOCK * BLOCK].reshape(-1, BLOCK).var(axis=1)
    manner = manner_of(len(earlier) + 1)
    peak = powers.max() * 10 ** (manner.softer_db / 10)
    if peak < _FAINT_POWER:
        return "It is faint: move the microphone closer."
    if peak < _CLEAR_OF_ROOM * np.quantile(powers, 0.1):
        return "The room is noisy: quieten it, or move the microphone closer."
    word, others = outline(audio), []
    for _, audio in readable_takes(earlier[-_COMPARED_TAKES:]):
        others.append(outline(audio))
    least = ALIKE if manner == PLAIN else _ALIKE_IN_ANOTHER_MANNER
    if others and max(likeness(word, other) for other in others) < least:
        return "It sounds unlike the earlier takes: redo it if it was not the word."
    return None


def as_wav(audio: Audio) -> bytes:
    content = io.BytesIO()
    soundfile.write(content, audio.clip(-1, 1), RATE, "PCM_16", format="WAV")
    return content.getvalue()
