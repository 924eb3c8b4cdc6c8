"""Groups one speaker's utterances by sound, and matches a group to known words."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from trainer.features.likeness import likeness

# Chosen on train/repeats by tools.teaching.grouping. A mixed group teaches a wrong word; a spare one costs a click.
SAME_WORD = 0.65
_LEAD = 0.05


def group_by_sound(outlines: Sequence[np.ndarray], limit: float = SAME_WORD) -> list[list[int]]:
    """Return groups of indices into `outlines`, in each of which every pair is alike."""
    if len(outlines) < 2:
        return [[0]] * len(outlines)
    distances = np.array([max(1 - likeness(*pair), 0) for pair in itertools.combinations(outlines, 2)])
    groups: dict[int, list[int]] = {}
    for index, label in enumerate(fcluster(linkage(distances, "complete"), 1 - limit, "distance")):
        groups.setdefault(label, []).append(index)
    return list(groups.values())


def belong_together(first: Sequence[np.ndarray], second: Sequence[np.ndarray]) -> bool:
    return all(likeness(*pair) >= SAME_WORD for pair in itertools.product(first, second))


def likely_word(group: Sequence[np.ndarray], known: Mapping[str, Sequence[np.ndarray]]) -> str | None:
    """The known word that the group's outlines resemble, if it is clearly ahead of every other."""
    scores = {
        word: float(np.mean([max(likeness(member, take) for take in takes) for member in group]))
        for word, takes in known.items()
        if takes
    }
    best, second, *_ = *sorted(scores.values(), reverse=True), 0.0, 0.0
    return max(scores, key=scores.__getitem__) if best >= max(SAME_WORD, second + _LEAD) else None
