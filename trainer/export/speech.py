"""Puts a profile's sentences into its model, with the places where the model would mistake them for a call."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from device.audio.format import RATE, Audio
from device.control.wording import sentences
from device.model.actions import URGENT
from device.model.file import Model
from device.model.speech import Echo, Phrase, companded
from device.recogniser import Recogniser
from trainer.common.progress import Progress
from trainer.lexicon.pronounce import words_of
from trainer.profile.folder import Profile
from trainer.settings.table import ProfileError
from trainer.speaking.synthesis import Synthesiser
from trainer.speaking.voice import rendered

_MOST_SECONDS = 600
_SUSPECT = -9.0  # A speaker and a room can lift a confidence this low over the threshold.
_LEAD_SECONDS = 0.5


def with_speech(model: Model, profile: Profile, progress: Progress) -> tuple[Model, list[str]]:
    """Return the model, and any warnings about its voice."""
    if not (texts := sentences(model.control)):
        return model, []
    synthesiser = Synthesiser(profile.settings, profile.path, progress)
    urgent = {c.name: c.say for c in profile.settings.commands if c.rule.action in URGENT}
    recogniser, phrases, speech = Recogniser(model), list[Phrase](), b""
    for text in texts:
        audio = rendered(profile, text, synthesiser)
        progress(len(phrases) + 1, len(texts))
        phrases.append(Phrase(text, len(speech), len(audio), tuple(_echoes(recogniser, urgent, text, audio))))
        speech += companded(audio)
        if len(speech) > _MOST_SECONDS * RATE:
            raise ProfileError(f"The sentences last over {_MOST_SECONDS // 60} minutes in all. Remove or shorten some.")
    return replace(model, phrases=tuple(phrases), speech=speech), synthesiser.warnings


def _echoes(recogniser: Recogniser, urgent: dict[str, str], text: str, audio: Audio) -> Iterator[Echo]:
    """By what the model hears in it, and by the place of the word in its text."""
    seconds, spelled = len(audio) / RATE, f" {' '.join(words_of(text))} "
    for command, say in urgent.items():
        word = f" {' '.join(words_of(say))} "
        for place in (place for place in range(len(spelled)) if word.strip() and spelled.startswith(word, place)):
            start, end = (seconds * edge / len(spelled) for edge in (place, place + len(word)))
            yield Echo(command, round(0.8 * start, 2), round(end + 0.2 * (seconds - end), 2))
    padded = np.pad(0.3 * audio, round(_LEAD_SECONDS * RATE))
    padded += 3e-4 * np.random.default_rng(0).standard_normal(len(padded), np.float32)
    for decision in recogniser.listen([padded]):
        if decision.command in urgent and decision.confidence > _SUSPECT:
            yield Echo(
                str(decision.command), *(round(edge - _LEAD_SECONDS, 2) for edge in (decision.start, decision.end))
            )
