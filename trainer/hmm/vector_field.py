"""Vector field smoothing: a Gaussian that was never heard moves as its neighbours that were heard did.

The field is fitted by Gaussian process regression, so far from all that was heard nothing moves. One MLLR transform
has no such limit, and from a few words it carries other sounds to the wrong place.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from trainer.hmm.mixtures import Indices, Mixtures, Statistics

_PRIOR_FRAMES = 3.0
_SAME_PHONE = 0.1  # Added to the likeness of two Gaussians, since a substitution moves a phone in every context.
_LEAST_FRAMES = 0.05


def smoothed_update(model: Mixtures, stats: Statistics, phones: Indices) -> Mixtures:
    """Shift every mean by the smoothed field. `phones` (S,) numbers each state's phone."""
    size = model.means.shape[2]
    means, counts = model.means.reshape(-1, size), stats.counts.ravel()
    phones, heard = np.repeat(phones, model.means.shape[1]), counts > _LEAST_FRAMES
    shifts = stats.sums.reshape(-1, size)[heard] / counts[heard, None] - means[heard]
    usual_distance = 2 * means[model.weights.ravel() > 0].var(axis=0).sum()
    likeness = np.exp(-cdist(means, means[heard], "sqeuclidean") / usual_distance)
    likeness += _SAME_PHONE * (phones[:, None] == phones[heard])
    field = likeness @ np.linalg.solve(likeness[heard] + np.diag(_PRIOR_FRAMES / counts[heard]), shifts)
    return replace(model, means=model.means + field.reshape(model.means.shape))
