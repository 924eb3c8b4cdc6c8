"""How well a word inside a sentence fits its spelling, against every other sound of English.

A model holds only its own commands' states, and in talk something always comes near those. The sentence verifier's
network knows the rest. It runs only on a word that has been spotted.
"""

from collections.abc import Sequence

import numpy as np

from device.features.frontend import Frames
from device.jit import compiled
from device.model.sentence_verifier import (
    CONTEXT,
    GAIN_SHIFT,
    MAX_ACTIVATION,
    STATES_PER_PHONE,
    Layer,
    SentenceVerifier,
)
from device.model.tables import LOOP, QUIET, SCORE_PER_NAT
from device.search.forced_alignment import OUTSIDE, align
from device.search.scoring import Scores

Spelling = Sequence[int]  # The tied states of one pronunciation.

_EDGE = 4  # Frames on each side of the match in which the word may also lie.
_SKIP, _PAUSE, _FILLER = (nats * SCORE_PER_NAT for nats in (3, 10, 3))
_WORST_FIT = -12.0  # In nats, for any one frame.
_SHORT_PHONES, _LONG_PHONES = 4, 6


def log_odds(verifier: SentenceVerifier, frames: Frames, word: range, spellings: Sequence[Spelling]) -> float:
    """That one of the spellings is said in about the frames `word`."""
    return float(measure(verifier.layers, frames, word, spellings) @ verifier.weights[:-1] + verifier.weights[-1])


def measure(layers: Sequence[Layer], frames: Frames, word: range, spellings: Sequence[Spelling]) -> np.ndarray:
    """Return the measures (MEASURES,) of whichever spelling's phones fit best."""
    scores = state_scores(layers, frames, range(max(word.start - _EDGE, 0), min(word.stop + _EDGE, len(frames))))
    scores -= scores.max(axis=1, keepdims=True)
    np.maximum(scores, round(_WORST_FIT * SCORE_PER_NAT), out=scores)
    return max((_measures(scores, spelling) for spelling in spellings), key=lambda measures: measures[0])


def state_scores(layers: Sequence[Layer], frames: Frames, wanted: range) -> Scores:
    """Score every tied state (T, states) in the `wanted` frames, in 1/36 nat. State 0 is silence."""
    values = frames.take(np.array(wanted)[:, None] + CONTEXT, axis=0, mode="clip").reshape(len(wanted), -1)
    for number, layer in enumerate(layers):
        values = _dense(values, *layer, 0 if number < len(layers) - 2 else -MAX_ACTIVATION)
    return values.astype(np.int32)


def warm_up_spelling() -> None:
    """Compile what `log_odds` calls."""
    ones = np.ones(1, np.int32)
    _dense(np.zeros((1, 1), np.int16), np.zeros((1, 1), np.int8), ones, ones, 0)


def _measures(scores: Scores, spelling: Spelling) -> np.ndarray:
    """`scores` (T, states) are against each frame's best state, which so stands for the free loop."""
    own = np.zeros((len(scores), LOOP + 1 + len(spelling)), np.int32)
    own[:, QUIET], own[:, LOOP + 1 :] = scores[:, 0], scores[:, list(spelling)]
    path = align(own, np.arange(LOOP + 1, own.shape[1], dtype=np.int32), _SKIP, _PAUSE, _FILLER)
    spoken = np.flatnonzero(path != OUTSIDE)
    nodes, phones = path[spoken], len(spelling) // STATES_PER_PHONE
    fits = own[spoken, LOOP + 1 + nodes] / SCORE_PER_NAT
    lengths = np.bincount(nodes // STATES_PER_PHONE, minlength=phones)
    totals = np.bincount(nodes // STATES_PER_PHONE, fits, phones)
    phone_fits = np.where(lengths, totals / np.maximum(lengths, 1), _WORST_FIT)
    worst = np.sort(phone_fits)[:2]
    of_phones = (phone_fits.mean(), worst[0], worst[-1], phone_fits[0], phone_fits[-1])
    skipped = len(spelling) - len(set(nodes.tolist()))
    rhythm = (np.log(len(spoken) / phones), skipped / phones, lengths.max() * phones / len(spoken))
    size = (np.log(phones), min(max(phones, _SHORT_PHONES), _LONG_PHONES))
    return np.array([*of_phones, fits.mean(), fits.min(), *rhythm, *size])


@compiled
def _dense(values: np.ndarray, weights: np.ndarray, gains: np.ndarray, biases: np.ndarray, least: int) -> np.ndarray:
    outputs = np.empty((len(values), len(weights)), np.int16)
    for unit in range(len(weights)):
        own = weights[unit]
        for t in range(len(values)):
            row, total = values[t], np.int32(0)
            for k in range(len(own)):
                total = np.int32(total + np.int32(own[k]) * np.int32(row[k]))
            output = (np.int64(total) * gains[unit] >> GAIN_SHIFT) + biases[unit]
            outputs[t, unit] = min(max(output, least), MAX_ACTIVATION)
    return outputs
