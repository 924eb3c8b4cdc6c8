"""Simulated ways to say a word, and what a microphone does to it."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from device.audio.format import Audio
from device.features.filterbank import HOP
from trainer.augmentation.surroundings import colour, telephone
from trainer.augmentation.variation import Variation, speech_level

PLAIN = Variation(pitch_spread=0.01, retimed=0.2, tempo=(0.75, 1.3), slurred=0)
SLURRED = Variation(pitch_spread=0.03, retimed=1, tempo=(1.2, 2.4), slurred=1, severity=1.3)
WHISPERED = replace(PLAIN, whispered=True, slurred=0.5, severity=0.8)
SLOW = replace(PLAIN, retimed=1, tempo=(1.8, 3))
UPSET = replace(PLAIN, retimed=0.8, tempo=(0.65, 1.6), slurred=0.4, severity=0.6, effort=(0.2, 1))
WEARY = replace(PLAIN, retimed=0.8, tempo=(0.9, 1.7), slurred=0.7, severity=0.7, effort=(-0.4, 0))
ANOTHER_DAY = replace(PLAIN, retimed=0.6, slurred=0.3, severity=0.4, effort=(-0.2, 0.3))
BLOCKED, HELD = replace(PLAIN, blocked=(15, 110)), replace(PLAIN, held=(30, 130))
SPELLED_OUT = replace(BLOCKED, retimed=1, tempo=(1.2, 2.2), blocked=(10, 60))
CALLED_OUT = replace(UPSET, held=(8, 60))


def overloaded(audio: Audio, rng: np.random.Generator) -> Audio:
    """As from a microphone that a shout drives far past its limit."""
    limit = speech_level(audio) * 10 ** rng.uniform(-1, 0.1)
    return audio.clip(-limit, limit)


def by_another_microphone(audio: Audio, rng: np.random.Generator) -> Audio:
    """Strongly coloured, and perhaps narrow, or behind a noise gate that takes the faint sounds."""
    audio = colour(audio, rng, spread_db=rng.uniform(3, 8), tilt_db=rng.normal(0, 6))
    if rng.random() < 0.3:
        audio = telephone(audio)
    if rng.random() < 0.5:
        power = np.maximum(ndimage.uniform_filter1d(np.square(audio), 3 * HOP), 0)
        audio = audio * power / (power + speech_level(audio) ** 2 * 10 ** rng.uniform(-2.8, -1.3))
    return audio.astype(np.float32)
