"""Fits the verifier's four experts, and joins them into one integer network.

Each answers one question, from its own measures and its own wrong matches. One network for all of them would
excuse a wrong word in the user's voice. Each group of wrong matches is weighted until the share that gets through
meets its limit, so that one threshold holds in every setting: plain training lets most through in the hardest.
"""

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.linalg import block_diag

from device.model.verifier import INPUT_LIMIT, INPUTS, MAX_VALUE, SHIFT, Verifier
from device.search.measure_names import SURROUNDINGS, TALK_AFTER, TALK_BEFORE, VOICE
from tools.verifier.examples import INTRUDER, STRAY, WRONG_PART, Group
from tools.verifier.scenes import ALTERED, IN_TALK, NOTHING, OTHER_VOICE, PAUSED, WORD
from tools.verifier.voices import COMMANDS, REPEATS
from trainer.encoder.head import Adam

_ENSEMBLE, _HIDDEN = 3, 12  # Small networks, averaged: any one of them depends on its seed.
_STEPS, _ROUNDS, _BATCH, _RATE = 400, 15, 256, 4e-3
_JITTER = 0.3  # Deviations of noise on the inputs, so that no one measure is leaned on.
_MUCH_TALK = 90
_PLAUSIBLE = -1.5  # The voice and the surroundings are asked only about matches that could pass for the word.
_STEEP = 2.0  # Those two should rarely lower the confidence of a match that they let through.
_WEIGHTS = (0.3, 6.0)
# The share of each kind that may get past its expert; for NOTHING, the number a second. NaN sets no limit.
_RECORDED_LIMITS = {INTRUDER: 0.009, WRONG_PART: 0.04, ALTERED: 0.15, STRAY: np.nan, NOTHING: 4 / 3600}
_UNRECORDED_LIMITS = {INTRUDER: 0.035, WRONG_PART: np.nan, STRAY: np.nan, NOTHING: 2 / 3600}
# These scenes are harsher than a home's, so their intruders get more leeway and their right matches more weight.
_LEEWAY = {"loud talk": 3, "tired": 1.5, "tired over talk": 1.5, "as enrolled": 1.7, "room": 2}
_FAVOUR = {"loud talk": 3, "faint talk": 1.5, "room": 1.8, "far": 1.3, "tired": 1.3}
_NEW_WORD_FAVOUR = 2.5  # Most commands with no takes are longer than the base model's own, and talk rarely fits them.
# Wrong matches of the other two experts have fixed weights. Another voice is best told in a quiet room.
_QUIET_VOICE_WEIGHT, _VOICE_WEIGHT, _TELEVISION_WEIGHT = 14.0, 1.2, 3.0
_OWN_TALK_WEIGHT, _TALK_WEIGHT = 2.0, 0.6

Expert = list[np.ndarray]  # a matrix and a bias for each of two layers


def fit_verifier(
    measures: np.ndarray, groups: Sequence[Group], corpora: Sequence[str], chances: Mapping[Group, int]
) -> Verifier:
    """`measures` is (examples, INPUTS). `groups` and `corpora` have an entry for each example."""
    recorded, settings, kinds = map(np.array, zip(*groups, strict=True))
    right, favour = kinds <= PAUSED, np.array([_FAVOUR.get(setting, 1) for setting in settings])
    favour = favour * np.where(~recorded & (np.array(corpora) != COMMANDS), _NEW_WORD_FAVOUR, 1)
    centres, spreads = np.rint(measures[right].mean(axis=0)), measures[right].std(axis=0) + 1.001
    inputs = ((measures - centres) / spreads).clip(-INPUT_LIMIT >> SHIFT, INPUT_LIMIT >> SHIFT).astype(np.float32)
    names = sorted(set(map(_pooled, groups)))
    members, totals = np.array([names.index(_pooled(group)) for group in groups]), Counter[Group]()
    for group, count in chances.items():
        totals[_pooled(group)] += count

    def limited(among: np.ndarray, positive: np.ndarray, limits: Mapping[int, float]) -> Expert:
        rows = among & (positive | np.isin(kinds, list(limits)))
        shares = [limits.get(kind, np.nan) * _LEEWAY.get(setting, 1) for _, setting, kind in names]
        allowed = np.array([share * totals[name] for share, name in zip(shares, names, strict=True)])
        return _fit(inputs[rows], positive[rows], np.where(positive, favour, 1)[rows], ~voice, (members[rows], allowed))

    def weighted(among: np.ndarray, positive: np.ndarray, weights: np.ndarray, seen: np.ndarray) -> Expert:
        rows = among & (positive | (weights > 0))
        return _fit(inputs[rows], positive[rows], np.where(positive, favour, weights)[rows], seen)

    voice, surroundings = np.zeros((2, INPUTS), bool)
    voice[VOICE] = surroundings[SURROUNDINGS] = True
    word = limited(recorded, right, _RECORDED_LIMITS)
    unrecorded_word = limited(~recorded, kinds <= OTHER_VOICE, _UNRECORDED_LIMITS)
    plausible = np.where(recorded, _odds(word, inputs), _odds(unrecorded_word, inputs)) > _PLAUSIBLE
    repeated = np.array(corpora) == REPEATS  # The base model has heard the other speakers.
    strangers = (kinds == OTHER_VOICE) * np.where(settings == "quiet", _QUIET_VOICE_WEIGHT, _VOICE_WEIGHT)
    strangers = strangers + _TELEVISION_WEIGHT * ((kinds == NOTHING) & (settings == "idle"))
    asked = plausible & recorded & (repeated | (kinds == NOTHING))
    own_voice = weighted(asked, right, strangers, np.ones(INPUTS, bool))
    # Over loud talk, the user's own talk cannot be told from it, and holding both back would hold the user back.
    own_talk = (kinds == IN_TALK) & (settings != "loud talk")
    # With no television, talk around a plain word is a flaw in the recording, or the rest of the word.
    flawed = np.isin(kinds, (WORD, OTHER_VOICE)) & (measures[:, [TALK_BEFORE, TALK_AFTER]].max(axis=1) > _MUCH_TALK)
    flawed &= np.char.find(settings, "talk") < 0
    talk = _TALK_WEIGHT * (kinds == NOTHING) + _OWN_TALK_WEIGHT * own_talk
    alone = weighted((plausible | own_talk) & ~flawed, kinds <= OTHER_VOICE, talk, surroundings)
    experts, scales = (word, unrecorded_word, own_voice, alone), np.array([[1], [1], [_STEEP], [_STEEP]])
    hidden = np.vstack([np.column_stack((each[0].T, each[1])) for each in experts])
    last = np.column_stack((block_diag(*(each[2].T for each in experts)), [each[3][0] for each in experts]))
    return Verifier(centres.astype(np.int64), _fixed((1 << SHIFT) / spreads), (_fixed(hidden), _fixed(scales * last)))


