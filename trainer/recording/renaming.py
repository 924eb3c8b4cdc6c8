"""Notices that a command's word has changed since its takes were recorded, and settles what that means.

Old takes under a new word would keep the old word working and the new one not. So words.json notes each command's
word before takes are added, and on a change, which takes came before it.
"""

import contextlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from device.storage import write_atomically
from firmware_bridge.errors import SaygoError
from trainer.editing import editing
from trainer.models.adapted import UserModel
from trainer.profile import curation
from trainer.profile.folder import Profile
from trainer.settings.settings import CommandSettings, match_key

_FILE = "words.json"


@dataclass(frozen=True)
class Renaming:
    command: CommandSettings
    old: str
    takes: list[Path]  # of the old word

    @property
    def question(self) -> str:
        return f"“{self.old}” is now “{self.command.say}”. Will the user say a new word for it?"

    @property
    def warning(self) -> str:
        return (
            f"{len(self.takes)} takes of {self.command.name!r} were recorded as {self.old!r}, so that word still works "
            "and the new one may not. The studio asks which is meant, as does adapting in a terminal."
        )


def renamings(profile: Profile) -> list[Renaming]:
    """The changes of word that nobody has settled yet. Call it before takes are added."""
    noted, found = _read(profile), []
    entries = {folder: dict(entry) for folder, entry in noted.items()}
    for command in profile.settings.commands:
        entry, old_takes = entries.setdefault(command.folder, {"say": command.say}), []
        if match_key(entry["say"]) != match_key(command.say):
            takes = profile.takes(command)
            entry.setdefault("takes", [take.name for take in takes])
            old_takes = [take for take in takes if take.name in entry["takes"]]
        if old_takes:
            found.append(Renaming(command, entry["say"], old_takes))
        else:
            entries[command.folder] = {"say": command.say}
    if entries != noted or not (profile.path / _FILE).exists():
        with contextlib.suppress(SaygoError):  # A profile that cannot be written to can still be exported.
            _write(profile, entries)
    return found


def settle(profile: Profile, renaming: Renaming, *, new_word: bool) -> Profile:
    """Settle a renaming, and return the reopened profile.

    A new word has the old takes set aside. A new name alone keeps them, and the prompt keeps the old word.
    """
    command, say = renaming.command, renaming.command.say
    if new_word:
        for recording in curation.recordings(profile):
            if recording.path in renaming.takes:
                curation.set_aside(profile, recording)
    elif command.say == command.name:
        editing.set_say(profile, command.folder, say := renaming.old)
    _write(profile, _read(profile) | {command.folder: {"say": say}})
    return Profile.open(profile.path)


def _read(profile: Profile) -> dict[str, dict[str, Any]]:
    """The entries of words.json. With no note yet, the latest model knows which words it was adapted to."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        noted = json.loads((profile.path / _FILE).read_bytes())
        if all(type(entry["say"]) is str and type(entry.get("takes", [])) is list for entry in noted.values()):
            return noted
    with contextlib.suppress(SaygoError, IndexError):
        return {key: {"say": w.say, "takes": w.takes} for key, w in UserModel.load(profile.models()[-1]).words.items()}
    return {}


def _write(profile: Profile, entries: dict[str, dict[str, Any]]) -> None:
    write_atomically(profile.path / _FILE, json.dumps(entries).encode())
