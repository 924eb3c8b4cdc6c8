"""Reads a profile's recordings for adaptation, leaving out those that would do harm."""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from device.audio.format import Audio
from device.errors import AudioError
from device.features.cues import Features
from trainer.adaptation import screening
from trainer.adaptation.advice import Report
from trainer.adaptation.digits import DigitString
from trainer.adaptation.takes import COPIES, Studier, Take
from trainer.base_model import BaseModel
from trainer.profile.decoding import read_recording, readable_takes
from trainer.profile.folder import MAX_IGNORED_SECONDS, MAX_TAKE_SECONDS, Profile, recency
from trainer.progress import Progress

_PROBE_COPIES = 4
_LEAST_WEIGHT = 0.3  # Old takes still show how the voice varies.


@dataclass(frozen=True, eq=False)
class Material:
    takes: dict[str, list[Take]]  # by the command's folder; never an empty list
    strings: list[DigitString]
    ignored: list[Features]
    probe: dict[str, list[Take]] = field(default_factory=dict)  # by word


def read_material(profile: Profile, base: BaseModel, report: Report, progress: Progress) -> Material:
    studier = Studier(base)
    takes, strings = {}, []
    for number, command in enumerate(profile.settings.commands):
        progress(number, len(profile.settings.commands) * 3 // 2)  # Validation takes about half as long again.
        if usable := _usable(profile.takes(command), studier, report):
            takes[command.folder] = usable
        for digits, paths in profile.digit_takes(command).items():
            strings += [DigitString(command.folder, digits, take) for take in _usable(paths, studier, report)]
    ignored = []
    for path in profile.ignored():
        try:
            ignored.append(studier.features(read_recording(path, max_seconds=MAX_IGNORED_SECONDS)))
        except AudioError as error:
            report.left_out.append(str(error))
    probe = {word: _usable(paths, studier, report, _PROBE_COPIES) for word, paths in profile.probe_takes().items()}
    return Material(takes, strings, ignored, {word: own for word, own in probe.items() if own})


def spoken_words(profile: Profile) -> list[tuple[str, Audio]]:
    """Each take that can be read, with its text."""
    spoken = []
    for text, paths in [
        *((c.say, profile.takes(c)) for c in profile.settings.commands),
        *profile.probe_takes().items(),
    ]:
        for _, audio in readable_takes(paths):
            spoken.append((text, audio))
    return spoken


def _usable(paths: Iterable[Path], studier: Studier, report: Report, copies: int = COPIES) -> list[Take]:
    heard = {}
    for path in paths:
        try:
            audio = read_recording(path, max_seconds=MAX_TAKE_SECONDS)
        except AudioError as error:
            report.left_out.append(str(error))
            continue
        take = studier.take(path, audio)
        if screening.is_silent(audio, take):
            report.left_out.append(f"{path} {screening.SILENT}. Record it again.")
        else:
            heard[take] = audio
    # By sound and not by name, so that the same takes in another format fall into the same folds.
    heard = dict(sorted(heard.items(), key=lambda item: zlib.crc32(item[1].tobytes())))
    faults = {}
    for take, audio in heard.items():
        if screening.is_clipped(audio):
            faults[take] = screening.CLIPPED
        elif screening.is_cut_off(audio, take, [other for other in heard if other is not take]):
            faults[take] = screening.CUT_OFF
    # Flawed takes still beat none.
    sound = [take for take in heard if take not in faults]
    notes, remedy = (
        (report.left_out, "Record it again.") if sound else (report.warnings, "It is used for want of better.")
    )
    notes += [f"{take.path} {fault}. {remedy}" for take, fault in faults.items()]
    used = sound or list(heard)
    weights = recency([take.path for take in used]).clip(_LEAST_WEIGHT)
    return [replace(studier.with_copies(t, heard[t], copies), weight=w) for t, w in zip(used, weights, strict=True)]
