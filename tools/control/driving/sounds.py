"""Simulated sounds of a user in distress, and of the room that they are in."""

import functools
from pathlib import Path

import numpy as np
from scipy import ndimage, signal

from device.audio.format import RATE, Audio
from tools.common.speech import load
from trainer.corpora.manifest import read_manifest

LEVEL = 0.05  # of the user's commands
HISS = 2e-4  # a microphone's own noise, 48 dB below the commands
CRIES = ("moan", "cry", "breathy cry", "swell")
_ROOM_SECONDS = 300
_SWELL_DB = 35


def power_of(audio: Audio, seconds: float = 0.02) -> np.ndarray:
    return ndimage.uniform_filter1d(audio.astype(float) ** 2, round(seconds * RATE))


def level_of(audio: Audio) -> float:
    """The root mean square of the parts within 20 dB of the peak."""
    power = power_of(audio)
    return float(np.sqrt(power[power > power.max() / 100].mean()))


def onset_of(audio: Audio) -> int:
    """The first sample within 20 dB of the peak."""
    power = power_of(audio)
    return int(np.argmax(power > power.max() / 100))


def at_level(audio: np.ndarray, level: float) -> Audio:
    return (audio * level / level_of(audio)).astype(np.float32)


def quieter(audio: Audio, down_db: float) -> Audio:
    return audio * np.float32(10 ** (-down_db / 20))


def hiss(rng: np.random.Generator, samples: int) -> Audio:
    return HISS * rng.standard_normal(samples, np.float32)


def cry(kind: str, rng: np.random.Generator) -> Audio:
    """One of `CRIES`, with a random pitch, vowel and length, as loud as the user's commands."""
    seconds = rng.uniform(*{"moan": (0.5, 1.5), "swell": (1.5, 3)}.get(kind, (0.2, 0.8)))
    times = np.arange(round(seconds * RATE)) / RATE
    pitch = rng.uniform(*((90, 220) if kind == "moan" else (180, 480)))
    hz = pitch * (1 + rng.uniform(-0.2, 0.2) * times / seconds + 0.02 * np.sin(2 * np.pi * rng.uniform(4, 7) * times))
    voice = signal.lfilter([1], [1, -0.9], signal.sawtooth(2 * np.pi * np.cumsum(hz) / RATE))
    breathiness = rng.uniform(1, 5) if kind == "breathy cry" else 0.02
    source = voice / voice.std() + breathiness * rng.standard_normal(len(times))
    formants = (rng.uniform(300, 850), rng.uniform(900, 2000), rng.uniform(2300, 3100))
    sound = np.sum([signal.lfilter(*signal.iirpeak(formant, 5, fs=RATE), source) for formant in formants], axis=0)
    envelope = np.minimum(np.minimum(times / rng.uniform(0.01, 0.08), (seconds - times) / 0.05), 1)
    if kind == "swell":
        envelope *= 10 ** (_SWELL_DB * (times / seconds - 1) / 20)
    return at_level(sound * envelope, LEVEL)


@functools.cache
def room_sound(corpus: Path, kind: str, seed: int = 0, seconds: int = _ROOM_SECONDS) -> Audio:
    """One sound, as loud as the user: talk, which is real, or a simulated ventilator, music, motor or fan."""
    rng, times = np.random.default_rng(seed), np.arange(seconds * RATE) / RATE
    noise = rng.standard_normal(len(times))
    if kind == "talk":
        clips, echo = read_manifest(corpus / "talk.csv"), load(read_manifest(corpus / "rooms.csv")[0])
        pieces = [signal.oaconvolve(load(clips[n]), echo) for n in rng.permutation(len(clips))[:60]]
        return np.concatenate([at_level(piece, LEVEL) for piece in pieces])
    if kind == "ventilator":  # A breath in, the click of a valve, and a softer breath out.
        phase = times % 4
        breath = np.interp(phase, (0, 0.08, 1.1, 1.2, 1.3, 1.35, 2.6, 4), (0.03, 1, 0.8, 0.03, 0.03, 0.5, 0.03, 0.03))
        sound = breath * signal.lfilter(*signal.butter(2, (300, 3500), "bandpass", fs=RATE), noise)
        sound += noise * (np.abs(phase - 1.25) < 0.004)
    elif kind == "music":  # A plucked tune, a bass line and a drum.
        sound = 0.5 * noise * np.exp(-40 * (times % 0.5))
        for beat, root in ((0.25, 330), (1.0, 82)):
            hz = root * 2 ** (rng.choice([0, 2, 4, 7, 9, 12], len(times) // 1000)[(times / beat).astype(int)] / 12)
            pluck = np.exp(-2 * (times % beat) / beat) * np.minimum(times % beat / 0.005, 1)
            sound += pluck * sum(np.sin(2 * np.pi * n * hz * times) / n for n in range(1, 7))
    elif kind == "motor":  # Whine, gear noise and rumble, wavering a little.
        whine = signal.sawtooth(2 * np.pi * 170 * times + 2 * np.sin(2 * np.pi * 1.3 * times))
        sound = (whine + signal.lfilter([0.4], [1, -0.9], noise)) * (1 + 0.1 * np.sin(2 * np.pi * 7 * times))
    else:
        sound = signal.lfilter([1], [1, -0.95], noise) + 0.8 * np.sin(2 * np.pi * 100 * times)
    return at_level(sound, LEVEL)
