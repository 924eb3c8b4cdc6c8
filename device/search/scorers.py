"""Scoring: from a match's measures to its strength. A model has one scorer, chosen when it loads.

A scorer answers several questions about a match. The lowest answer is its strength, and names the reason to reject it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from device.features.cues import PER_DB
from device.model.file import Model
from device.model.tables import SCORE_PER_NAT
from device.model.verifier import ALONE, OWN_VOICE, UNRECORDED_WORD, USUAL_WORD, WORD, Verifier
from device.search import spelling
from device.search.decision import HOPELESS, Reason
from device.search.matching import Match
from device.search.measure_names import MARGIN, MEAN_GAIN, OVER_AFTER, OVER_BEFORE, SHORTFALL, TALK_AFTER, TALK_BEFORE

PER_LOG_ODDS = 2.0  # Of confidence, so that a sensitivity means about the same with and without a verifier.
_AMONG_WORDS, _AMONG_WORDS_UNRECORDED = 4.0, 2.6  # What a word inside a sentence must have to spare.
_UNRECORDED_SCALE = 1.55  # There, the thresholds of commands with no takes span more than their odds do.
_NEAR_MISS, _NEAR_MISS_BY_FORMULA = 7.0, 2.0
_SURELY_ALONE = 5.0

_SHORTFALL_WEIGHT = 0.5
_UNEVEN, _UNEVEN_WEIGHT = 10.0, 10.0  # So much shortfall means a wrong part, however well the rest fits.
_UNEVEN_SHARE = 1 / 3  # Of the gain, where that is more: cepstral scores have a wider scale.
_MARGIN_WEIGHT = 0.4
_CROWDING = 20.0  # Lost among talk as loud as the command.
_ECHO = 70  # So much talk around a word may be only its own echo.
_LEAST_PROMINENCE_DB = 3.0

Strengths = dict[Reason, float]


class Answers(NamedTuple):
    strengths: Strengths
    lenient: float  # The strength with the allowance for a near miss. What may be talk has none, and this is -inf.


def scorer_for(model: Model) -> Callable[[Match], Answers]:
    return VerifierScorer(model, model.verifier) if model.verifier else FormulaScorer(model)


class VerifierScorer:
    """Strength is the verifier's log odds, doubled."""

    def __init__(self, model: Model, verifier: Verifier) -> None:
        self._verifier, self._commands, control = verifier, model.commands, model.control
        self._sentence_verifier = model.sentence_verifier
        self._is_stop = [rule.action == "stop" for rule in control.rules]
        # The verifier forgives a changed voice so much that a cry can pass for a word, and that must move nothing.
        self._own_voice_only = [control.own_voice_only or control.may_move(rule) for rule in control.rules]

    def __call__(self, match: Match) -> Answers:
        if match.in_sentence:
            return Answers(self._by_spelling(match) or self._strengths(match), -math.inf)
        strengths = self._strengths(match)
        word, alone = strengths[Reason.UNLIKE], strengths[Reason.TALK]
        lenient = min(word + _NEAR_MISS, strengths.get(Reason.VOICE, math.inf)) if alone > _SURELY_ALONE else -math.inf
        # A word that a television often says must stand more surely alone, unless it fits very well.
        margin = self._commands[match.command].talk_margin
        return Answers(strengths | {Reason.TALK: alone - min(max(margin - word, 0), margin)}, lenient)

    def _by_spelling(self, match: Match) -> Strengths | None:
        """The sentence verifier's answer, for a command that has spellings."""
        spellings, frames = self._commands[match.command].spellings, match.ranking.stretch.frames
        if not (self._sentence_verifier and spellings) or frames is None or len(frames) <= match.first:
            return None
        odds = spelling.log_odds(self._sentence_verifier, frames, range(match.first, match.end), spellings)
        return {Reason.UNLIKE: PER_LOG_ODDS * odds}

    def _strengths(self, match: Match) -> Strengths:
        any_voice, usual_voice = self._answers_to_any_voice(match), self._needs_usual_voice(match)
        voiceless = self._answers(match, self._odds(match.measures))
        # The voice costs far more to measure than the rest, so it waits until it could matter.
        if not (match.has_voice and min(voiceless.values()) > HOPELESS):
            return voiceless
        found = self._answers(match, odds := self._odds(match.measures_with_voice()))
        if any_voice:
            return {reason: max(strength, voiceless[reason]) for reason, strength in found.items()}
        return found | {Reason.VOICE: max(odds[OWN_VOICE], HOPELESS)} if usual_voice else found

    def _answers(self, match: Match, odds: list[float]) -> Strengths:
        recorded_word = USUAL_WORD if self._needs_usual_voice(match) else WORD
        word = odds[recorded_word if match.recorded else UNRECORDED_WORD]
        if match.in_sentence:
            return {Reason.UNLIKE: _among_words(match, word, is_stop=self._is_stop[match.command])}
        return {Reason.UNLIKE: word, Reason.TALK: odds[ALONE]}

    def _answers_to_any_voice(self, match: Match) -> bool:
        """An urgent command does, but inside a sentence only `stop`, since a wrong one is harmless."""
        return self._commands[match.command].urgent and (self._is_stop[match.command] or not match.in_sentence)

    def _needs_usual_voice(self, match: Match) -> bool:
        """Inside a sentence, only the voice tells the user from a television."""
        return (self._own_voice_only[match.command] or match.in_sentence) and not self._answers_to_any_voice(match)

    def _odds(self, measures: np.ndarray) -> list[float]:
        return (PER_LOG_ODDS * self._verifier(measures)).tolist()


