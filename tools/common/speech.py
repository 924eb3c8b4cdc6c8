"""Real speech for the measuring scripts."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from device.audio.format import Audio
from device.storage import write_atomically
from trainer.corpora.manifest import Recording, read_manifest
from trainer.profile.decoding import read_recording

# The other groups are no ordinary speech, or share their words with the test corpora.
BASE_MODEL_GROUPS = ("commands", "learners", "noise", "sounds", "talk")


def subfolder(corpora: Path, name: str) -> Path:
    """The train or eval folder of CORPORA, which may also be that folder itself."""
    return corpora / name if (corpora / name).is_dir() else corpora


def load(recording: Recording) -> Audio:
    return read_recording(recording.path, max_seconds=3600)


def by_speaker(manifest: Path) -> list[dict[str, list[Recording]]]:
    """For each speaker, the takes of each word."""
    voices: dict[str, dict[str, list[Recording]]] = defaultdict(lambda: defaultdict(list))
    for recording in read_manifest(manifest):
        voices[recording.speaker][recording.text].append(recording)
    return [voices[speaker] for speaker in sorted(voices)]


def write_manifest(path: Path, rows: Iterable[tuple[str, str, str]]) -> None:
    """Each row is a recording's path, speaker and text."""
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows([("path", "speaker", "text"), *rows])
    write_atomically(path, text.getvalue().encode())
