"""Slurring, whispering, effort and other people's talk, simulated by refiltering short spectra."""

import numpy as np
from scipy import fft, ndimage

from device.audio.format import RATE, Audio
from trainer.augmentation.tempo import HOP, drift, retime

_SIZE, _HOP = 512, 128
_BINS = _SIZE // 2 + 1
_WINDOW = np.hanning(_SIZE + 1)[:-1].astype(np.float32)
_AXIS = np.linspace(0, 1, _BINS)
_ORDERS = np.arange(32)  # Cepstral orders: enough for formants, too few for harmonics.
_BASIS = np.cos(np.pi * _ORDERS[:, None] * _AXIS).astype(np.float32)
_SLOPES = (-np.pi * _ORDERS[:, None] * _AXIS * np.sin(np.pi * _ORDERS[:, None] * _AXIS)).astype(np.float32)
_ANALYSIS = np.linalg.pinv(_BASIS)


def slur(audio: Audio, rng: np.random.Generator, *, severity: float) -> Audio:
    """Simulate slurred speech by formant undershoot, blur, wobble, tremor and breathiness; keep length and energy.

    At `severity` 0 the audio is unchanged; at 1 each effect may reach its strongest.
    """
    spectra = _analyse(audio)
    power, shape = _envelopes(spectra)
    loudness = np.sqrt(power.sum(axis=1, keepdims=True))
    speaking = np.minimum(loudness / (0.03 * loudness.max() + 1e-12), 1)
    undershoot, blur, wobble, tremor, breath = severity * rng.uniform(0.2, 1, 5)

    target = shape.copy()
    neutral = (speaking * shape).sum(axis=0) / (speaking.sum() + 1e-9)
    target[:, 1:] += 0.55 * undershoot * speaking * (neutral - shape)[:, 1:]
    target = ndimage.gaussian_filter1d(target, 0.01 + 4 * blur, axis=0, mode="nearest")
    target[:, 0] += 0.7 * tremor * speaking[:, 0] * drift(rng, len(shape), every=rng.uniform(8, 30))
    shift = (0.06 * wobble * drift(rng, len(shape), every=rng.uniform(10, 40))).astype(np.float32)
    change = (target - shape) @ _BASIS + np.clip(shift[:, None] * (target @ _SLOPES), -1.2, 1.2)

    noisy = (min(0.8 * breath, 0.9) * np.minimum(0.15 + 2.5 * _AXIS, 1)).astype(np.float32)
    spectra = np.sqrt(1 - noisy) * spectra + np.sqrt(2 * noisy) * np.exp(shape @ _BASIS) * _hiss(len(shape), rng)
    result = _synthesise(spectra * np.exp(np.minimum(change, 3)))[: len(audio)]
    return result * np.float32(np.sqrt(np.square(audio).sum() / (np.square(result).sum() + 1e-12)))


def whisper(audio: Audio, rng: np.random.Generator) -> Audio:
    """Simulate a whisper of audio (samples,): the same formants on noise alone, with the lowest of them weak."""
    thin = np.minimum(_AXIS * RATE / 2 / rng.uniform(400, 1600) + 0.02, 1) ** rng.uniform(0.7, 2)
    shape = _envelopes(_analyse(audio))[1]
    return _synthesise(np.exp(shape @ _BASIS) * thin.astype(np.float32) * _hiss(len(shape), rng))[: len(audio)]


