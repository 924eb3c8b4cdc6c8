"""A profile as one ordinary zip file."""

import os
import re
import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO

from device.model.file import are_strangers
from device.storage import check_target, drafted, sync_folder
from trainer.importing.sources import MAX_BYTES, MAX_FILES, ZIP_FAULTS, opened_zip, parts_of
from trainer.profile.folder import IDENTITY, SETTINGS, Profile, identity_in, is_clutter, listing, make_private
from trainer.settings.table import ProfileError


def write_backup(profile: Profile, file: IO[bytes]) -> int:
    """Write the profile to `file` as a zip; return how many files it holds."""
    with profile.locked(), zipfile.ZipFile(file, "w", strict_timestamps=False) as archive:
        paths = list(_files(profile.path))
        if len(paths) > MAX_FILES or sum(path.stat().st_size for path in paths) > MAX_BYTES:
            raise ProfileError(f"The profile is over {MAX_FILES} files or {MAX_BYTES >> 30} GB. Copy its folder.")
        for path in paths:
            archive.write(path, path.relative_to(profile.path).as_posix())
    return len(paths)


def back_up(profile: Profile, target: Path) -> int:
    if profile.path.resolve() in target.resolve().parents:
        raise ProfileError(f"{target} is inside the profile, and would be lost with it. Choose another place.")
    check_target(target, "a backup of this user", partial(_is_backup_of, profile.identity))
    with drafted(target, private=True) as file:
        return write_backup(profile, file)


def _is_backup_of(identity: str, path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
            if SETTINGS not in names:
                return False
            if IDENTITY not in names:
                return True
            with archive.open(IDENTITY) as file:
                return not are_strangers(identity, identity_in(file.read(99)))
    except ZIP_FAULTS:
        return False


def restore(backup: Path, target: Path, name: str | None = None) -> Profile:
    """Unpack a backup into a new or empty folder, and open it. The profile appears whole or not at all."""
    if target.is_file() or listing(target):
        raise ProfileError(f"{target} already exists, and a restore overwrites nothing. Choose a new folder.")
    target.parent.mkdir(parents=True, exist_ok=True)
    name = name or str(backup)
    with opened_zip(backup, name) as archive, tempfile.TemporaryDirectory(dir=target.parent, prefix=".") as scratch:
        members = {parts_of(member): member for member in archive.infolist() if not member.is_dir()}
        roots = sorted((parts[:-1] for parts in members if parts[-1:] == (SETTINGS,)), key=len)
        if not roots:
            raise ProfileError(f"{name} has no {SETTINGS}, so it is not a backup. To add takes, import it.")
        draft, depth = Path(scratch, "profile"), len(roots[0])
        make_private(draft)
        for parts, member in members.items():
            if any(part == ".." or re.match("[A-Za-z]:", part) for part in parts):
                raise ProfileError(f"{name} names a file outside the profile. Use a backup that Saygo made.")
            if parts[:depth] == roots[0] and not any(map(is_clutter, parts)):
                draft.joinpath(*parts[depth:-1]).mkdir(parents=True, exist_ok=True)
                with archive.open(member) as packed, draft.joinpath(*parts[depth:]).open("wb") as file:
                    shutil.copyfileobj(packed, file)
                    file.flush()
                    os.fsync(file.fileno())
        Profile.open(draft)
        if target.exists():  # It may hold hidden files, so it is filled and not replaced; the settings come last.
            make_private(target)
            for path in sorted(draft.iterdir(), key=lambda path: path.name == SETTINGS):
                path.replace(target / path.name)
        else:
            draft.replace(target)
    sync_folder(target.parent)
    return Profile.open(target)


def _files(folder: Path) -> Iterator[Path]:
    for path in listing(folder):
        yield from _files(path) if path.is_dir() else [path]
