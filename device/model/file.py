"""A whole model, and how it is stored in a .saygo file."""

import json
import re
import unicodedata
from dataclasses import asdict, dataclass, is_dataclass
from pathlib import Path
from typing import Any, Self, get_args, get_origin, get_type_hints

from device.errors import ModelError
from device.features.filterbank import PLAIN, Tuning
from device.features.frontend import KINDS
from device.model import container
from device.model.container import damaged
from device.model.rules import RETIRED, Control, ControlError
from device.model.sentence_verifier import STATES_PER_PHONE, SentenceVerifier
from device.model.speech import Phrase
from device.model.tables import MAX_CHAIN, Tables
from device.model.verifier import Verifier

# The stored formats call a threshold a level.
STORED_NAMES = {"threshold": "level", "noisy_threshold": "noisy_level"}
CODE_NAMES = {stored: name for name, stored in STORED_NAMES.items()}
OWNER = "(?:[0-9a-f]{16})?"


@dataclass(frozen=True)
class Command:
    name: str
    threshold: float = 0.0  # The strength of match that counts as confidence 0.
    noisy_threshold: float = 0.0  # The same in a noisy room.
    sensitivity: float = 0.0  # It is accepted at a confidence above minus this.
    longest: float = 8.0  # Seconds of speech.
    waits: bool = False  # Whether something longer begins with it.
    urgent: bool = False  # It never waits, it answers to any voice, and talk before it counts for less.
    allowance: float = 0.0  # Nats a frame, in the ranking only, for one with no takes among others that have some.
    talk_margin: float = 0.0  # Further strength against talk, for one that a television often says.
    spellings: tuple[tuple[int, ...], ...] = ()  # Each pronunciation's tied states, for the sentence verifier.


@dataclass(frozen=True)
class Search:
    """Costs are in nats and times in seconds. docs/recognition.md explains each."""

    skip: float = 30.0
    pause_entry: float = 60.0
    digit_entry: float = 60.0
    filler: float = 12.0
    handicap: float = 8.0  # This and the next two have no effect. Version 1 stored them.
    quiet_bonus: float = 6.0
    onset: float = 25.0
    tail: float = 0.2
    pause: float = 1.5


