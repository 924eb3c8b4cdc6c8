"""Unsupervised, confidence-selected, buffered MAP (Saz 2009): the model learns from what it is sure it heard."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from device.features.frontend import Frames
from trainer.adaptation.alignment import align
from trainer.adaptation.map import map_update
from trainer.adaptation.validation import Judge
from trainer.hmm.chain import Chain
from trainer.hmm.mixtures import Mixtures, Reals, Statistics
from trainer.user_model import UserModel

BUFFER = 25
SURE = 0.0
_LEAST_LEAD = 2.5  # Nats a frame over the runner-up, at which a guess counts as sure.
_UNDER_LEVEL = 4.0  # A near miss teaches most, but what lies further under the threshold may be no command at all.
_TAU = 3.0


@dataclass(frozen=True, eq=False)
class Guess:
    key: str
    frames: Frames  # of the word alone
    confidence: float  # from -1 to 1


def guess(judge: Judge, model: UserModel, frames: Frames) -> Guess | None:
    if (match := judge(frames)) is None:
        return None
    key = judge.keys[match.command]
    surplus = min(match.lead - _LEAST_LEAD, match.strength - model.words[key].noisy_level + _UNDER_LEVEL)
    return Guess(key, frames[match.fit.first : match.fit.end], float(np.tanh(surplus / 2)))


def self_train(
    model: UserModel, utterances: Sequence[Frames], *, threshold: float = SURE, frozen: Collection[str] = ()
) -> tuple[UserModel, int]:
    """The new model, and how many utterances it learned from. Each full buffer is heard by the latest model."""
    taught: defaultdict[str, list[Reals]] = defaultdict(list)
    current = model
    for start in range(0, len(utterances), BUFFER):
        judge = Judge(current)
        for found in filter(None, (guess(judge, current, frames) for frames in utterances[start : start + BUFFER])):
            if threshold < 1 and found.confidence >= threshold and found.key not in frozen:
                taught[found.key].append(model.projection(found.frames))
        # Always from the first model, so that the enrolment keeps its weight and an early mistake gains none.
        changed = {
            key: replace(model.words[key], chains=_adapted(model.words[key].chains, current.words[key].chains, words))
            for key, words in taught.items()
        }
        current = replace(model, words=model.words | changed)
    return current, sum(map(len, taught.values()))


def _adapted(priors: Sequence[Mixtures], latest: Sequence[Mixtures], words: list[Reals]) -> tuple[Mixtures, ...]:
    """Each word adapts the way of saying it that fits best."""
    chains, stats = list(priors), dict[int, Statistics]()
    for points in words:
        fits = [align(chain, points) for chain in latest]
        best = int(np.argmax([total for total, _ in fits]))
        more = Statistics.collect(latest[best], points, fits[best][1])
        stats[best] = stats[best] + more if best in stats else more
    for number, own in stats.items():
        means = map_update(priors[number], own, tau=_TAU).means
        chains[number] = Chain.of(priors[number], means=means)
    return tuple(chains)