class FormulaScorer:
    """For a model with no verifier: one of format 1, or from a base model of one's own.

    Strength is in nats a frame. Such a model's thresholds were set in those, with its recordings to ignore folded in.
    """

    def __init__(self, model: Model) -> None:
        self._commands = model.commands

    def __call__(self, match: Match) -> Answers:
        fit, talk = _fit(match.measures), _talk_around(match.measures, urgent=self._commands[match.command].urgent)
        lenient = -math.inf if talk else fit + _NEAR_MISS_BY_FORMULA
        return Answers({Reason.UNLIKE: fit, Reason.TALK: fit - talk}, lenient)


def _among_words(match: Match, odds: float, *, is_stop: bool) -> float:
    """Talk offers many near misses, and the verifier has learned from lone words.

    The mean gain counts too for a command with takes, and for any `stop`, which the odds alone would miss. Other
    commands come here only in a model with no sentence verifier.
    """
    if match.recorded or is_stop:
        return (odds + int(match.measures[MEAN_GAIN]) / SCORE_PER_NAT) / 2 - _AMONG_WORDS
    return _UNRECORDED_SCALE * (odds - _AMONG_WORDS_UNRECORDED)


def _fit(measures: np.ndarray) -> float:
    gain, shortfall, margin = (int(measures[name]) / SCORE_PER_NAT for name in (MEAN_GAIN, SHORTFALL, MARGIN))
    doubt = _SHORTFALL_WEIGHT * shortfall + _UNEVEN_WEIGHT * max(shortfall - max(_UNEVEN, _UNEVEN_SHARE * gain), 0)
    return gain - doubt + _MARGIN_WEIGHT * margin


def _talk_around(measures: np.ndarray, *, urgent: bool) -> float:
    sides = (TALK_AFTER,) if urgent else (TALK_AFTER, TALK_BEFORE)
    crowding = _CROWDING * sum(max(int(measures[side]) - _ECHO, 0) for side in sides) / (256 - _ECHO)
    return crowding + max(_LEAST_PROMINENCE_DB - int(min(measures[OVER_BEFORE], measures[OVER_AFTER])) / PER_DB, 0)
