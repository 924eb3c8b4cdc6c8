"""Halting speech: a block, a breath or a held sound inside a word.

Each takes audio (hops * HOP,) and returns the new audio, and each new hop's source hop or OUTSIDE.
"""

import numpy as np

from device.audio.format import Audio
from trainer.augmentation.surroundings import colour
from trainer.augmentation.tempo import HOP, retime

OUTSIDE = -1
_BREATH_SHARE = 0.4
_FADE = np.linspace(0, 1, HOP, dtype=np.float32)


def block(audio: Audio, rng: np.random.Generator, *, hops: int) -> tuple[Audio, np.ndarray]:
    """Put silence or a breath of so many hops into the word, most often at a faint moment."""
    pieces = audio.reshape(-1, HOP).copy()
    powers = np.square(pieces).mean(axis=1)
    first, last = np.flatnonzero(powers >= powers.max() / 100)[[0, -1]]
    place = first + int((last - first) * rng.uniform(0.25, 0.6))
    cut = place + int(powers[place : place + 1 + (last - first) // rng.choice((4, 20))].argmin())
    pieces[cut - 1] *= _FADE[::-1]
    pieces[cut] *= _FADE
    gap = np.zeros(hops * HOP, np.float32)
    if rng.random() < _BREATH_SHARE:
        hiss = colour(rng.standard_normal(len(gap), np.float32), rng, spread_db=6, tilt_db=-8)
        gap += hiss / hiss.std() * np.hanning(len(gap)) * np.sqrt(powers.max()) * 10 ** rng.uniform(-1.8, -0.8)
    return np.insert(pieces.ravel(), cut * HOP, gap), np.insert(np.arange(len(pieces)), cut, np.full(hops, OUTSIDE))


def hold(audio: Audio, rng: np.random.Generator, *, hops: int) -> tuple[Audio, np.ndarray]:
    """Draw out one of the word's louder sounds by so many hops."""
    chances = np.square(audio.reshape(-1, HOP), dtype=float).mean(axis=1) ** 1.5 + 1e-30
    place, stretch = rng.choice(len(chances), p=chances / chances.sum()), np.ones(len(chances))
    sound = stretch[max(place - 3, 0) : place + rng.integers(2, 6)]
    sound += hops / len(sound)
    return retime(audio, stretch)
