"""Pronunciation verification: how well each phone of a prompt fits its stretch of the audio (Saz 2009)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from device.audio.format import RATE, Audio
from device.features.frontend import MARGIN_SAMPLES
from device.model.file import Search
from trainer.hmm.map_estimation import map_update
from trainer.hmm.mixtures import Indices, Mixtures, Reals, Statistics, any_of
from trainer.hmm.trellis import Graph, viterbi
from trainer.hmm.tying import POSITIONS, SHAPE, SILENCE, contexts_of
from trainer.lexicon.phones import NUMBERS, PHONES, Phones
from trainer.lexicon.pronounce import transcriptions, words_of
from trainer.models.base import BaseModel

_TAU = 4.0
_GOOD, _FAIR = -2.0, -6.0  # 1-best scores. docs/results.md says how many true and false phones pass each.
_PAUSE = -1


@dataclass(frozen=True)
class Scores:
    """Three confidence measures for a phone, each setting its log likelihood per frame against its rivals'."""

    t_norm: float
    gop: float
    one_best: float

    @classmethod
    def of(cls, likelihoods: Reals, target: int) -> "Scores":
        """Score the phone `target` from every phone's log likelihood per frame (phones,), in nats."""
        own, rivals = likelihoods[target], np.delete(likelihoods, target)
        t_norm = (own - rivals.mean()) / (rivals.std() + 1e-9)
        return cls(float(t_norm), float(own - logsumexp(rivals) + np.log(len(rivals))), float(own - rivals.max()))

    @property
    def mark(self) -> str:
        return _mark(self.one_best)


@dataclass(frozen=True)
class Segment:
    phone: str
    start: float  # seconds
    end: float
    scores: Scores
    nearest: str  # the best of the rivals
    allowance: float = 0.0  # by which the user's own takes fall short of this sound

    @property
    def mark(self) -> str:
        return _mark(self.scores.one_best + self.allowance)


def prompt_of(text: str) -> list[Phones]:
    """The usual pronunciation of each word of `text`; empty if any word cannot be pronounced."""
    choices = [transcriptions(word) for word in words_of(text)]
    return [choice[0] for choice in choices] if all(choices) else []


class PhoneVerifier:
    def __init__(self, base: BaseModel) -> None:
        self._base, self._front_end = base, base.front_end.open()

    def points(self, audio: Audio) -> Reals:
        """The frames (T, D) of audio (samples,), projected into the base model's space."""
        return self._base.projection(self._front_end.clip(audio))

    def adapted(self, takes: Sequence[tuple[Sequence[Phones], Audio]]) -> Mixtures:
        """The phone models after MAP on prompted takes, to verify against the user's own way of speaking."""
        model, stats = self._base.mixtures, None
        for prompt, audio in takes:
            points = self.points(audio)
            contexts, path = self._aligned(prompt, self._scores(points, model))
            spoken = np.flatnonzero(contexts[path] != _PAUSE)
            more = Statistics.collect(model, points[spoken], self._base.tying[contexts[path[spoken]]])
            stats = more if stats is None else stats + more
        return map_update(model, stats, tau=_TAU, variances=False) if stats else model

    def verify(self, prompt: Sequence[Phones], points: Reals, model: Mixtures | None = None) -> list[Segment]:
        """Align frames (T, D) with the prompt; return a scored segment per phone, or none if they are too few."""
        scores, step = self._scores(points, model or self._base.mixtures), self._front_end.hop / RATE
        contexts, path = self._aligned(prompt, scores)
        segments = []
        for nodes in np.flatnonzero(contexts != _PAUSE).reshape(-1, POSITIONS) if len(path) else ():
            frames = np.flatnonzero(np.isin(path, nodes))
            phone, _, left, right = map(int, np.unravel_index(contexts[nodes[0]], SHAPE))
            # Every rival stands between the same neighbours.
            likelihoods = _through(scores[frames][:, self._base.tying.reshape(SHAPE)[:, :, left, right]])
            nearest = max((n for n in NUMBERS.values() if n != phone), key=lambda n: likelihoods[n])
            start, end = (float(frame * step - MARGIN_SAMPLES / RATE) for frame in (frames[0], frames[-1] + 1))
            segments.append(Segment(PHONES[phone], start, end, Scores.of(likelihoods, phone), PHONES[nearest]))
        return segments

    def _scores(self, points: Reals, model: Mixtures) -> Reals:
        scores = model.scores(points)
        scores[:, SILENCE] = any_of(self._base.quiet).scores(points)[:, 0]
        return scores

    def _aligned(self, prompt: Sequence[Phones], scores: Reals) -> tuple[Indices, Indices]:
        """Each node's context, and each frame's node."""
        contexts = np.concatenate([[_PAUSE], *(part for word in prompt for part in (contexts_of(word), [_PAUSE]))])
        states = np.where(contexts == _PAUSE, SILENCE, self._base.tying[contexts])
        total, path = viterbi(Graph.chain(states, contexts == _PAUSE, skip=-Search.skip / 3), scores)
        return contexts, path if total > -np.inf else path[:0]


def _mark(one_best: float) -> str:
    return "good" if one_best > _GOOD else "fair" if one_best > _FAIR else "poor"


def _through(scores: Reals) -> Reals:
    """Each phone's best mean score (phones,) through scores (T, phones, positions), taking its positions in order."""
    best = np.zeros(scores.shape[1:])
    for row in scores:
        best = np.maximum.accumulate(best, axis=1) + row
    return best.max(axis=1) / len(scores)
