"""Copies recordings into a profile."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from device.audio.format import RATE, Audio
from device.errors import AudioError
from trainer.importing import unsorted
from trainer.importing.file_names import command_folder, of_other_words, probe_word_folder
from trainer.importing.sources import Entry, entries_of
from trainer.importing.splitting import split_repeats, utterances
from trainer.lexicon.pronounce import words_of
from trainer.profile.decoding import read_recording, readable_takes
from trainer.profile.folder import MAX_IGNORED_SECONDS, MAX_TAKE_SECONDS, Profile, fingerprint
from trainer.recording.recording import as_wav
from trainer.settings.table import ProfileError

MAX_FILE_BYTES = 250 * 2**20
_MAX_REPEATS_SECONDS = 300
_MAX_UNNAMED_SECONDS = 900


@dataclass
class ImportReport:
    added: int = 0
    known: int = 0
    unsorted: int = 0  # utterances that now wait for a name
    unnamed: list[str] = field(default_factory=list)  # the files that they came from
    split: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)  # each a cause and a remedy

    def summary(self) -> str:
        known = f"; {self.known} were there already" if self.known else ""
        sentences = [*self.split, f"Imported {self.added} recordings{known}."]
        if self.unnamed:
            others = len(self.unnamed) - 1
            files = f"{self.unnamed[0]} and {others} more are" if others else f"{self.unnamed[0]} is"
            waiting = "1 recording waits" if self.unsorted == 1 else f"{self.unsorted} recordings wait"
            sentences.append(f"{files} not named after a command, so {waiting} for a name.")
        return " ".join(sentences)


def import_takes(profile: Profile, source: Path, *, kind: str | None = None) -> ImportReport:
    with entries_of(source) as entries:
        return import_entries(profile, entries, kind=kind)


def import_entries(profile: Profile, entries: list[Entry], *, kind: str | None = None) -> ImportReport:
    """Copy entries into the profile, and report on them.

    Each is a take of the command that its folder or its name tells, unless of the `kind` ignore, review or probe.
    One whose name tells nothing is cut into utterances, which are kept unsorted.
    """
    importer, unnamed = _Importer(profile), {}
    targets = {entry: _target(profile, entry, kind) for entry in entries}
    nameless = [entry for entry in entries if not targets[entry]]
    others = of_other_words(profile, [entry for entry in entries if targets[entry]], nameless)
    for entry, target in targets.items():
        if target and not entry.file.is_dir():
            importer.copy(entry, target)
    for entry in nameless:  # Last, so that a named copy of the same recording wins.
        if kind or entry in others or entry.file.is_dir():
            place = entry.parts[: 2 if len(entry.parts) > 2 else None] if len(entry.parts) < 4 else entry.parts[:-1]
            unnamed["/".join(place)] = True
        else:
            importer.keep_unsorted(entry)
    report = importer.report
    report.left_out += [
        f"{place} is not named after a {'word' if kind else 'command'}. Rename it." for place in unnamed
    ]
    if not report.added and not report.known and not report.unsorted:
        remedy = "Put each command's takes in a folder of its name."
        raise ProfileError(f"Found no recordings to import. {(report.left_out or [remedy])[0]}")
    return report


def _target(profile: Profile, entry: Entry, kind: str | None) -> Path | None:
    if kind == "probe":
        return probe_word_folder(profile, entry)
    fixed = {"ignore": profile.ignore_folder, "review": profile.review_folder}
    return fixed.get(kind or "") or command_folder(profile, entry)


def _suffix(entry: Entry) -> str:
    suffix = re.search(r"\.[a-z0-9]{1,5}$", entry.parts[-1].lower())
    return suffix[0] if suffix else ".audio"


def _identity(audio: Audio) -> str:
    """A fingerprint of the samples, the same for one recording in any lossless format."""
    return fingerprint(np.rint(audio * 32768).astype(np.int32).tobytes())


class _Importer:
    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        paths = profile.all_recordings()
        self._present = {fingerprint(path.read_bytes()): path for path in paths}
        self._present |= {_identity(audio): path for path, audio in readable_takes(paths)}
        self._waiting = {fingerprint(clip.path.read_bytes()): clip.source for clip in unsorted.clips(profile)}
        self._notes = unsorted.SortingNotes.read(profile)
        self.report = ImportReport()

    def copy(self, entry: Entry, target: Path) -> None:
        ignored = target == self._profile.ignore_folder
        if (audio := self._read(entry, MAX_IGNORED_SECONDS if ignored else _MAX_REPEATS_SECONDS)) is None:
            return
        faults = len(self.report.left_out)
        settings = self._profile.settings
        digits = list(target.name) if target.name.isdecimal() else []
        words = next((words_of(c.say) for c in settings.commands if c.folder == target.name), digits)
        takes = (
            [audio] if ignored else split_repeats(audio, pause=settings.pause, repetitive=len(set(words)) < len(words))
        )
        if len(takes) > 1:
            self.report.split.append(f"Cut {entry} into {len(takes)} takes.")
        for take in takes:
            if len(take) > MAX_TAKE_SECONDS * RATE and not ignored:
                remedy = "Leave 2 s of quiet between repeats."
                self.report.left_out.append(f"{entry} has a take longer than {MAX_TAKE_SECONDS} s. {remedy}")
            elif len(takes) > 1:
                self._add(entry, target, as_wav(take), take, ".wav")
            else:
                self._add(entry, target, entry.file.read_bytes(), take, _suffix(entry))
        if self._waiting and len(self.report.left_out) == faults:
            self._drop_clips_of(_identity(audio))

    def keep_unsorted(self, entry: Entry) -> None:
        try:
            unsorted.check_room(len(self._waiting) + 1, str(entry))  # Before the work of decoding.
            if (audio := self._read(entry, _MAX_UNNAMED_SECONDS)) is not None:
                self._keep(entry, audio)
        except ProfileError as error:
            self.report.left_out.append(str(error))

    def _keep(self, entry: Entry, audio: Audio) -> None:
        """Store the utterances alone: what lies between them, and the uncut recording, never enter the profile."""
        source, found = _identity(audio), utterances(audio, pause=self._profile.settings.pause)
        if source in self._present:
            self.report.known += 1
            return
        if not found:
            raise ProfileError(f"{entry} holds no words that can be heard. Record it again, closer to the microphone.")
        pieces = [piece for piece in found if piece.stop - piece.start <= MAX_TAKE_SECONDS * RATE]
        whole = len(found) == 1 and len(audio) <= MAX_TAKE_SECONDS * RATE
        contents = {0: entry.file.read_bytes()} if whole else {piece.start: as_wav(audio[piece]) for piece in pieces}
        new = {start: content for start, content in contents.items() if not self._is_known(fingerprint(content))}
        if whole and source in self._waiting.values():  # The same samples in another format.
            new = {}
        unsorted.check_room(len(self._waiting) + len(new), str(entry))
        for start, content in new.items():
            suffix = _suffix(entry) if whole else ".wav"
            unsorted.add(self._profile, content, suffix, day=entry.day, source=source, start=start)
            self._waiting[fingerprint(content)] = source
        self.report.known += len(contents) - len(new)
        self.report.unsorted += len(new)
        if new:
            self.report.unnamed.append(str(entry))
        if len(pieces) < len(found):
            cause = f"{entry} has a stretch of over {MAX_TAKE_SECONDS} s with no pause."
            self.report.left_out.append(f"{cause} Leave 2 s of quiet between words.")

    def _is_known(self, mark: str) -> bool:
        return any(each in self._present or each in self._waiting for each in {mark, *self._notes.heirs(mark)})

    def _drop_clips_of(self, source: str) -> None:
        """Drop the unsorted clips of a recording that has now come with a name."""
        if ids := [clip.id for clip in unsorted.clips(self._profile) if clip.source == source]:
            unsorted.delete(self._profile, ids)
            self._waiting = {mark: own for mark, own in self._waiting.items() if own != source}

    def _read(self, entry: Entry, max_seconds: float) -> Audio | None:
        try:
            if not entry.file.is_file() or entry.file.stat().st_size > MAX_FILE_BYTES:
                raise AudioError(f"{entry} is not a file of up to {MAX_FILE_BYTES >> 20} MB. Save it in parts.")
            return read_recording(entry.file, max_seconds=max_seconds)
        except AudioError as error:
            self.report.left_out.append(str(error).replace(str(entry.file), str(entry)))
            return None

    def _add(self, entry: Entry, target: Path, content: bytes, audio: Audio, suffix: str) -> None:
        marks = (fingerprint(content), _identity(audio))
        twin = next(filter(None, map(self._present.get, marks)), None)
        if twin is None:
            self._present |= dict.fromkeys(marks, self._profile.add_recording(target, content, suffix, entry.day))
            self.report.added += 1
        elif target == twin.parent or self._profile.aside_folder in twin.parents:
            self.report.known += 1
        else:
            self.report.left_out.append(f"{entry} is the same recording as {twin}. Keep it under one command only.")
