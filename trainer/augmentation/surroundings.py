"""Simulated rooms, noises and microphones."""

from collections.abc import Sequence

import numpy as np
from scipy import fft, signal

from device.audio.format import RATE, Audio
from trainer.augmentation.tempo import drift

_PITCHES = np.log([40, 120, 300, 700, 1500, 3000, 8000])


def reverberate(audio: Audio, rng: np.random.Generator) -> Audio:
    """A room of 0.1 to 0.9 s, heard from close by or from across it."""
    seconds = rng.uniform(0.1, 0.9)
    times = np.arange(int(seconds * RATE * 0.7), dtype=np.float32) / RATE
    tail = rng.standard_normal(len(times), np.float32)
    dull = signal.lfilter([0.4], [1, -0.6], tail)
    treble_dies = rng.uniform(1, 1.8)
    response = dull * 1000 ** (-times / seconds) + (tail - dull) * 1000 ** (-times * treble_dies / seconds)
    response[: rng.integers(20, 200)] = 0
    response[rng.integers(30, 600, 5)] += rng.normal(0, 4, 5)  # Early reflections.
    response *= 10 ** (rng.uniform(-12, 3) / 20) / np.linalg.norm(response)
    response[0] = 1
    return signal.fftconvolve(audio, (response / np.linalg.norm(response)).astype(np.float32))[: len(audio)]


def colour(audio: Audio, rng: np.random.Generator, *, spread_db: float, tilt_db: float = 0) -> Audio:
    """Filter by a random smooth curve that rises `tilt_db` from the lowest pitch to the highest."""
    size = fft.next_fast_len(len(audio) + 256, real=True)
    decibels = rng.normal(0, spread_db, len(_PITCHES)) + tilt_db * np.linspace(-0.5, 0.5, len(_PITCHES))
    gains = np.interp(fft.rfftfreq(size, 1 / RATE), np.exp(_PITCHES), 10 ** (decibels / 20))
    return fft.irfft(fft.rfft(audio, size) * gains.astype(np.float32), size)[: len(audio)]


def telephone(audio: Audio) -> Audio:
    """The band of an 8 kHz headset."""
    return signal.sosfilt(_TELEPHONE, audio).astype(np.float32)


_TELEPHONE = signal.cheby1(4, 1, (200, 3500), "bandpass", fs=RATE, output="sos")


def noise(length: int, rng: np.random.Generator, recorded: Sequence[np.ndarray] = ()) -> Audio:
    """One or two noises at unit power: stretches of `recorded`, or synthetic ones."""
    total = np.zeros(length, np.float32)
    for weight in (1.0, rng.uniform(0, 1))[: rng.integers(1, 3)]:
        if recorded and rng.random() < 0.55:
            track = recorded[rng.integers(len(recorded))]
            start = rng.integers(max(len(track) - length, 1))
            sound = colour(np.resize(track[start : start + length], length).astype(np.float32), rng, spread_db=4)
        else:
            sound = (_hiss, _hiss, _hum, _clatter, _clatter, _beeps)[rng.integers(6)](length, rng)
        total += np.float32(weight / (sound.std() + 1e-9)) * sound
    return total / np.float32(total.std() + 1e-9)


def _hiss(length: int, rng: np.random.Generator) -> Audio:
    sound = colour(rng.standard_normal(length, np.float32), rng, spread_db=5, tilt_db=rng.uniform(-45, 10))
    swell = np.exp(rng.uniform(0, 0.5) * drift(rng, length, every=rng.uniform(800, 8000)))
    return sound * swell.astype(np.float32)


def _hum(length: int, rng: np.random.Generator) -> Audio:
    """Mains or a motor: one random cycle, repeated."""
    cycle = colour(rng.standard_normal(rng.integers(60, 330), np.float32), rng, spread_db=8, tilt_db=-30)
    rumble = _hiss(length, rng)
    return np.resize(cycle / cycle.std(), length) + rumble * np.float32(rng.uniform(0, 0.7) / rumble.std())


def _clatter(length: int, rng: np.random.Generator) -> Audio:
    """Knocks and rings over a steady floor."""
    floor = _hiss(length, rng)
    sound = floor * np.float32(rng.uniform(0.02, 0.4) / floor.std())
    for start in rng.integers(0, length, 1 + rng.poisson(3 * length / RATE)):
        decay = rng.uniform(80, 1200)
        times = np.arange(min(int(5 * decay), length - start), dtype=np.float32)
        ring = np.sin(rng.uniform(0.1, 1.6, (3, 1)).astype(np.float32) * times).sum(axis=0) * rng.random()
        knock = rng.standard_normal(len(times), np.float32) * np.exp(-times / rng.uniform(40, 500))
        sound[start : start + len(times)] += rng.lognormal(0, 0.7) * (ring * np.exp(-times / decay) + knock)
    return sound


def _beeps(length: int, rng: np.random.Generator) -> Audio:
    """Alarms, chimes and appliances."""
    sound = rng.standard_normal(length, np.float32) * np.float32(10 ** rng.uniform(-3, -1))
    start = int(rng.integers(length // 3 + 1))
    while start < length:
        times = np.arange(min(rng.integers(1000, 9000), length - start), dtype=np.float32)
        phase = times * np.float32(2 * np.pi * np.exp(rng.uniform(5.5, 8.1)) / RATE)
        tone = np.tanh(np.sin(phase) * rng.uniform(0.1, 4)) * np.exp(-times * rng.choice([0, 4e-4]))
        sound[start : start + len(times)] += tone
        start += len(times) + int(rng.integers(4000))
    return sound
