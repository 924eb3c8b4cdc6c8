"""Writes the listed subset of each source as 16 kHz mono audio, with a manifest for each group."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import scipy.io
import soundfile
import soxr

from device.audio.format import RATE
from device.storage import write_atomically
from firmware_bridge.errors import SaygoError
from tools.common.speech import write_manifest
from tools.corpora.archives import Archive, fetch
from tools.corpora.recipes import SOURCES, Clip

_ROOM_PEAK, _ROOM_LEAD = 0.9, 40  # A room's response keeps so many samples before its peak, and a second in all.

Subsets = Mapping[str, Sequence[str]]  # For each group, the names of its recordings.


def shipped_subsets() -> Subsets:
    """What the shipped model was trained on."""
    return {path.stem: path.read_text().split() for path in sorted(Path(__file__).with_name("subsets").glob("*.txt"))}


def prepare(folder: Path, downloads: Path, subsets: Subsets) -> None:
    """Recordings that are already in `folder` stay, and so do the archives in `downloads`."""
    lacking = {(group, name) for group, names in subsets.items() for name in names}
    found: dict[tuple[str, str], Clip] = {}
    for file_name, (url, recipe) in SOURCES.items():
        if not (path := downloads / file_name).exists():
            print(f"Fetching {url}", flush=True)
            fetch(url, path)
        archive = Archive(path)
        clips = {(clip.group, clip.name): clip for clip in recipe(archive) if (clip.group, clip.name) in lacking}
        unwritten = {clip.member: clip for clip in clips.values() if not (folder / path_of(clip)).exists()}
        for member, content in archive.read(unwritten):
            (target := folder / path_of(unwritten[member])).parent.mkdir(parents=True, exist_ok=True)
            write_atomically(target, _encoded(unwritten[member], content))
        found |= clips
        lacking -= set(clips)
        print(f"{file_name}: {len(clips)} recordings", flush=True)
    if lacking:
        raise SaygoError(
            f"The sources lack {len(lacking)} listed recordings, such as {'/'.join(min(lacking))}, so no manifest was "
            "written. A source may have changed its layout: mend its recipe, or take those names out of subsets/."
        )
    for group, names in subsets.items():
        listed = [found[group, name] for name in names]
        write_manifest(folder / f"{group}.csv", [(path_of(clip), clip.speaker, clip.text) for clip in listed])


def path_of(clip: Clip) -> str:
    return f"{clip.group}/{clip.name}.{'flac' if clip.group == 'rooms' else 'opus'}"


def _encoded(clip: Clip, content: bytes) -> bytes:
    audio, encoded = _decoded(clip, content), io.BytesIO()
    if clip.group == "rooms":
        response = audio[max(int(np.abs(audio).argmax()) - _ROOM_LEAD, 0) :][:RATE]
        soundfile.write(encoded, _ROOM_PEAK * response / np.abs(response).max(), RATE, format="FLAC")
    else:
        soundfile.write(encoded, audio.clip(-1, 1), RATE, format="OGG", subtype="OPUS")
    return encoded.getvalue()


def _decoded(clip: Clip, content: bytes) -> np.ndarray:
    """Only the first channel is kept, since a mix of two microphones would colour a room."""
    if clip.member.suffix == ".mat":
        stored = scipy.io.loadmat(io.BytesIO(content), simplify_cells=True)
        return soxr.resample(stored["h_air"], float(stored["air_info"]["fs"]), RATE)
    audio, rate = soundfile.read(io.BytesIO(content), always_2d=True)
    return soxr.resample(audio[:, 0], rate, RATE)
