"""Copies recordings into a profile."""

import datetime
import re
from dataclasses import dataclass, field
from pathlib import Path

from device.audio.files import read_clip
from device.errors import AudioError
from trainer.lexicon.pronounce import DIGITS
from trainer.profile.folder import MAX_IGNORED_SECONDS, MAX_TAKE_SECONDS, Profile, fingerprint, listing
from trainer.profile.settings import match_key
from trainer.profile.table import ProfileError


@dataclass
class ImportReport:
    added: int = 0
    known: int = 0
    left_out: list[str] = field(default_factory=list)  # each a cause and a remedy


def import_takes(profile: Profile, source: Path) -> ImportReport:
    """From one folder per command. A folder such as `channel 42` holds takes with those digits."""
    importer = _Importer(profile, source)
    for entry in listing(source):
        if entry.is_dir() and (target := _target(profile, entry.name)):
            for path in listing(entry):
                importer.copy(path, target, MAX_TAKE_SECONDS)
        else:
            importer.report.left_out.append(f"{entry} is not a folder named after a command. Rename or move it.")
    return importer.finish("Put each command's takes in a folder of its name.")


def import_ignored(profile: Profile, source: Path) -> ImportReport:
    """Recordings of talk and sounds that must set nothing off."""
    importer = _Importer(profile, source)
    for path in listing(source):
        importer.copy(path, profile.ignore_folder, MAX_IGNORED_SECONDS)
    return importer.finish("Put audio files in it.")


def _target(profile: Profile, name: str) -> Path | None:
    key, commands = match_key(name), profile.settings.commands
    for command in [c for c in commands if key == match_key(c.name)] + [c for c in commands if key == c.folder]:
        return profile.folder(command)
    for command in commands:
        if command.digits and key.startswith(prefix := match_key(command.name)):
            words = key.removeprefix(prefix).split()
            digits = "".join(str(DIGITS.index(word)) if word in DIGITS else word for word in words)
            if re.fullmatch("[0-9]{1,9}", digits):
                return profile.folder(command) / digits
    return None


class _Importer:
    def __init__(self, profile: Profile, source: Path) -> None:
        if not source.is_dir():
            raise ProfileError(f"{source} is not a folder. Give the folder that holds the recordings.")
        self._profile, self._source = profile, source
        self._present = {fingerprint(path.read_bytes()): path for path in profile.all_recordings()}
        self.report = ImportReport()

    def copy(self, path: Path, target: Path, max_seconds: float) -> None:
        try:
            read_clip(path, max_seconds=max_seconds)
        except AudioError as error:
            self.report.left_out.append(str(error))
            return
        content = path.read_bytes()
        twin = self._present.get(fingerprint(content))
        if twin is None:
            suffix = path.suffix.lower() if re.fullmatch(r"\.[A-Za-z0-9]{1,5}", path.suffix) else ".audio"
            day = datetime.date.fromtimestamp(path.stat().st_mtime)
            self._present[fingerprint(content)] = self._profile.add_recording(target, content, suffix, day)
            self.report.added += 1
        elif twin.parent == target:
            self.report.known += 1
        else:
            self.report.left_out.append(f"{path} is the same recording as {twin}. Keep it under one command only.")

    def finish(self, remedy: str) -> ImportReport:
        if not self.report.added and not self.report.known:
            raise ProfileError(f"Found no recordings in {self._source}. {(self.report.left_out or [remedy])[0]}")
        return self.report
