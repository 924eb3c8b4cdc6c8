"""Copies recordings into a profile, from one folder per command."""

import datetime
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from device.audio.files import read_clip
from device.errors import AudioError
from trainer.profile.folder import MAX_TAKE_SECONDS, Profile, fingerprint, is_clutter
from trainer.profile.settings import Command, match_key
from trainer.profile.table import ProfileError


@dataclass
class ImportReport:
    added: Counter[str] = field(default_factory=Counter)  # by command
    known: int = 0
    left_out: list[str] = field(default_factory=list)  # each a cause and a remedy


def import_takes(profile: Profile, source: Path) -> ImportReport:
    if not source.is_dir():
        raise ProfileError(f"{source} is not a folder. Give one that holds a folder of takes for each command.")
    commands = profile.settings.commands
    by_folder = {command.folder: command for command in commands}
    by_folder |= {match_key(command.name): command for command in commands}
    owners = {fingerprint(take.read_bytes()): command for command in commands for take in profile.takes(command)}
    report = ImportReport()
    for entry in _listing(source):
        command = by_folder.get(match_key(entry.name)) if entry.is_dir() else None
        if command is None:
            report.left_out.append(f"{entry} is not a folder named after a command. Rename or move it.")
            continue
        for path in _listing(entry):
            _import_file(profile, command, path, owners, report)
    if not report.added and not report.known:
        cause = report.left_out[0] if report.left_out else "Put each command's takes in a folder of its name."
        raise ProfileError(f"Found no takes in {source}. {cause}")
    return report


def _listing(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if not is_clutter(path))


def _import_file(profile: Profile, command: Command, path: Path, owners: dict[str, Command], report: ImportReport) -> None:
    try:
        read_clip(path, max_seconds=MAX_TAKE_SECONDS)
    except AudioError as error:
        report.left_out.append(str(error))
        return
    content = path.read_bytes()
    owner = owners.get(fingerprint(content))
    if owner is None:
        suffix = path.suffix.lower() if re.fullmatch(r"\.[A-Za-z0-9]{1,5}", path.suffix) else ".audio"
        profile.add_take(command, content, suffix, datetime.date.fromtimestamp(path.stat().st_mtime))
        owners[fingerprint(content)] = command
        report.added[command.name] += 1
    elif owner == command:
        report.known += 1
    else:
        report.left_out.append(f"{path} is already a take of {owner.name!r}. Keep it under one command only.")