def _pooled(group: Group) -> Group:
    """Only intruders are common enough to be held to a limit in each setting."""
    has_takes, setting, kind = group
    return has_takes, setting if kind == INTRUDER or setting == "idle" else "", kind


def _fit(
    inputs: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray,
    seen: np.ndarray,
    limits: tuple[np.ndarray, np.ndarray] | None = None,
) -> Expert:
    """`seen` marks the inputs to use. `limits` has each example's group, and how many of each may get through."""
    members = [_fit_one(inputs, labels, weights, seen, limits, np.random.default_rng(n)) for n in range(_ENSEMBLE)]
    matrices, biases, outputs, offsets = zip(*members, strict=True)
    return [np.hstack(matrices), np.hstack(biases), np.vstack(outputs) / _ENSEMBLE, np.mean(offsets, axis=0)]


def _fit_one(
    inputs: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray,
    seen: np.ndarray,
    limits: tuple[np.ndarray, np.ndarray] | None,
    rng: np.random.Generator,
) -> Expert:
    shapes = itertools.pairwise((INPUTS, _HIDDEN, 1))
    pairs = [(rng.standard_normal(shape) / np.sqrt(shape[0]), np.zeros(shape[1])) for shape in shapes]
    expert = [array.astype(np.float32) for pair in pairs for array in pair]
    expert[0] *= seen[:, None]
    adam = Adam(expert)
    for number in range(_ROUNDS):
        for batch in rng.integers(len(inputs), size=(_STEPS, _BATCH)):
            rows = (inputs[batch] + _JITTER * rng.standard_normal((_BATCH, INPUTS), np.float32)) * seen
            gradients = _gradients(expert, rows, labels[batch], weights[batch])
            adam.step(gradients, _RATE * (1 - number / _ROUNDS) ** 1.5)
        if limits:
            members, allowed = limits
            change = ((np.bincount(members, _odds(expert, inputs) > 0, len(allowed)) + 2) / (allowed + 2)) ** 0.6
            weights = (weights * np.nan_to_num(change, nan=1).clip(0.6, 1.6)[members]).clip(*_WEIGHTS)
    return expert


def _odds(expert: Expert, rows: np.ndarray) -> np.ndarray:
    return (np.maximum(rows @ expert[0] + expert[1], 0) @ expert[2] + expert[3])[:, 0]


def _gradients(expert: Expert, rows: np.ndarray, labels: np.ndarray, weights: np.ndarray) -> Expert:
    """Of the weighted cross-entropy."""
    hidden = np.maximum(rows @ expert[0] + expert[1], 0)
    chances = 0.5 + 0.5 * np.tanh((hidden @ expert[2] + expert[3]) / 2)
    slope = ((chances - labels[:, None]) * weights[:, None] / len(rows)).astype(np.float32)
    inner = (slope @ expert[2].T) * (hidden > 0)
    return [rows.T @ inner, inner.sum(axis=0), hidden.T @ slope, slope.sum(axis=0)]


def _fixed(values: np.ndarray) -> np.ndarray:
    return np.rint(values * (1 << SHIFT)).clip(-MAX_VALUE, MAX_VALUE).astype(np.int64)
