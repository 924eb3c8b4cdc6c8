"""The sentences that a profile speaks: a caregiver's recording of each, or else a synthetic voice."""

import contextlib
from pathlib import Path

import numpy as np

from device.audio.format import RATE, Audio
from device.control.wording import sentences
from device.storage import write_atomically
from firmware_bridge.errors import SaygoError
from trainer.profile.decoding import read_recording
from trainer.profile.folder import Profile, fingerprint
from trainer.recording.recording import as_wav
from trainer.settings.settings import folder_name, match_key
from trainer.settings.table import ProfileError
from trainer.speaking.synthesis import Synthesiser

MAX_SENTENCE_SECONDS = 20
_FOLDER = "voice"
_PEAK, _EDGE = 0.9, 0.02  # Of full scale; of the peak, under which the ends are trimmed.
_MARGIN = RATE // 20


def recording_of(profile: Profile, sentence: str) -> Path:
    """Where a caregiver's recording of the sentence is, or would be."""
    return profile.path / _FOLDER / f"{folder_name(sentence)}.wav"


def find_sentence(profile: Profile, text: str) -> str:
    for sentence in sentences(profile.settings.control):
        if match_key(sentence).rstrip(".?!") == match_key(text).rstrip(".?!"):
            return sentence
    raise ProfileError(f"The profile never says {text!r}. `saygo voice` with no sentence lists what it does say.")


def store_recording(profile: Profile, sentence: str, audio: Audio) -> None:
    """An earlier recording of it is kept beside the new one."""
    content, path = as_wav(_tidied(audio, sentence)), recording_of(profile, sentence)
    path.parent.mkdir(exist_ok=True)
    if path.exists():
        write_atomically(path.with_suffix(f".{fingerprint(path.read_bytes())}.wav"), path.read_bytes())
    write_atomically(path, content)


def rendered(profile: Profile, sentence: str, synthesiser: Synthesiser | None = None) -> Audio:
    """The sentence as samples (N,): its recording if it has one, and otherwise in the profile's voice."""
    if (path := recording_of(profile, sentence)).exists():
        return read_recording(path, max_seconds=MAX_SENTENCE_SECONDS)
    return synthetic(profile, sentence, synthesiser or Synthesiser(profile.settings, profile.path))


def synthetic(profile: Profile, sentence: str, synthesiser: Synthesiser) -> Audio:
    """A synthesiser differs a little each time, and may need the internet, so what it gives is kept."""
    if not (path := _kept(profile, sentence, synthesiser.wanted_voice(sentence))).exists():
        path = _kept(profile, sentence, synthesiser.voice(sentence))
    if not path.exists():
        audio = _tidied(synthesiser.speak(sentence), sentence)
        with contextlib.suppress(OSError, SaygoError):
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, as_wav(audio))
        if not path.exists():
            return audio
    return read_recording(path, max_seconds=MAX_SENTENCE_SECONDS)


def _kept(profile: Profile, sentence: str, voice: str) -> Path:
    return profile.path / _FOLDER / "synthetic" / f"{fingerprint(f'{voice} {sentence}'.encode())}.wav"


def _tidied(audio: Audio, sentence: str) -> Audio:
    """Trimmed of silence, and as loud as it can be."""
    if (peak := np.abs(audio).max(initial=0)) < 1e-3:
        raise ProfileError(f"The sound for {sentence!r} is silent. Record it, or write it in the voice's language.")
    first, last = np.flatnonzero(np.abs(audio) > _EDGE * peak)[[0, -1]]
    if last - first > (MAX_SENTENCE_SECONDS - 1) * RATE:
        raise ProfileError(f"{sentence!r} takes over {MAX_SENTENCE_SECONDS - 1} s to say. Shorten it.")
    return audio[max(first - _MARGIN, 0) : last + _MARGIN] * np.float32(_PEAK / peak)
