"""Integer projection of frames, and integer log likelihoods of every state."""

import numpy as np
from numpy.typing import NDArray

from device.features.frontend import Frames
from device.jit import compiled
from device.model.tables import DISTANCE_SHIFT, Tables

Scores = NDArray[np.int32]


def score(tables: Tables, frames: Frames) -> Scores:
    """(time, states) scores of each state's best Gaussian, SCORE_PER_NAT to the nat, within +-2**24."""
    if frames.dtype != np.int16 or frames.shape[1:] != tables.projection.shape[1:]:
        raise ValueError(f"Got {frames.dtype} frames {frames.shape}; pass int16 to fit {tables.projection.shape}.")
    return _score(
        np.ascontiguousarray(frames),
        tables.projection,
        tables.offsets,
        tables.shift,
        tables.means,
        tables.precisions,
        tables.peaks,
        tables.state_ends,
    )


@compiled
def _score(
    frames: Frames,
    projection: np.ndarray,
    offsets: np.ndarray,
    shift: np.ndarray,
    means: np.ndarray,
    precisions: np.ndarray,
    peaks: np.ndarray,
    state_ends: np.ndarray,
) -> Scores:
    # The casts hold numba to 32 bits, where it would widen to 64 and halve the vector's lanes.
    scores = np.empty((len(frames), len(state_ends)), np.int32)
    point = np.empty(len(offsets), np.int16)
    gaussians = np.empty(len(peaks), np.int32)
    for t in range(len(frames)):
        for d in range(len(point)):
            total = np.int32(0)
            for k in range(frames.shape[1]):
                total = np.int32(total + np.int32(projection[d, k]) * np.int32(frames[t, k]))
            point[d] = min(max((total + offsets[d]) >> shift[0], -127), 127)
        for g in range(len(peaks)):
            distance = np.int32(0)
            for d in range(len(point)):
                gap = np.int32(np.int16(point[d] - means[g, d]))
                distance = np.int32(distance + gap * gap * np.int32(precisions[g, d]))
            gaussians[g] = peaks[g] - (distance >> DISTANCE_SHIFT)
        first = 0
        for state in range(len(state_ends)):
            best = gaussians[first]
            for g in range(first + 1, state_ends[state]):
                best = max(best, gaussians[g])
            scores[t, state] = best
            first = state_ends[state]
    return scores
