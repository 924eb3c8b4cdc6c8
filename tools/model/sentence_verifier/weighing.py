"""Fits the measures' weights, on what the board's own decoder spots in sentences that the network has not heard."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from device.audio.format import RATE
from device.features.frontend import frame_samples
from device.model.file import Model
from device.model.sentence_verifier import MEASURES, Layer, SentenceVerifier
from device.search import spelling
from device.search.decoder import Decoder
from device.search.propose import Hypothesis
from device.search.rescoring import ScoredMatch
from device.search.scorers import PER_LOG_ODDS
from tools.model.sentence_verifier.talk import Sentence
from trainer.adaptation.calibrate.thresholds import by_length
from trainer.adaptation.fit.enrolment import Enrolment
from trainer.adaptation.fit.model import fit_model
from trainer.adaptation.fit.unadapted import UNADAPTED
from trainer.fixed_point.assemble import assemble
from trainer.lexicon.pronounce import transcriptions
from trainer.models.base import BaseModel
from trainer.settings.settings import CommandSettings, Settings

_VOCABULARIES, _SIZE = 12, 20
_MENTIONS, _LEAST_PHONES = range(3, 30), 3  # Commoner and shorter words are mumbled, as no command is.
_COVERED = 0.4  # Of a word's frames, by a right match.
_SAID_AN_HOUR = 6.0  # Each word is weighed as if it came this often. This sets the operating point.
_DECAY = 0.5


class Example(NamedTuple):
    word: str
    right: bool
    measures: np.ndarray
    threshold: float


def examples_of(sentences: Sequence[Sentence], layers: tuple[Layer, ...], base: BaseModel) -> list[Example]:
    mentions = Counter(word for sentence in sentences for word in sentence.words)
    words = [w for w, count in mentions.items() if count in _MENTIONS and len(transcriptions(w)[0]) >= _LEAST_PHONES]
    words = np.random.default_rng(0).permutation(words)[: _VOCABULARIES * _SIZE].tolist()
    base = replace(base, sentence_verifier=SentenceVerifier(layers, np.zeros(MEASURES + 1)))
    models = (_model(words[first : first + _SIZE], base) for first in range(0, len(words), _SIZE))
    return [example for model in models for example in _spotted(model, layers, sentences)]


def fit_weights(examples: Sequence[Example], sentences: Sequence[Sentence], base: BaseModel) -> np.ndarray:
    """Logistic regression, such that a match is at even odds when it just reaches its command's threshold."""
    words, right, measures, thresholds = map(np.array, zip(*examples, strict=True))
    hours = sum(len(each.places) for each in sentences) * frame_samples(base.front_end.kind) / RATE / 3600
    mentions = Counter(word for sentence in sentences for word in sentence.words)
    shares = np.where(right, [_SAID_AN_HOUR * hours / mentions[word] for word in words], 1)
    centres, spreads = measures.mean(axis=0), measures.std(axis=0) + 1e-3
    rows = np.column_stack(((measures - centres) / spreads, np.ones(len(measures))))

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        odds, decayed = rows @ weights - thresholds / PER_LOG_ODDS, np.append(weights[:-1], 0)
        total = shares @ np.logaddexp(0, np.where(right, -odds, odds)) + _DECAY * decayed @ decayed
        return float(total), rows.T @ (shares * (expit(odds) - right)) + 2 * _DECAY * decayed

    *weights, bias = minimize(loss, np.zeros(MEASURES + 1), jac=True).x
    return np.append(weights / spreads, bias - (weights / spreads) @ centres)


def _model(words: Sequence[str], base: BaseModel) -> Model:
    model = fit_model(Enrolment.of(base, {word: word for word in words}, {}), UNADAPTED)
    calibrated = {key: replace(word, threshold=by_length(word).quiet) for key, word in model.words.items()}
    commands = tuple(CommandSettings(word, word, "", anywhere=True) for word in words)
    return assemble(replace(model, words=calibrated), Settings(commands))


def _spotted(model: Model, layers: Sequence[Layer], sentences: Sequence[Sentence]) -> Iterator[Example]:
    found: list[tuple[int, range]] = []

    def observe(hypothesis: Hypothesis, match: ScoredMatch) -> None:
        if match.in_sentence:
            found.append((match.command, range(hypothesis.origin + match.first, hypothesis.origin + match.end)))

    # Only what is spotted matters here, and that does not depend on a verifier.
    decoder = Decoder(replace(model, sentence_verifier=None), observer=observe)
    for sentence in sentences:
        found.clear()
        decoder.reset()
        decoder.push(sentence.features)
        decoder.finish()
        for number, span in (each for each in found if each[1].start < len(sentence.places)):
            command = model.commands[number]
            measures = spelling.measure(layers, sentence.features.frames, span, command.spellings)
            yield Example(command.name, _is_said(command.name, span, sentence), measures, command.threshold)


def _is_said(word: str, span: range, sentence: Sentence) -> bool:
    mentions = (sentence.places == place for place, said in enumerate(sentence.words) if said == word)
    return any(frames[span.start : span.stop].sum() > _COVERED * frames.sum() for frames in mentions)
