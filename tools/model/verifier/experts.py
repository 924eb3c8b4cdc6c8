"""The verifier's five questions: which examples answer each, and how much each weighs. This sets the operating point.

One network for all of them would excuse a wrong word in the user's voice. Each group of wrong matches is weighted until
the share that gets through meets its limit, so that one threshold holds in every setting.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from device.model.verifier import INPUT_LIMIT, INPUTS, OUTPUTS, SHIFT, USUAL_WORD, Verifier
from device.model.verifier import WORD as ANY_MANNER
from device.search import measure_names as at
from tools.model.verifier.examples import INTRUDER, STRAY, WRONG_PART, Group
from tools.model.verifier.network import Expert, Task, fit_expert, joined, log_odds
from tools.model.verifier.scenes import ALTERED, IN_TALK, NOTHING, OTHER_VOICE, RUN_ON, WORD
from tools.model.verifier.voices import COMMANDS, REPEATS

# The share of each kind that may get past its expert; for NOTHING, the number a second. NaN sets no limit.
_RECORDED_LIMITS = {INTRUDER: 0.013, WRONG_PART: 0.005, ALTERED: 0.07, STRAY: np.nan, NOTHING: 50 / 3600}
_UNRECORDED_LIMITS = {INTRUDER: 0.11, WRONG_PART: np.nan, STRAY: np.nan, NOTHING: 20 / 3600}
_UPSET = ("upset", "upset elsewhere", "shouted", "called out", "changed")
_CHANGED = (*_UPSET, "weary", "another day", "changed elsewhere")
# For each setting, the weight of its right matches and the leeway of its intruders. Most are harsher than a home.
_FAVOUR = {"loud talk": 6, "faint talk": 1.8, "room": 1.8, "far": 1.4, "tired": 1.3, "as enrolled": 2.5}
_LEEWAY = {"loud talk": 8, "faint talk": 1.2, "tired": 1.7, "tired over talk": 4, "as enrolled": 7, "room": 2}
_HALTING_FAVOUR, _HALTING_LEEWAY = {"blocked": 3, "spelled out": 3}, {"blocked": 2, "spelled out": 2}
# The same two for the excuse.
_EXCUSE_SETTINGS = {
    "quiet": (2, 1.2),
    "another room": (1, 1.5),
    "noise": (1, 2),
    "faint talk": (2.5, 1.6),
    "loud talk": (5, 6),
    "far": (4, 2.6),
    "room": (2.5, 2),
    "tired": (4, 3.5),
    "tired over talk": (2, 4),
    "as enrolled": (3, 3),
    "whisper": (1.2, 0.3),
    "blocked": (16, 6),
    "spelled out": (7, 6),
    "held": (2, 2),
    **dict.fromkeys(_CHANGED, (6.5, 14)),
    **dict.fromkeys(_UPSET, (10, 20)),
}
# It sees how the voice has changed, what the takes were like, and the pauses. If it saw the fit, it would learn to
# forgive a wrong sound, and tell words apart less well in every voice.
_EXCUSE_SEES = [
    *range(at.CEPSTRAL_GAPS + at.STEADY_GAP, at.WORST_TIMBRE, at.CEPSTRAL_SUMMARIES),
    *(at.VOICED_SHARE, at.PITCH_DISTANCE, at.PITCH_SHIFT, at.NEAREST_PITCH),
    *(at.RIVALS, at.SIZE, at.TAKE_COUNT, at.TAKES_GAIN, at.TAKES_SPREAD, at.TAKES_TIMBRE_SPREAD),
    *(at.PAUSE_LENGTH, at.PAUSE_LOUDNESS),
]
_EXCUSE_JITTER = 0.25
_FIT_SHARE = 0.8  # Of the usual word's odds, to which the excuse is added.
_ONE_TAKE_WEIGHT = 2.0  # Of a wrong match. One take shows nothing of how the user varies.
_CAUTION, _USUAL_CAUTION = 0.22, 0.45  # Log odds taken off, since real vocabularies have more near-rhymes.
_SHORT_WORD_WEIGHT = 3.5  # Few voices repeat words as short as most commands are.
_NEW_WORD_FAVOUR = 2.5  # Most commands with no takes are longer than the base model's own, and talk rarely fits them.
_VOCABULARY = (3, 10)  # The least that is allowed for, and a usual one.
# Wrong matches of `own_voice` and `alone` have fixed weights. Another voice is best told in a quiet room.
_QUIET_VOICE_WEIGHT, _VOICE_WEIGHT, _TELEVISION_WEIGHT = 14.0, 1.2, 3.0
_OWN_TALK_WEIGHT, _TALK_WEIGHT, _BYSTANDER_WEIGHT = 2.0, 0.4, 0.3
_OBEYED_TELEVISION_WEIGHT = 10.0  # A television that says a command, with no user there.
_MUCH_TALK = 90
_VOICELESS_SHARE = 0.1  # The voice is measured only after a first look, and never for a command with no takes.
_PLAUSIBLE, _NEAR_MISS = -1.5, -4.0  # Those two are asked only about what could pass for the word, or nearly.
_STEEP = 2.0  # They should rarely lower the confidence of a match that they let through.
_HIDDEN, _EXCUSE_HIDDEN, _WORD_HIDDEN = 12, 24, 48


def fit_verifier(
    measures: np.ndarray, groups: Sequence[Group], corpora: Sequence[str], chances: Mapping[Group, int]
) -> Verifier:
    """`measures` is (examples, INPUTS). `groups` and `corpora` have an entry for each example."""
    questions = _Questions(measures, groups, corpora, chances)
    usual_word, unrecorded_word = fit_expert(questions.usual_word()), fit_expert(questions.unrecorded_word())
    fit = _FIT_SHARE * log_odds(usual_word, questions.inputs)
    excuse = fit_expert(questions.excuse(fit))
    word_odds, unrecorded_odds = fit + log_odds(excuse, questions.inputs), log_odds(unrecorded_word, questions.inputs)
    odds = np.where(questions.recorded, word_odds, unrecorded_odds)
    own_voice, alone = fit_expert(questions.own_voice(odds)), fit_expert(questions.alone(odds))
    return _as_verifier((excuse, unrecorded_word, own_voice, alone, usual_word), questions)


def _as_verifier(experts: Sequence[Expert], questions: "_Questions") -> Verifier:
    """The experts are in the order of the outputs, with the excuse in the word's place."""
    mixing, biases = np.diag((1, 1, _STEEP, _STEEP, 1)), np.zeros(len(OUTPUTS))
    mixing[ANY_MANNER, USUAL_WORD] = _FIT_SHARE
    biases[ANY_MANNER], biases[USUAL_WORD] = -_CAUTION, -_USUAL_CAUTION
    return joined(experts, mixing, biases, questions.centres, questions.spreads)


