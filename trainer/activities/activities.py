"""What a sentence activity is, and the checks on one."""

import re
import unicodedata
from dataclasses import dataclass

from device.model.file import is_plain_text
from trainer.lexicon.pronounce import transcriptions, words_of
from trainer.profile.folder import fingerprint
from trainer.settings.table import ProfileError

KINDS = ("question", "picture", "scene")
DRAWINGS = ("house", "cup", "boat", "window", "flower", "lamp")
OWN_PICTURE = re.compile(r"[0-9a-f]{12}\.png")
MAX_PROMPT = 300
MAX_WORDS = 24
MAX_WORD = 40


@dataclass(frozen=True)
class Activity:
    kind: str
    prompt: str
    expected: tuple[tuple[str, ...], ...]  # each with its alternatives; a scene's are its action and its object
    picture: str = ""  # one of DRAWINGS, or a file of the profile's

    @classmethod
    def written(cls, kind: str, prompt: str, lines: list[str], picture: str = "") -> "Activity":
        """Check an activity as a person wrote it. Each line is one expected word, with / between alternatives."""
        groups = [tuple(filter(None, map(_tidy, line.split("/")))) for line in lines]
        activity = cls(_tidy(kind).lower(), _tidy(prompt), tuple(filter(None, groups)), picture.strip())
        activity._check()
        return activity

    @property
    def id(self) -> str:
        return fingerprint(repr(self).encode())

    @property
    def words(self) -> list[str]:
        return [word for group in self.expected for word in group]

    @property
    def lines(self) -> list[str]:
        return [" / ".join(group) for group in self.expected]

    def _check(self) -> None:
        if self.kind not in KINDS:
            raise ProfileError(f"{self.kind[:20]!r} is not a kind of activity. Choose one of: {', '.join(KINDS)}.")
        if not 1 <= len(self.prompt) <= MAX_PROMPT:
            raise ProfileError(f"The prompt has {len(self.prompt)} characters. Write from 1 to {MAX_PROMPT}.")
        if not all(map(is_plain_text, (self.prompt, *self.words))):
            raise ProfileError("The activity holds a control character. Type its text again.")
        if self.kind == "scene" and len(self.expected) != 2:
            raise ProfileError("A scene expects one action and one object. Give both, with / between alternatives.")
        if not 1 <= len(self.words) <= MAX_WORDS:
            raise ProfileError(f"There are {len(self.words)} expected words. Give from 1 to {MAX_WORDS} in all.")
        if self.kind == "picture" and not self.picture:
            raise ProfileError("There is no picture to describe. Choose one.")
        if self.picture not in ("", *DRAWINGS) and not OWN_PICTURE.fullmatch(self.picture):
            raise ProfileError(f"There is no drawing {self.picture[:20]!r}. Choose one of: {', '.join(DRAWINGS)}.")
        spoken = [words_of(word) for word in self.words]
        for word, parts in zip(self.words, spoken, strict=True):
            if {",", ";"} & set(word):
                raise ProfileError(f"{word[:MAX_WORD]!r} is a list. List each word apart, or put / between them.")
            if len(word) > MAX_WORD:
                raise ProfileError(f"{word[:MAX_WORD]!r}… has over {MAX_WORD} characters. Shorten it.")
            if not parts or not all(map(transcriptions, parts)):
                raise ProfileError(f"Saygo cannot tell how {word!r} sounds. Spell it as in English.")
            if spoken.count(parts) > 1:
                raise ProfileError(f"{word!r} is expected twice. Remove one.")


def _tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).split())
