"""Which synthetic voice says a profile's sentences: a natural one where it can, and otherwise eSpeak."""

import functools
import re
import unicodedata
from pathlib import Path

from device.audio.format import Audio
from device.model.rules import Control
from trainer.common.progress import Progress, unseen
from trainer.lexicon import espeak, piper
from trainer.settings.settings import Settings
from trainer.settings.table import ProfileError


class Synthesiser:
    """`progress` is told of a download. If that fails, eSpeak stands in, and `warnings` says so."""

    def __init__(self, settings: Settings, folder: Path, progress: Progress = unseen) -> None:
        self._natural, self._plain = settings.natural_voice, settings.conduct.voice
        if language := piper.language_of(self._plain):  # `voice` is where many will write a natural one's name.
            self._natural, self._plain = self._plain, language
        self._folder, self._progress = folder, progress
        self.warnings: list[str] = []

    def wanted_voice(self, sentence: str) -> str:
        """The name of the voice that should say it, whether or not that can be had."""
        language = piper.language_of(self._natural)
        is_other_language = self._plain != Control.voice and language not in (None, re.split("[-+]", self._plain)[0])
        is_other_script = language == "en" and not all(map(_is_latin, filter(str.isalpha, sentence)))
        return self._plain if is_other_language or is_other_script or not self._natural else self._natural

    def voice(self, sentence: str) -> str:
        """The name of the voice that will say it."""
        return self._natural if self.wanted_voice(sentence) == self._natural and self._network else self._plain

    def speak(self, sentence: str) -> Audio:
        text = re.sub(r"[\[\]]", " ", sentence)  # To both, [[ begins phonemes.
        if self.voice(sentence) == self._natural and self._network:
            return piper.speak(text, self._network)
        if not re.fullmatch(r"[A-Za-z0-9_+-]{1,40}", self._plain) or not espeak.has_voice(self._plain):
            raise ProfileError(f'There is no voice {self._plain!r}. Set voice to a language, such as "en-gb" or "de".')
        return espeak.speak(text, voice=self._plain)

    @functools.cached_property
    def _network(self) -> Path | None:
        try:
            piper.check_engine()
            if piper.language_of(self._natural):
                return piper.fetched(self._natural, self._progress)
        except piper.Unavailable as error:
            self.warnings.append(str(error) + " Until then, a robotic voice stands in.")
            return None
        return piper.in_folder(self._folder / Path(self._natural).expanduser())


def _is_latin(letter: str) -> bool:
    return unicodedata.name(letter, "").startswith("LATIN")