class _Questions:
    def __init__(
        self, measures: np.ndarray, groups: Sequence[Group], corpora: Sequence[str], chances: Mapping[Group, int]
    ) -> None:
        self._measures, self._corpora, self._totals = measures, np.array(corpora), Counter[Group]()
        self.recorded, self._settings, self._kinds = map(np.array, zip(*groups, strict=True))
        self._right = self._kinds <= RUN_ON
        self.centres = np.rint(measures[self._right].mean(axis=0))
        self.spreads = measures[self._right].std(axis=0) + 1.001
        self._voiceless = np.random.default_rng(0).random(len(measures)) < _VOICELESS_SHARE
        known = np.where(self._voiceless[:, None] & _marking(at.VOICE), 0, measures)
        limit = INPUT_LIMIT >> SHIFT
        self.inputs = ((known - self.centres) / self.spreads).clip(-limit, limit).astype(np.float32)
        self._groups = sorted(set(map(_pooled, groups)))
        places = {group: place for place, group in enumerate(self._groups)}
        self._members = np.array([places[_pooled(group)] for group in groups])
        for group, count in chances.items():
            self._totals[_pooled(group)] += count

    def usual_word(self) -> Task:
        """It never hears a changed voice, so it forgives little."""
        weights = np.where(self._right, self._by_setting(_FAVOUR | _HALTING_FAVOUR), self._is(_RECORDED_LIMITS))
        return self._word_task(weights * ~np.isin(self._settings, _CHANGED), _LEEWAY | _HALTING_LEEWAY)

    def excuse(self, fit: np.ndarray) -> Task:
        """What to add to the log odds `fit` (examples,), for a voice that is not as it was recorded."""
        # With few commands most of what a scene says is an intruder, which is not so in a home.
        least, usual = _VOCABULARY
        rarity = usual / (256 // self._measures[:, at.RIVALS]).clip(least, usual)
        favour, leeway = ({setting: pair[n] for setting, pair in _EXCUSE_SETTINGS.items()} for n in range(2))
        wrong = self._is(_RECORDED_LIMITS) * np.where(self._measures[:, at.TAKE_COUNT] == 1, _ONE_TAKE_WEIGHT, 1)
        task = self._word_task(np.where(self._right, rarity * self._by_setting(favour), wrong), leeway)
        return replace(task, seen=_marking(_EXCUSE_SEES), hidden=_EXCUSE_HIDDEN, offsets=fit, jitter=_EXCUSE_JITTER)

    def unrecorded_word(self) -> Task:
        positive = self._kinds <= OTHER_VOICE
        favour = self._by_setting(_FAVOUR) * np.where(self._corpora != COMMANDS, _NEW_WORD_FAVOUR, 1)
        weights = np.where(positive, favour, self._is(_UNRECORDED_LIMITS)) * ~self.recorded
        return Task(
            self.inputs, positive, weights, ~_marking(at.VOICE), _HIDDEN, self._limits(_UNRECORDED_LIMITS, _LEEWAY)
        )

    def own_voice(self, odds: np.ndarray) -> Task:
        """This is the strict check, so it is not taught that a changed voice is the user's."""
        kinds, settings = self._kinds, self._settings
        strangers = (kinds == OTHER_VOICE) * np.where(settings == "quiet", _QUIET_VOICE_WEIGHT, _VOICE_WEIGHT)
        strangers = strangers + _TELEVISION_WEIGHT * ((kinds == NOTHING) & (settings == "idle"))
        unheard = (self._corpora == REPEATS) | (kinds == NOTHING)  # The base model has heard the other speakers.
        asked = (odds > _PLAUSIBLE) & self.recorded & unheard & ~self._voiceless & ~np.isin(settings, _CHANGED)
        weights = np.where(self._right, self._by_setting(_FAVOUR), strangers) * asked
        return Task(self.inputs, self._right, weights, np.ones(INPUTS, bool), _HIDDEN)

    def alone(self, odds: np.ndarray) -> Task:
        """The voice counts here, as evidence against a television."""
        kinds, positive = self._kinds, self._kinds <= OTHER_VOICE
        # Over loud talk, the user's own talk cannot be told from it, and holding both back would hold the user back.
        own_talk = (kinds == IN_TALK) & (self._settings != "loud talk")
        # With no television, talk around a plain word is a flaw in the recording, or the rest of the word.
        crowded = self._measures[:, [at.TALK_BEFORE, at.TALK_AFTER]].max(axis=1) > _MUCH_TALK
        flawed = np.isin(kinds, (WORD, OTHER_VOICE)) & crowded & (np.char.find(self._settings, "talk") < 0)
        favour = self._by_setting(_FAVOUR) * np.where(kinds == OTHER_VOICE, _BYSTANDER_WEIGHT, 1)
        obeyed_television = self.recorded & (self._settings == "idle") & (odds > _PLAUSIBLE)
        talk = (kinds == NOTHING) * np.where(obeyed_television, _OBEYED_TELEVISION_WEIGHT, _TALK_WEIGHT)
        weights = np.where(positive, favour, talk + _OWN_TALK_WEIGHT * own_talk)
        weights = weights * ((odds > _NEAR_MISS) | own_talk) * ~flawed
        return Task(self.inputs, positive, weights, np.ones(INPUTS, bool), _HIDDEN)

    def _word_task(self, weights: np.ndarray, leeway: Mapping[str, float]) -> Task:
        weights = weights * self.recorded * np.where(self._corpora == COMMANDS, _SHORT_WORD_WEIGHT, 1)
        limits = self._limits(_RECORDED_LIMITS, leeway)
        return Task(self.inputs, self._right, weights, np.ones(INPUTS, bool), _WORD_HIDDEN, limits)

    def _is(self, kinds: Mapping[int, float]) -> np.ndarray:
        return np.isin(self._kinds, list(kinds))

    def _by_setting(self, factors: Mapping[str, float]) -> np.ndarray:
        return np.array([factors.get(setting, 1) for setting in self._settings.tolist()])

    def _limits(self, shares: Mapping[int, float], leeway: Mapping[str, float]) -> tuple[np.ndarray, np.ndarray]:
        allowed = [
            shares.get(kind, np.nan) * leeway.get(setting, 1) * self._totals[has_takes, setting, kind]
            for has_takes, setting, kind in self._groups
        ]
        return self._members, np.array(allowed)


def _marking(measures: slice | list[int]) -> np.ndarray:
    return np.isin(np.arange(INPUTS), np.arange(INPUTS)[measures])


def _pooled(group: Group) -> Group:
    """Only intruders are common enough to be held to a limit in each setting."""
    has_takes, setting, kind = group
    return has_takes, setting if kind == INTRUDER or setting == "idle" else "", kind
