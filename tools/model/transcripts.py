"""Aligns a read sentence with its words."""

from collections.abc import Sequence

import numpy as np

from device.features.frontend import Frames
from trainer.augmentation.halting import OUTSIDE
from trainer.hmm.mixtures import Indices, any_of
from trainer.hmm.trellis import Graph, viterbi
from trainer.hmm.tying import SILENCE
from trainer.models.base import BaseModel, Pronunciation

_SKIP = -10


def aligned(words: Sequence[Pronunciation], frames: Frames, base: BaseModel) -> tuple[Indices, Indices]:
    """Return each frame's state (T,), and its place in `words` or OUTSIDE (T,)."""
    pieces = [np.array([SILENCE])]
    for word in words:
        pieces += [word.states, pieces[0]]
    states, owners = np.concatenate(pieces), np.repeat(np.arange(len(pieces)), list(map(len, pieces)))
    scores = base.mixtures.scores(points := base.projection(frames))
    scores[:, SILENCE] = any_of(base.quiet).scores(points)[:, 0]
    path = viterbi(Graph.chain(states, states == SILENCE, skip=_SKIP), scores)[1]
    return states[path], np.where(owners[path] % 2, owners[path] // 2, OUTSIDE)
