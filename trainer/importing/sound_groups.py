"""Arranges a profile's unsorted clips in groups that stay as they are while someone listens to them."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from device.audio.format import BLOCK
from trainer.features.grouping import belong_together, group_by_sound, likely_word
from trainer.features.likeness import outline
from trainer.importing.unsorted import MAX_UNSORTED, SortingNotes, UnsortedClip, clips
from trainer.profile.decoding import readable_takes
from trainer.profile.folder import Profile

_COMPARED = 3  # Of a group's clips, and of a command's latest takes.


@dataclass(frozen=True)
class SoundGroup:
    clips: list[UnsortedClip]
    suggestion: str | None  # a command's folder


def sound_groups(profile: Profile) -> list[SoundGroup]:
    """The groups, once any new clips have been given theirs."""
    if not (waiting := clips(profile)[:MAX_UNSORTED]):
        return []
    _outlines(clip.path for clip in waiting)  # The slow part, kept outside the lock.
    with profile.locked():
        present, notes = {clip.path.name: clip for clip in clips(profile)[:MAX_UNSORTED]}, SortingNotes.read(profile)
        groups = list(filter(None, ([name for name in group if name in present] for group in notes.groups)))
        strays = [name for name in notes.strays if name in present]
        _place_new(groups, {name: clip.path for name, clip in present.items()}, set(strays))
        if (arranged := SortingNotes(groups, strays, notes.recut)) != notes:
            arranged.write(profile)
    known = {command.folder: _outlines(profile.takes(command)[-_COMPARED:]) for command in profile.settings.commands}
    found = []
    for group in groups:
        heard = _outlines(present[name].path for name in group[:_COMPARED])
        found.append(SoundGroup([present[name] for name in group], likely_word(heard, known) if heard else None))
    return found


def _place_new(groups: list[list[str]], paths: dict[str, Path], strays: set[str]) -> None:
    """Add the clips that are in no group: to one that they all fit, or else as new groups."""
    placed, open_groups = {name for group in groups for name in group}, [g for g in groups if strays.isdisjoint(g)]
    new = [name for name in paths if name not in placed]
    heard = {name: found[0] for name, path in paths.items() if name not in strays and (found := _outlines([path]))}
    names = [name for name in new if name in heard]
    for indices in group_by_sound([heard[name] for name in names]):
        members = [names[n] for n in indices]
        for group in open_groups:
            if heard.keys() >= set(group) and belong_together([heard[n] for n in members], [heard[n] for n in group]):
                group += members
                break
        else:
            groups.append(members)
    groups += [[name] for name in new if name not in heard]


def _outlines(paths: Iterable[Path]) -> list[np.ndarray]:
    """The outlines of those recordings that can be read."""
    return [found for path in paths if path.exists() for found in _outline(path, path.stat().st_mtime_ns)]


@functools.lru_cache(maxsize=2048)
def _outline(path: Path, _changed: int) -> list[np.ndarray]:
    return [outline(audio) for _, audio in readable_takes([path]) if len(audio) >= BLOCK]
