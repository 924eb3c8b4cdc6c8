"""Speaker-dependent whole-word models, learned from the takes alone."""

from collections.abc import Sequence

import numpy as np

from trainer.adaptation.alignment import Aligned, align, evenly, gather
from trainer.adaptation.takes import Take
from trainer.hmm.mixtures import Indices, Mixtures, Reals
from trainer.hmm.projection import Projection

SECONDS_PER_STATE = 0.045
_STATES = (4, 100)
_PASSES = 3
_MOST_SEEDS = 4


def segment(takes: Sequence[Take], projection: Projection, frame_seconds: float) -> Aligned:
    """Divide the takes among a new chain's nodes. Each of a few takes seeds a try, and the best fit wins."""
    words = [projection(take.frames[take.span]) for take in takes]
    seconds = np.median([len(word) for word in words]) * frame_seconds
    count = min(int(np.clip(round(seconds / SECONDS_PER_STATE), *_STATES)), max(map(len, words)))
    tries = []
    for seed in [word for word in words if len(word) >= count][:_MOST_SEEDS]:
        means = node_means(seed, evenly(len(seed), count), count)
        for _ in range(_PASSES):
            chain = Mixtures.single(means, np.ones(means.shape[1]))
            totals, paths = zip(*(align(chain, word) for word in words), strict=True)
            means = node_means(np.concatenate(words), np.concatenate(paths), count)
        tries.append((sum(totals), paths))
    paths = max(tries, key=lambda attempt: attempt[0])[1]
    visited = np.unique(np.concatenate(paths))
    return gather(takes, [np.searchsorted(visited, path) for path in paths])


def node_means(points: Reals, nodes: Indices, count: int, shares: Reals | float = 1.0) -> Reals:
    members = ((nodes == np.arange(count)[:, None]) * shares).astype(points.dtype)
    return members @ points / np.maximum(members.sum(axis=1, keepdims=True), 1e-6)
