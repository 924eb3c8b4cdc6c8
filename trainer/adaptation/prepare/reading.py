"""Reads recordings as features, leaving out those that would do harm."""

import zlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from device.audio.format import Audio
from device.errors import AudioError
from device.features.cues import Features
from trainer.adaptation.prepare.cached_extractor import CachedExtractor
from trainer.adaptation.prepare.training_set import Findings
from trainer.features import quality
from trainer.features.parallel import in_parallel
from trainer.features.takes import Take
from trainer.profile.decoding import read_recording
from trainer.profile.folder import MAX_IGNORED_SECONDS, MAX_TAKE_SECONDS, Profile, is_confirmed, recency

Decoded = Mapping[Path, Audio | AudioError]  # each recording's sound, or why it has none

_LEAST_WEIGHT = 0.3  # Old takes still show how the voice varies.
_CONFIRMED_WEIGHT = 0.5  # Nobody has listened to such a take.


def decode(paths: Iterable[Path]) -> Decoded:
    return {path: _read(path, MAX_TAKE_SECONDS) for path in paths}


def usable_takes(decoded: Decoded, extractor: CachedExtractor, findings: Findings) -> list[Take]:
    """Turn one word's recordings into weighted Takes with no copies yet; note faulty ones in `findings`."""
    heard = {}
    for path, audio in decoded.items():
        if isinstance(audio, AudioError):
            findings.left_out.append(str(audio))
            continue
        take = extractor.take(path, audio)
        if quality.is_silent(audio, take):
            findings.left_out.append(f"{path} {quality.SILENT}. Record it again.")
        else:
            heard[take] = audio
    # By sound and not by name, so that the same takes in another format fall into the same folds.
    heard = dict(sorted(heard.items(), key=lambda item: zlib.crc32(item[1].tobytes())))
    faults = {}
    for take, audio in heard.items():
        if quality.is_clipped(audio):
            faults[take] = quality.CLIPPED
        elif quality.is_cut_off(audio, take, [other for other in heard if other is not take]):
            faults[take] = quality.CUT_OFF
    # Flawed takes still beat none.
    sound = [take for take in heard if take not in faults]
    notes, remedy = (
        (findings.left_out, "Record it again.") if sound else (findings.warnings, "It is used for want of better.")
    )
    notes += [f"{take.path} {fault}. {remedy}" for take, fault in faults.items()]
    used = sound or list(heard)
    recorded = [take.path for take in used if not is_confirmed(take.path)]
    weights = dict(zip(recorded, recency(recorded).clip(_LEAST_WEIGHT), strict=True))
    return [replace(take, weight=weights.get(take.path, _CONFIRMED_WEIGHT)) for take in used]


def sounds_to_ignore(profile: Profile, extractor: CachedExtractor, findings: Findings) -> list[Features]:
    """Read the features of the recordings that must trigger no command."""

    def features(path: Path) -> Features | AudioError:
        audio = _read(path, MAX_IGNORED_SECONDS)
        return audio if isinstance(audio, AudioError) else extractor.features(path, audio)

    read = list(in_parallel(features, profile.ignored()))
    findings.left_out += [str(each) for each in read if isinstance(each, AudioError)]
    return [each for each in read if isinstance(each, Features)]


def _read(path: Path, max_seconds: float) -> Audio | AudioError:
    try:
        return read_recording(path, max_seconds=max_seconds)
    except AudioError as error:
        return error
