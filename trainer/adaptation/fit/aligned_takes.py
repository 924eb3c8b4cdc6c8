"""Aligns takes with a chain of states, and carries the alignment over to their copies."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trainer.augmentation.halting import OUTSIDE
from trainer.features.copies import PLAIN, TALK
from trainer.features.takes import Take
from trainer.hmm.alignment import align
from trainer.hmm.mixtures import Indices, Mixtures, Reals, Statistics
from trainer.hmm.projection import Projection


@dataclass(frozen=True, eq=False)
class Aligned:
    """The frames of a word's takes and of their copies. A take and its copies together weigh as one take."""

    frames: np.ndarray
    nodes: Indices
    shares: Reals
    conditions: Indices
    outside: np.ndarray  # the frames before and after the word, but for other people's talk

    def statistics(self, chain: Mixtures, projection: Projection) -> Statistics:
        """Accumulate the chain's sufficient statistics from the projected frames."""
        return Statistics.collect(chain, projection(self.frames), self.nodes, self.shares)


def gather(takes: Sequence[Take], paths: Sequence[Indices]) -> Aligned:
    """Pool takes and their copies, given each take's path: a node for each frame of its word, (take.length,)."""
    frames, nodes, shares, conditions = [], [], [], []
    for take, path in zip(takes, paths, strict=True):
        own = np.full(len(take.frames) + 1, OUTSIDE)  # The extra entry is what OUTSIDE, as an index, finds.
        own[take.span] = path
        frames += [take.frames, *(copy.frames for copy in take.copies)]
        nodes += [own[:-1], *(own[copy.sources] for copy in take.copies)]
        shares += [np.full(len(part), take.weight / (1 + len(take.copies))) for part in nodes[-1 - len(take.copies) :]]
        conditions += [np.full(len(take.frames), PLAIN), *(np.full(len(c.frames), c.condition) for c in take.copies)]
    all_frames, all_nodes, all_shares, all_conditions = map(np.concatenate, (frames, nodes, shares, conditions))
    inside = all_nodes != OUTSIDE
    outside = all_frames[~inside & (all_conditions != TALK)]
    return Aligned(all_frames[inside], all_nodes[inside], all_shares[inside], all_conditions[inside], outside)


def align_takes(chain: Mixtures, takes: Sequence[Take], projection: Projection) -> Aligned:
    """Force-align each take's word with `chain`; return the pooled frames of the takes and their copies."""
    return gather(takes, [align(chain, projection(take.frames[take.span]))[1] for take in takes])
