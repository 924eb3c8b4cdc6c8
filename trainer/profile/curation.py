"""Sorts recordings that are already in a profile. Only `delete` loses one."""

import contextlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import soundfile

from device.storage import sync_folder, write_atomically
from trainer.common.textfiles import read_text
from trainer.profile.cache import ProfileCache
from trainer.profile.folder import Profile, day_of, fingerprint, listing
from trainer.settings.settings import CommandSettings
from trainer.settings.table import ProfileError

GRADES = ("not intelligible", "hard to understand", "understood with effort", "mostly clear", "clear")  # 1 to 5
_GRADES_FILE = "grades.json"


@dataclass(frozen=True)
class StoredRecording:
    id: str
    path: Path
    place: str  # "takes", "aside", "review", "ignore" or "probe"
    command: str | None  # its folder; for one under review, what the board heard


def identifier(profile: Profile, path: Path) -> str:
    """The id by which a page names a recording, so that it never handles a path."""
    return fingerprint(path.relative_to(profile.path).as_posix().encode(errors="replace"))


def recordings(profile: Profile) -> list[StoredRecording]:
    folders = {command.name: command.folder for command in profile.settings.commands}
    found = []
    for path in sorted(profile.all_recordings(), key=lambda path: (day_of(path), path.stat().st_mtime)):
        parts = path.relative_to(profile.path).parts
        folder = parts[1].partition(".")[0] if len(parts) > 2 else None
        command = folders.get(str(verdict_in(path).get("command"))) if parts[0] == "review" else folder
        found.append(StoredRecording(identifier(profile, path), path, parts[0], command))
    return found


def find(profile: Profile, wanted: str) -> StoredRecording:
    for recording in recordings(profile):
        if recording.id == wanted:
            return recording
    raise ProfileError("That recording has been moved meanwhile. Look for it in the list.")


def command_in(profile: Profile, folder: str) -> CommandSettings:
    command = next((command for command in profile.settings.commands if command.folder == folder), None)
    if command is None:
        raise ProfileError("That command is no longer in the profile. Choose another.")
    return command


def relabel(profile: Profile, recording: StoredRecording, folder: str) -> None:
    """Make the recording a take of the command that has this `folder`."""
    command = command_in(profile, folder)
    digits = recording.path.parent.name.partition(".")[2]  # As `set_aside` noted them.
    _move(profile, recording.path, profile.folder(command) / (digits if folder == recording.command else ""))


def set_aside(profile: Profile, recording: StoredRecording) -> None:
    inner = recording.path.parent.relative_to(profile.path).parts[1:]
    _move(profile, recording.path, profile.aside_folder / (".".join(inner) or recording.command or "other"))


def mark_to_ignore(profile: Profile, recording: StoredRecording) -> None:
    _move(profile, recording.path, profile.ignore_folder)


def delete(profile: Profile, recording: StoredRecording) -> None:
    """Delete the recording for good, with its grade and its cached features."""
    with profile.locked():
        given, mark = grades(profile), fingerprint(recording.path.read_bytes())
        recording.path.unlink()
        sync_folder(recording.path.parent)
        if given.pop(mark, None):
            write_atomically(profile.path / _GRADES_FILE, json.dumps(given).encode())
        ProfileCache(profile).forget(mark)


def grades(profile: Profile) -> dict[str, int]:
    """A therapist's grades, by the fingerprint of the take, so that they follow it when it moves."""
    path = profile.path / _GRADES_FILE
    if not path.exists():
        return {}
    with contextlib.suppress(ValueError, AttributeError, RecursionError):
        stored = json.loads(read_text(path, max_bytes=2**22))
        if all(type(value) is int and 1 <= value <= len(GRADES) for value in stored.values()):
            return stored
    raise ProfileError(f"{path} is damaged. Restore it from a backup, or move it away to grade afresh.")


def grade_of(given: dict[str, int], take: Path) -> int | None:
    return given.get(fingerprint(take.read_bytes())) if given else None


def grade(profile: Profile, recording: StoredRecording, value: int | None) -> None:
    if value is not None and not 1 <= value <= len(GRADES):
        raise ProfileError(f"There is no grade {value}. Give one from 1 to {len(GRADES)}.")
    with profile.locked():
        given = grades(profile) | {fingerprint(recording.path.read_bytes()): value}
        write_atomically(profile.path / _GRADES_FILE, json.dumps({k: v for k, v in given.items() if v}).encode())


def _move(profile: Profile, path: Path, folder: Path) -> None:
    with profile.locked():
        folder.mkdir(parents=True, exist_ok=True)
        target = folder / path.name
        if target != path and target in listing(folder):  # Two files dropped in by hand may share a name.
            target = folder / f"{day_of(path)}-{fingerprint(path.read_bytes())}{path.suffix}"
        path.replace(target)


def verdict_in(utterance: Path | BinaryIO) -> dict[str, Any]:
    """What the board made of an utterance that it kept; nothing for any other recording."""
    with contextlib.suppress(soundfile.SoundFileError, ValueError, TypeError), soundfile.SoundFile(utterance) as file:
        return dict(json.loads(file.comment))
    return {}
