"""How alike two recordings sound, with no model of either."""

import functools
import threading

import numpy as np

from device.audio.format import Audio
from device.jit import compiled
from trainer.adaptation.takes import Studier
from trainer.base_model import BaseModel

ALIKE = 0.5  # Repeats of a word mostly score above this, and different words below.
_lock = threading.Lock()


@functools.cache
def _studier() -> Studier:
    return Studier(BaseModel.load())


def outline(audio: Audio) -> np.ndarray:
    """The word's frames, at unit length."""
    with _lock:
        points = _studier().word(audio)
    return points / (np.linalg.norm(points, axis=1, keepdims=True) + 1e-9)


def likeness(first: np.ndarray, second: np.ndarray) -> float:
    """The mean cosine between two outlines, warped in time to fit each other."""
    return _best_path(first @ second.T) / (len(first) + len(second))


@compiled
def _best_path(cosines: np.ndarray) -> float:
    totals = np.full((len(cosines) + 1, cosines.shape[1] + 1), -1e9)
    totals[0, 0] = 0
    for n in range(len(cosines)):
        for m in range(cosines.shape[1]):
            totals[n + 1, m + 1] = cosines[n, m] + max(totals[n, m] + cosines[n, m], totals[n, m + 1], totals[n + 1, m])
    return totals[-1, -1]
