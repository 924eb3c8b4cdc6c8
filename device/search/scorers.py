"""Scoring: from a match's measures to its strength. A model has one scorer, chosen when it loads.

A scorer answers several questions about a match. The lowest answer is its strength, and names the reason to reject it.
"""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from device.features.cues import PER_DB
from device.model.file import Model
from device.model.tables import SCORE_PER_NAT
from device.model.verifier import ALONE, OWN_VOICE, UNRECORDED_WORD, USUAL_WORD, WORD, Verifier
from device.search.decision import HOPELESS, Reason
from device.search.matching import Match
from device.search.measure_names import MARGIN, MEAN_GAIN, OVER_AFTER, OVER_BEFORE, SHORTFALL, TALK_AFTER, TALK_BEFORE
from device.search.stretch import Context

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


class MatchScorer(Protocol):
    def strengths(self, match: Match, *, urgent: bool, any_voice: bool) -> Strengths: ...

    def is_near_miss(self, strengths: Strengths, bar: float) -> bool:
        """Whether a lone word that failed fits only a little too poorly, and is surely no talk."""


def scorer_for(model: Model) -> MatchScorer:
    if model.verifier is None:
        return FormulaScorer()
    # The verifier forgives a changed voice so much that a cry can pass for a word, and that must move nothing.
    control = model.control
    return VerifierScorer(model.verifier, [control.own_voice_only or control.sets_moving(r) for r in control.rules])


class VerifierScorer:
    """Strength is the verifier's log odds, doubled."""

    def __init__(self, verifier: Verifier, own_voice_only: Sequence[bool]) -> None:
        """`own_voice_only` has an entry for each command."""
        self._verifier, self._own_voice_only = verifier, own_voice_only

    def strengths(self, match: Match, *, urgent: bool, any_voice: bool) -> Strengths:
        stretch = match.ranking.stretch
        # Inside a sentence, only the voice tells the user from a television.
        strict = not any_voice and (self._own_voice_only[match.command] or stretch.context == Context.IN_SENTENCE)
        word = (USUAL_WORD if strict else WORD) if match.recorded else UNRECORDED_WORD
        voiceless = _answers(match, self._odds(match.measures), word, any_voice=any_voice)
        # The voice costs far more to measure than the rest, so it waits until it could matter.
        if not (match.recorded and stretch.timbre and min(voiceless.values()) > HOPELESS):
            return voiceless
        found = _answers(match, odds := self._odds(match.measures_with_voice()), word, any_voice=any_voice)
        if any_voice:
            return {reason: max(strength, voiceless[reason]) for reason, strength in found.items()}
        if strict:
            found[Reason.VOICE] = max(odds[OWN_VOICE], HOPELESS)
        return found

    def is_near_miss(self, strengths: Strengths, bar: float) -> bool:
        refused = strengths.get(Reason.VOICE, math.inf) <= bar
        return strengths[Reason.UNLIKE] > bar - _NEAR_MISS and strengths[Reason.TALK] > _SURELY_ALONE and not refused

    def _odds(self, measures: np.ndarray) -> list[float]:
        return (PER_LOG_ODDS * self._verifier(measures)).tolist()


class FormulaScorer:
    """For a model with no verifier: one of format 1, or from a base model of one's own.

    Strength is in nats a frame. Such a model's thresholds were set in those, with its recordings to ignore folded in.
    """

    def strengths(self, match: Match, *, urgent: bool, any_voice: bool) -> Strengths:
        return _by_formula(match.measures, urgent=urgent)

    def is_near_miss(self, strengths: Strengths, bar: float) -> bool:
        return strengths[Reason.TALK] == strengths[Reason.UNLIKE] > bar - _NEAR_MISS_BY_FORMULA


def _answers(match: Match, odds: list[float], word: int, *, any_voice: bool) -> Strengths:
    """`word` is the output that says whether it is the command."""
    if match.ranking.stretch.context == Context.IN_SENTENCE:
        return {Reason.UNLIKE: _among_words(match, odds[word], is_stop=any_voice)}
    return {Reason.UNLIKE: odds[word], Reason.TALK: odds[ALONE]}


def _among_words(match: Match, odds: float, *, is_stop: bool) -> float:
    """Talk offers many near misses, and the verifier has learned from lone words.

    The mean gain counts too for a command with takes, and for any `stop`, which the odds alone would miss.
    """
    if match.recorded or is_stop:
        return (odds + int(match.measures[MEAN_GAIN]) / SCORE_PER_NAT) / 2 - _AMONG_WORDS
    return _UNRECORDED_SCALE * (odds - _AMONG_WORDS_UNRECORDED)


def _by_formula(measures: np.ndarray, *, urgent: bool) -> Strengths:
    gain, shortfall, margin = (int(measures[name]) / SCORE_PER_NAT for name in (MEAN_GAIN, SHORTFALL, MARGIN))
    doubt = _SHORTFALL_WEIGHT * shortfall + _UNEVEN_WEIGHT * max(shortfall - max(_UNEVEN, _UNEVEN_SHARE * gain), 0)
    sides = (TALK_AFTER,) if urgent else (TALK_AFTER, TALK_BEFORE)
    crowding = _CROWDING * sum(max(int(measures[side]) - _ECHO, 0) for side in sides) / (256 - _ECHO)
    masking = max(_LEAST_PROMINENCE_DB - int(min(measures[OVER_BEFORE], measures[OVER_AFTER])) / PER_DB, 0)
    fit = gain - doubt + _MARGIN_WEIGHT * margin
    return {Reason.UNLIKE: fit, Reason.TALK: fit - crowding - masking}
