"""Unsupervised, confidence-selected, buffered MAP (Saz 2009): the model learns from what it is sure it heard.

Under plain MAP, a word that has learned the room draws in its neighbours' utterances, and learns from
those. So what all words share is learned for all, each word's own step is bounded, and the words that learned
least get an allowance in the ranking.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from device.features.cues import Features
from trainer.adaptation.fit.enrolment import whitening
from trainer.fixed_point.scorer import Scorer
from trainer.hmm.chain import Chain
from trainer.hmm.clusters import cluster
from trainer.hmm.mixtures import Indices, Mixtures, Reals, Statistics
from trainer.models.adapted import UserModel

BUFFER = 50
SURE = 0.0
_LEAST_LEAD = 1.0  # Nats a frame over the runner-up, at which a guess counts as sure.
_UNDER_THRESHOLD = 15.0  # A near miss teaches most, but what lies further under the threshold is no command at all.
_UNDER_VERIFIED_THRESHOLD = 9.0
_TAU, _MOST_COUNT = 4.0, 2.0  # In utterances: a state moves at most a third of the way.
_OWN_COVARIANCE = 0.5
_QUIET_CENTRES = 16
_EDGE_FRAMES = 5
_RIVAL_SPAN = 8.0  # Nats a frame behind the best, over which a word stops being a rival.


@dataclass(frozen=True, eq=False)
class Guess:
    """An unlabelled utterance with the word it was decoded as, its alignment and its confidence."""

    utterance: Features
    key: str
    chain: int  # of that word's
    path: Indices  # each frame's node, or -1
    confidence: float  # from -1 to 1
    lead: float


def scorer_of(model: UserModel, keys: Sequence[str], stops: Collection[str] = ()) -> Scorer:
    """Return a Scorer for only the words `keys`, in that order."""
    return Scorer(replace(model, words={key: model.words[key] for key in keys}), stops)


def guesses(model: UserModel, keys: Sequence[str], utterances: Sequence[Features]) -> list[Guess]:
    """Decode each utterance among the words `keys`; return a Guess for each that has a match."""
    scorer, found = scorer_of(model, keys), []
    reach = _UNDER_VERIFIED_THRESHOLD if model.verifier else _UNDER_THRESHOLD
    for clip in utterances:
        if match := scorer(clip):
            key = keys[match.command]
            surplus = min(match.lead - _LEAST_LEAD, match.strength - model.words[key].noisy_threshold + reach)
            found.append(Guess(clip, key, *scorer.path(clip, match), float(np.tanh(surplus / 20)), match.lead))
    return found


def self_train(
    model: UserModel,
    keys: Sequence[str],
    utterances: Sequence[Features],
    *,
    threshold: float = SURE,
    frozen: Collection[str] = (),
) -> tuple[UserModel, int]:
    """Self-train on the words `keys`; return the new model and how many utterances taught it.

    Each time a buffer fills, the latest model hears all so far. The prior is always the first model, so that the
    enrolment keeps its weight and an early mistake gains none.
    """
    current = model
    for end in (*range(BUFFER, len(utterances), BUFFER), len(utterances), len(utterances)):
        sure = [g for g in guesses(current, keys, utterances[:end]) if threshold < 1 and g.confidence >= threshold]
        current = _taught(model, keys, sure, frozen) if sure else model
    return current, len(sure)


def _taught(model: UserModel, keys: Sequence[str], sure: list[Guess], frozen: Collection[str]) -> UserModel:
    stats: dict[tuple[str, int], Statistics] = {}
    gaps, around = [], []
    for guess in sure:
        points, spoken = model.projection(guess.utterance.frames), np.flatnonzero(guess.path >= 0)
        chain, nodes, place = model.words[guess.key].chains[guess.chain], guess.path[spoken], (guess.key, guess.chain)
        # An utterance counts once in each state, however long an echo holds it there.
        more = Statistics.collect(chain, points[spoken], nodes, 1 / np.bincount(nodes)[nodes])
        stats[place] = stats[place] + more if place in stats else more
        gaps.append(points[spoken] - chain.merged().means[nodes, 0])
        around += [points[_EDGE_FRAMES : max(spoken[0] - 3, 0)], points[spoken[-1] + 7 : -_EDGE_FRAMES]]
    residues = np.concatenate(gaps)
    shift = np.mean([gap.mean(axis=0) for gap in gaps], axis=0)
    means = np.concatenate([chain.merged().means[:, 0] for key in keys for chain in model.words[key].chains])
    matrix = whitening(np.cov(residues.T, bias=True), means.T @ means, _OWN_COVARIANCE)

    def moved(chain: Mixtures, own: Statistics | None) -> Chain:
        means = chain.means + shift
        if own is not None:
            kept = np.minimum(_MOST_COUNT / (own.counts[:, :, None] + 1e-9), 1)
            means = (_TAU * means + kept * own.sums) / (_TAU + kept * own.counts[:, :, None])
        return Chain.of(chain, means=means @ matrix)

    def with_words(own: dict[tuple[str, int], Statistics]) -> UserModel:
        words = {
            key: replace(word, chains=tuple(moved(chain, own.get((key, n))) for n, chain in enumerate(word.chains)))
            for key, word in model.words.items()
        }
        digits = tuple(moved(digit, None) for digit in model.digits)
        projection, loop = model.projection.then(matrix), model.loop @ matrix
        return replace(model, projection=projection, quiet=quiet, loop=loop, words=words, digits=digits)

    # The newest centres push out those of earlier rounds, so that the table does not grow for ever.
    room = cluster(np.concatenate(around), _QUIET_CENTRES)
    kept = model.quiet[:-_QUIET_CENTRES] if model.learned else model.quiet
    quiet = np.vstack((kept, room)) @ matrix
    shared, whole = with_words({}), with_words({place: own for place, own in stats.items() if place[0] not in frozen})
    drawn = _drawing_power(shared, whole, keys, [guess.utterance for guess in sure])
    allowances = {key: model.words[key].allowance + drawn.max() - own for key, own in zip(keys, drawn, strict=True)}
    return replace(
        whole, words=whole.words | {k: replace(whole.words[k], allowance=float(a)) for k, a in allowances.items()}
    )


def _drawing_power(before: UserModel, after: UserModel, keys: Sequence[str], utterances: list[Features]) -> Reals:
    """Return each word's gain in fit (words,), in nats a frame, on the utterances of other words near it."""
    old, new = (np.array(list(map(scorer_of(model, keys).totals, utterances))) for model in (before, after))
    nearness = np.exp((old - old.max(axis=1, keepdims=True)) / _RIVAL_SPAN)
    nearness[np.arange(len(new)), new.argmax(axis=1)] = 0
    return ((new - old) * nearness).sum(axis=0) / (nearness.sum(axis=0) + 1e-30)
