"""Connected digits: their models, and the insertion penalty that suits this user (Rexeis 2011)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from device.model.file import Search
from device.search.decoder import Decoder
from trainer.adaptation.fit.aligned_takes import gather
from trainer.adaptation.prepare.training_set import DigitString
from trainer.common.edit_distance import edit_distance
from trainer.fixed_point.assemble import assemble
from trainer.hmm.map_estimation import map_update
from trainer.hmm.mixtures import Mixtures, Statistics, any_of
from trainer.hmm.trellis import Graph, viterbi
from trainer.lexicon.pronounce import DIGITS
from trainer.models.adapted import UserModel
from trainer.settings.settings import CommandSettings, Settings

_PENALTIES = (0, 20, 40, 60, 90, 130, 200, 300, 450)
_TAU = 4.0
_PASSES = 2


def fit_digits(model: UserModel, chains: Mapping[str, Mixtures], strings: Sequence[DigitString]) -> UserModel:
    """Return the model with MAP-adapted digit chains and a digit insertion penalty.

    `chains` has a model of each digit's word. Strings adapt them, and choose the penalty when held out.
    """
    model = replace(model, digits=tuple(chains[word] for word in DIGITS), digit_entry=Search.digit_entry)
    if not strings:
        return model
    halves = (strings[0::2], strings[1::2])
    errors = sum(_errors(_adapted(model, taught), tested) for taught, tested in (halves, halves[::-1]))
    nearest_first = np.argsort(np.abs(np.array(_PENALTIES) - model.digit_entry), kind="stable")
    best = min(nearest_first, key=lambda index: np.asarray(errors)[index])
    return replace(_adapted(model, strings), digit_entry=float(_PENALTIES[best]))


def _errors(model: UserModel, strings: Sequence[DigitString]) -> np.ndarray:
    """Count the digit errors in `strings` at each insertion penalty; return (len(_PENALTIES),)."""
    errors = np.zeros(len(_PENALTIES))
    for key in {string.key for string in strings}:
        board = assemble(model, Settings((CommandSettings(key, key, "", digits=True),)))
        for index, penalty in enumerate(_PENALTIES):
            decoder = Decoder(replace(board, search=replace(board.search, digit_entry=penalty)))
            for digits, take in ((string.digits, string.take) for string in strings if string.key == key):
                errors[index] += edit_distance(digits, decoder.classify(take).digits or "")
    return errors


def _adapted(model: UserModel, strings: Sequence[DigitString]) -> UserModel:
    """MAP on the digits, and on the carrier words, which may have no takes of their own."""
    if not strings:
        return model
    keys = sorted({string.key for string in strings if model.words[string.key].chains})
    parts = [*model.digits, *(model.words[key].chains[0] for key in keys), any_of(model.quiet).merged()]
    prior = adapted = Mixtures.stack(parts)
    rows = np.split(np.arange(len(prior)), np.cumsum([len(part) for part in parts])[:-1])
    pause = rows[-1]
    for _ in range(_PASSES):
        takes, paths = [], []
        for string in strings:
            carrier = [rows[len(DIGITS) + keys.index(string.key)]] if string.key in keys else []
            words = carrier + [rows[int(digit)] for digit in string.digits]
            states = np.concatenate([part for word in words for part in (word, pause)][:-1])
            points = model.projection(string.take.frames[string.take.span])
            scores = adapted.scores(points)
            scores[:, pause] = any_of(model.quiet).scores(points)
            total, path = viterbi(Graph.chain(states, states == pause, skip=-Search.skip), scores)
            if total > -np.inf:
                takes.append(string.take)
                paths.append(states[path])
        if takes:
            aligned = gather(takes, paths)
            stats = Statistics.collect(adapted, model.projection(aligned.frames), aligned.nodes, aligned.shares)
            adapted = map_update(prior, stats, tau=_TAU, variances=False)
    chains = [adapted[states] for states in rows]
    carriers = {key: replace(model.words[key], chains=(chains[len(DIGITS) + n],)) for n, key in enumerate(keys)}
    return replace(model, digits=tuple(chains[: len(DIGITS)]), words=model.words | carriers)
