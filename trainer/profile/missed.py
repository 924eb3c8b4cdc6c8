"""The sounds that the board did not obey, once they are in the user's profile."""

import datetime
from pathlib import Path

from device.service.misses import Miss, MissFolder
from trainer.profile import curation
from trainer.profile.folder import Profile
from trainer.settings.table import ProfileError

_MOST_KEPT = 100


def miss_folder(profile: Profile) -> MissFolder:
    return MissFolder(profile.path / "missed")


def misses(profile: Profile) -> list[Miss]:
    """The latest to be fetched come first, and among those of one day, the most like a command."""
    folder = miss_folder(profile)
    return sorted(folder, key=lambda miss: (fetched_on(profile, miss), miss.confidence), reverse=True)


def fetched_on(profile: Profile, miss: Miss) -> datetime.date:
    return datetime.date.fromtimestamp(miss_folder(profile).added(miss.name))


def add(profile: Profile, miss: Miss, flac: bytes) -> None:
    folder = miss_folder(profile)
    folder.add(miss, flac)
    for old in misses(profile)[_MOST_KEPT:]:
        folder.forget(old.name)


def is_open(profile: Profile, miss: Miss) -> bool:
    """Whether its nearest word is still a command, and has been given no take since."""
    command = next((each for each in profile.settings.commands if each.name == miss.command), None)
    added = miss_folder(profile).added(miss.name)
    return command is not None and all(take.stat().st_mtime < added for take in profile.takes(command))


def forget_settled(profile: Profile) -> None:
    """Forget those that a newer take has answered."""
    for miss in misses(profile):
        if not is_open(profile, miss):
            miss_folder(profile).forget(miss.name)


def sound_file(profile: Profile, name: str) -> Path:
    if not (path := miss_folder(profile).sound_file(name)).is_file():
        raise ProfileError("That sound is no longer there. Reload the page.")
    return path


def make_take(profile: Profile, name: str, folder: str) -> None:
    target = profile.folder(curation.command_in(profile, folder))
    profile.add_recording(target, sound_file(profile, name).read_bytes(), ".flac", datetime.date.today())
    miss_folder(profile).forget(name)