@dataclass(frozen=True, eq=False)
class Model:
    front_end: str
    encoder: bytes  # a .tflite graph; empty for a cepstral front end
    tables: Tables
    commands: tuple[Command, ...]
    search: Search
    control: Control
    outputs: tuple[str, ...] = ()
    tuning: Tuning = PLAIN
    verifier: Verifier | None = None  # none if the base model had none
    owner: str = ""  # the identity of the profile that it came from, if known
    adapted: bool = True  # Version 1 did not say.
    cautions: tuple[str, ...] = ()  # what the caregiver should know before it is flashed
    phrases: tuple[Phrase, ...] = ()
    speech: bytes = b""  # the phrases' samples, end to end
    sentence_verifier: SentenceVerifier | None = None  # only if a command has spellings

    def to_bytes(self) -> bytes:
        settings = {
            "front_end": self.front_end,
            "commands": [renamed(asdict(command), STORED_NAMES) for command in self.commands],
            "search": asdict(self.search),
            "control": asdict(self.control),
            "outputs": self.outputs,
            "tuning": asdict(self.tuning),
            "owner": self.owner,
            "adapted": self.adapted,
            "cautions": self.cautions,
            "phrases": [asdict(phrase) for phrase in self.phrases],
        }
        sections = {"settings": json.dumps(settings).encode(), "encoder": self.encoder}
        sections["verifier"] = self.verifier.to_bytes() if self.verifier else b""
        sections["speech"] = self.speech
        sections["sentences"] = self.sentence_verifier.to_bytes() if self.sentence_verifier else b""
        return container.pack(sections | self.tables.to_sections())

    @classmethod
    def from_bytes(cls, content: bytes) -> Self:
        return cls.from_sections(container.unpack(content))

    @classmethod
    def from_sections(cls, sections: dict[str, bytes]) -> Self:
        try:
            settings = json.loads(sections["settings"])
            model = cls(
                settings["front_end"],
                sections["encoder"],
                Tables.from_sections(sections),
                _typed(tuple[Command, ...], [renamed(each, CODE_NAMES) for each in settings["commands"]]),
                _typed(Search, settings["search"]),
                _typed(Control, {name: part for name, part in settings["control"].items() if name not in RETIRED}),
                _typed(tuple[str, ...], settings["outputs"]),
                _typed(Tuning, settings["tuning"]),
                Verifier.from_bytes(sections.get("verifier", b"")),
                _typed(str, settings.get("owner", "")),
                _typed(bool, settings.get("adapted", True)),
                _typed(tuple[str, ...], settings.get("cautions", [])),
                _typed(tuple[Phrase, ...], settings.get("phrases", [])),
                sections.get("speech", b""),
                SentenceVerifier.from_bytes(sections.get("sentences", b"")),
            )
        except (KeyError, TypeError, ValueError, AttributeError, RecursionError) as error:
            raise damaged("a part is missing or misshapen") from error
        model._check()
        return model

    @classmethod
    def load(cls, path: Path) -> Self:
        try:
            with path.open("rb") as file:
                return cls.from_bytes(file.read(container.MAX_BYTES + 1))
        except OSError as error:
            raise ModelError(f"Cannot open {path}: {error.strerror}. Give a file made by `saygo export`.") from error
        except ModelError as error:
            raise ModelError(f"{path} {error}") from error

    def _check(self) -> None:
        self.tables.check(len(self.commands))
        sound = (
            self.front_end in KINDS
            and re.fullmatch(OWNER, self.owner)
            and all(0 <= each.offset < each.offset + each.samples <= len(self.speech) for each in self.phrases)
            and 0.7 <= self.tuning.warp <= 1.4
            and all(is_plain_text(command.name) for command in self.commands)
            and all(command.longest > 0 for command in self.commands)
            and all(self._can_verify(spelling) for command in self.commands for spelling in command.spellings)
            and min(asdict(self.search).values()) >= 0
            and max(self.search.tail, self.search.pause) <= 5
        )
        if not sound or [rule.command for rule in self.control.rules] != [c.name for c in self.commands]:
            raise damaged("its settings are out of range")
        try:
            self.control.check()
        except ControlError as error:
            raise ModelError(f"is not safe to run. {error}") from error

    def _can_verify(self, spelling: tuple[int, ...]) -> bool:
        verifier = self.sentence_verifier
        return (
            verifier is not None
            and verifier.frame_size == self.tables.projection.shape[1]
            and 0 < len(spelling) <= MAX_CHAIN
            and len(spelling) % STATES_PER_PHONE == 0
            and 0 <= min(spelling) <= max(spelling) < verifier.states
        )


def renamed(fields: dict[str, Any], names: dict[str, str]) -> dict[str, Any]:
    return {names.get(name, name): value for name, value in fields.items()}


def are_strangers(owner: str, other: str) -> bool:
    """Whether two identities are known to be different people's."""
    return bool(owner and other and owner != other)


def is_plain_text(name: str) -> bool:
    """Whether a name can travel as one line of UTF-8."""
    return not any(unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") for character in name)


def _typed(kind: Any, value: Any) -> Any:
    """A value from JSON as its declared type: a dataclass, a tuple or a scalar."""
    if isinstance(kind, type) and is_dataclass(kind) and isinstance(value, dict):
        hints = get_type_hints(kind)
        return kind(**{name: _typed(hints[name], part) for name, part in value.items()})
    if get_origin(kind) is tuple and isinstance(value, list):
        return tuple(_typed(get_args(kind)[0], part) for part in value)
    if (type(value) in (int, float) and abs(value) <= 1000) if kind is float else type(value) is kind:
        return value
    raise ValueError(f"Expected {kind}.")
