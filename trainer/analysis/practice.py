"""One attempt at a prompted word: how close it came to the user's own model, and how each sound fared."""

from dataclasses import dataclass, replace

import numpy as np

from device.audio.format import Audio
from device.recogniser import Recogniser
from trainer.adaptation.prepare.prepare import base_of
from trainer.analysis.verification import PhoneVerifier, Segment, prompt_of
from trainer.export.export import build
from trainer.lexicon.phones import Phones
from trainer.profile.decoding import readable_takes
from trainer.profile.folder import Profile
from trainer.settings.settings import CommandSettings

_LATEST_TAKES = 5
_CONFIDENCE_SPAN = 8.0


@dataclass(frozen=True)
class Attempt:
    heard: str | None
    good: bool  # right and accepted
    closeness: int  # from 0 to 100, with the threshold at 50
    sounds: list[Segment]


class Coach:
    """A marker of attempts at one command.

    Sounds are set against the user's `own` takes of the word, or else against typical English.
    """

    def __init__(self, profile: Profile, command: CommandSettings, *, own: bool) -> None:
        model = build(profile, mute=True).model
        self._name, self._recogniser = command.name, Recogniser(model)
        self._sensitivity = next(c.sensitivity for c in model.commands if c.name == command.name)
        self._verifier, self._prompt = PhoneVerifier(base_of(profile)), prompt_of(command.say)
        takes = []
        for _, audio in readable_takes(profile.takes(command)[-_LATEST_TAKES:] if own and self._prompt else ()):
            takes.append((self._prompt, audio))
        self._phones = self._verifier.adapted(takes)
        self._allowances = self._shortfalls(takes)

    def judge(self, audio: Audio) -> Attempt:
        decision, verifier = self._recogniser.classify(audio), self._verifier
        right = decision.command == self._name
        closeness = 50 + 50 * np.tanh((decision.confidence + self._sensitivity) / _CONFIDENCE_SPAN) if right else 0
        sounds = verifier.verify(self._prompt, verifier.points(audio), self._phones) if self._prompt else []
        sounds = [replace(sound, allowance=owed) for sound, owed in zip(sounds, self._allowances, strict=False)]
        return Attempt(decision.command, right and decision.accepted, round(closeness), sounds)

    def _shortfalls(self, takes: list[tuple[list[Phones], Audio]]) -> list[float]:
        """The most by which each sound of any take falls short, when that take is held out. That is how they say it."""
        lowest = np.zeros(sum(map(len, self._prompt)))
        for number, (prompt, audio) in enumerate(takes):
            others = self._verifier.adapted(takes[:number] + takes[number + 1 :])
            if sounds := self._verifier.verify(prompt, self._verifier.points(audio), others):
                lowest = np.minimum(lowest, [sound.scores.one_best for sound in sounds])
        return (-lowest).tolist()
