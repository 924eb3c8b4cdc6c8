"""Audio from files and from standard input."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile
import soxr

from device.audio.format import BLOCK, RATE, Audio
from device.errors import AudioError

_RATES = range(4000, 384001)
_READ_SECONDS = 4
_LOUDEST = 8.0  # Float files may pass full scale, but not without bound.


def read_clip(path: Path, *, max_seconds: float) -> Audio:
    """Read a whole recording, refusing one longer than `max_seconds` as soon as that shows."""
    pieces, length = [], 0
    for piece in _decode(path):
        pieces.append(piece)
        length += len(piece)
        if length > max_seconds * RATE:
            raise AudioError(f"{path} is longer than {max_seconds:g} s. Cut it into shorter recordings.")
    return np.concatenate(pieces)


def file_blocks(path: Path) -> Iterator[Audio]:
    """Read a recording of any length in blocks no longer than the microphone's."""
    for piece in _decode(path):
        for start in range(0, len(piece), BLOCK):
            yield piece[start : start + BLOCK]


def pipe_blocks(pipe: int) -> Iterator[Audio]:
    """Read raw 16 kHz mono 16-bit little-endian samples from a file descriptor, as they arrive."""
    held = b""
    while arrived := os.read(pipe, 2 * BLOCK):  # Unbuffered, since a thread left waiting on a buffer spoils the exit.
        held += arrived
        count = len(held) // 2
        yield np.frombuffer(held, "<i2", count).astype(np.float32) / np.float32(32768)
        held = held[2 * count :]


def _decode(path: Path) -> Iterator[Audio]:
    try:
        with path.open("rb") as handle, soundfile.SoundFile(handle.fileno(), closefd=False) as file:
            yield from _mono_pieces(path, file)
    except OSError as error:
        raise AudioError(f"Cannot open {path}: {error.strerror}. Check the file's name.") from error
    except soundfile.SoundFileError as error:
        cause = "is empty" if path.stat().st_size == 0 else "is damaged or is not audio"
        raise AudioError(f"{path} {cause}. Record it again, or save it as WAV or FLAC.") from error


def _mono_pieces(path: Path, file: soundfile.SoundFile) -> Iterator[Audio]:
    if file.samplerate not in _RATES:
        raise AudioError(f"{path} is sampled at {file.samplerate} Hz. Save it at 8 to 96 kHz.")
    resampler = soxr.ResampleStream(file.samplerate, RATE, 1) if file.samplerate != RATE else None
    empty = True
    while len(channels := file.read(_READ_SECONDS * file.samplerate, "float32", always_2d=True)):
        empty = False
        mono = np.nan_to_num(channels, copy=False).clip(-_LOUDEST, _LOUDEST).mean(axis=1)
        yield resampler.resample_chunk(mono) if resampler else mono
    if empty:
        raise AudioError(f"{path} holds no samples. Record it again.")
    if resampler:
        yield resampler.resample_chunk(np.zeros(0, np.float32), last=True)
