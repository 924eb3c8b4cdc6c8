"""Keeps the utterances that have no command yet. Nothing learns from their folder."""

import contextlib
import datetime
import itertools
import json
import re
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self

from device.audio.format import RATE, Audio
from device.storage import sync_folder, write_atomically
from trainer.importing.splitting import bridge, halve
from trainer.profile.curation import identifier
from trainer.profile.decoding import read_recording
from trainer.profile.folder import MAX_TAKE_SECONDS, Profile, day_of, fingerprint, listing
from trainer.recording.recording import as_wav
from trainer.settings.table import ProfileError

MAX_UNSORTED = 500
_FOLDER, _NOTES = "unsorted", "unsorted.json"
_MAX_NOTES_BYTES = 2**22
_NAME = re.compile(r"\d{4}-\d\d-\d\d-([0-9a-f]{12})-(\d{9})-[0-9a-f]{12}")


@dataclass(frozen=True)
class UnsortedClip:
    id: str
    path: Path
    source: str  # the fingerprint of the recording that it was cut from
    start: int  # its first sample there

    def audio(self) -> Audio:
        return read_recording(self.path, max_seconds=MAX_TAKE_SECONDS)


@dataclass
class SortingNotes:
    """What has been decided about the clips, by their files' names. If it is lost, they are only grouped afresh."""

    groups: list[list[str]] = field(default_factory=list)
    strays: list[str] = field(default_factory=list)
    recut: dict[str, list[str]] = field(default_factory=dict)  # a clip's fingerprint, and those of what it became

    @classmethod
    def read(cls, profile: Profile) -> Self:
        with contextlib.suppress(OSError, ValueError, TypeError, AttributeError, RecursionError):
            with (profile.path / _NOTES).open("rb") as file:
                notes = cls(**json.loads(file.read(_MAX_NOTES_BYTES)))
            lists = [*notes.groups, notes.strays, *notes.recut.values()]
            if all(type(names) is list and all(type(name) is str for name in names) for names in lists):
                return notes
        return cls()

    def write(self, profile: Profile) -> None:
        write_atomically(profile.path / _NOTES, json.dumps(asdict(self)).encode())

    def heirs(self, mark: str) -> set[str]:
        """The fingerprints of all that joining and parting have made of a clip."""
        found, fresh = set[str](), {mark}
        while fresh := {heir for each in fresh for heir in self.recut.get(each, [])} - found:
            found |= fresh
        return found


def clips(profile: Profile) -> list[UnsortedClip]:
    """All the clips, with those of one recording in the order spoken."""
    found = []
    for path in filter(Path.is_file, listing(profile.path / _FOLDER)):
        source, start = name.groups() if (name := _NAME.fullmatch(path.stem)) else (fingerprint(bytes(path)), "0")
        found.append(UnsortedClip(identifier(profile, path), path, source, int(start)))
    return found


def chosen(profile: Profile, ids: list[str]) -> list[UnsortedClip]:
    present = {clip.id: clip for clip in clips(profile)}
    if not ids or not present.keys() >= set(ids):
        raise ProfileError("Those recordings have been changed meanwhile. Reload the page, and look for them again.")
    return [present[each] for each in dict.fromkeys(ids)]


def add(profile: Profile, content: bytes, suffix: str, *, day: datetime.date, source: str, start: int) -> Path:
    path = profile.path / _FOLDER / f"{day.isoformat()}-{source}-{start:09}-{fingerprint(content)}{suffix}"
    path.parent.mkdir(exist_ok=True)
    write_atomically(path, content)
    return path


def file_under(profile: Profile, ids: list[str], folder: Path) -> None:
    """Move clips to a command's folder, or to another that is learned from."""
    with profile.locked():
        for clip in chosen(profile, ids):
            profile.add_recording(folder, clip.path.read_bytes(), clip.path.suffix, day_of(clip.path))
            clip.path.unlink()


def delete(profile: Profile, ids: list[str]) -> None:
    with profile.locked():
        for clip in chosen(profile, ids):
            clip.path.unlink()
        sync_folder(profile.path / _FOLDER)


def take_out(profile: Profile, wanted: str) -> None:
    """Give a clip a group of its own, which nothing else will join."""
    with profile.locked():
        name, notes = chosen(profile, [wanted])[0].path.name, SortingNotes.read(profile)
        groups = [
            part
            for group in notes.groups
            for part in ([n for n in group if n != name], [n for n in group if n == name])
        ]
        SortingNotes(list(filter(None, groups)), [*notes.strays, name], notes.recut).write(profile)


def followers(found: list[UnsortedClip]) -> dict[str, UnsortedClip]:
    """For each clip's id, the next of the same recording, if that began soon enough to be part of one take."""
    return {
        clip.id: following
        for clip, following in itertools.pairwise(found)
        if clip.source == following.source and following.start - clip.start < MAX_TAKE_SECONDS * RATE
    }


def join(profile: Profile, wanted: str) -> str:
    """Join a clip to the one that followed it; return the new clip's id."""
    with profile.locked():
        (first,) = chosen(profile, [wanted])
        if (second := followers(clips(profile)).get(wanted)) is None:
            raise ProfileError("Nothing that waits for a name was said just after that. Name it as it is.")
        joined = bridge(first.audio(), second.audio(), second.start - first.start)
        if len(joined) > MAX_TAKE_SECONDS * RATE:
            raise ProfileError(f"Together they last over {MAX_TAKE_SECONDS} s, too long for a take. Keep them apart.")
        return _replace(profile, [first, second], {first.start: joined})


def part(profile: Profile, wanted: str) -> str:
    """Cut a clip in two at its longest pause; return the first half's id."""
    with profile.locked():
        (clip,) = chosen(profile, [wanted])
        check_room(len(clips(profile)) + 1, "Cutting it")
        if (middle := halve(audio := clip.audio())) is None:
            raise ProfileError("That recording has no pause to cut at. Name it as it is, or delete it.")
        return _replace(profile, [clip], {clip.start: audio[:middle], clip.start + middle: audio[middle:]})


def check_room(count: int, cause: str) -> None:
    if count > MAX_UNSORTED:
        raise ProfileError(f"{cause} would leave over {MAX_UNSORTED} recordings with no name. Name some first.")


def _replace(profile: Profile, old: list[UnsortedClip], new: dict[int, Audio]) -> str:
    """Write the new clips before the old ones go, so that a crash loses nothing."""
    day, source, notes = day_of(old[0].path), old[0].source, SortingNotes.read(profile)
    made = [add(profile, as_wav(audio), ".wav", day=day, source=source, start=start) for start, audio in new.items()]
    heirs = [fingerprint(path.read_bytes()) for path in made]
    notes.recut |= {fingerprint(clip.path.read_bytes()): heirs for clip in old}
    notes.write(profile)
    for clip in old:
        clip.path.unlink()
    return identifier(profile, made[0])