def strain(audio: Audio, rng: np.random.Generator, *, effort: float) -> Audio:
    """Simulate a raised voice, up to a shout at `effort` 1, or a weary one below 0. It keeps about its length.

    The pitch moves and wanders, the jaw opens, and the treble and the vowels gain. Each does so by its own amount.
    """
    spectra, hz = _analyse(audio), _AXIS * RATE / 2
    power, shape = _envelopes(spectra)
    pitch, jaw, treble, stress = effort * rng.uniform((0.4, 0, 0.1, 0), 1)
    octaves = 1.4 * pitch + (0.05 + 0.2 * abs(pitch)) * drift(rng, len(shape), every=rng.uniform(15, 50))
    speeds, tract = 2 ** octaves.clip(-0.6, 1.6), np.exp(rng.normal(0.04 * effort, 0.03))
    # Playing faster will raise the formants with the pitch, so they are first moved the other way.
    heard_at = hz * speeds[:, None]
    sources = np.interp(heard_at, (0, 650 * (1 + 0.3 * jaw), 2200 * tract, hz[-1]), (0, 650, 2200, hz[-1]))
    envelopes, loudness = shape @ _BASIS, np.sqrt(power.sum(axis=1, keepdims=True))
    change = np.array([np.interp(source, hz, own) for source, own in zip(sources, envelopes, strict=True)]) - envelopes
    change += 25 / 8.686 * treble * np.interp(heard_at, (250, 1000, 2500, 5000, 8000), (0, 0.55, 1, 0.8, 0.6))
    change += 0.3 * stress * np.log(np.maximum(loudness / (loudness.max() + 1e-12), 0.03))
    reshaped = _synthesise((spectra * np.exp(change) * (heard_at < hz[-1])).astype(np.complex64))[: len(audio)]

    played = np.cumsum(1 / np.interp(np.arange(len(audio)), _HOP * np.arange(len(speeds)) - _HOP, speeds))
    places = np.interp(np.arange(max(int(played[-1]) // HOP, 2) * HOP), played, np.arange(len(audio)))
    result = retime(ndimage.map_coordinates(reshaped, [places]), np.gradient(places)[HOP // 2 :: HOP])[0]
    return result * np.float32(np.sqrt(np.square(audio).sum() / (np.square(result).sum() + 1e-12)))


def babble(length: int, rng: np.random.Generator) -> Audio:
    """Unbroken talk in no language: one voice with wandering formants, in syllables, and a hiss for consonants."""
    pitch = rng.uniform(90, 230) * np.exp(0.15 * drift(rng, length, every=3000))
    pulses = np.diff(np.floor(np.cumsum(pitch / RATE)), prepend=0).astype(np.float32)
    buzz, hz = _analyse(pulses), _AXIS * RATE / 2
    frames = len(buzz)
    formants = np.zeros(buzz.shape)
    for centre, spread, strength in ((480, 0.3, 1), (1500, 0.28, 0.4), (2600, 0.1, 0.2), (3600, 0.05, 0.1)):
        track = centre * np.exp(spread * drift(rng, frames, every=12))
        formants += strength / (1 + ((hz - track[:, None]) / (60 + 0.04 * centre)) ** 2)
    syllables = np.tanh(1.5 * drift(rng, frames, every=11) + 1)[:, None]
    hiss = 0.03 * np.maximum(-syllables, 0) * np.minimum(2 * _AXIS, 1) * _hiss(frames, rng)
    return _synthesise((np.maximum(syllables, 0.05) * formants * buzz + hiss).astype(np.complex64))[:length]


def _envelopes(spectra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each spectrum's smoothed power, and the cepstrum of its formants."""
    power = ndimage.uniform_filter1d(spectra.real**2 + spectra.imag**2, 5, axis=1)
    return power, 0.5 * np.log(np.maximum(power, 1e-7 * power.max() + 1e-12)) @ _ANALYSIS


def _hiss(frames: int, rng: np.random.Generator) -> np.ndarray:
    return rng.standard_normal((frames, 2 * _BINS), np.float32).view(np.complex64)


def _analyse(audio: Audio) -> np.ndarray:
    padded = np.pad(audio, (_SIZE - _HOP, _SIZE))
    return fft.rfft(np.lib.stride_tricks.sliding_window_view(padded, _SIZE)[::_HOP] * _WINDOW)


def _synthesise(spectra: np.ndarray) -> Audio:
    overlap = _SIZE // _HOP
    pieces = (fft.irfft(spectra) * _WINDOW).reshape(len(spectra), overlap, _HOP)
    result = np.zeros((len(spectra) + overlap - 1, _HOP), np.float32)
    for part in range(overlap):
        result[part : part + len(spectra)] += pieces[:, part]
    return result.ravel()[_SIZE - _HOP :] / np.float32(1.5)
