"""Sets each command's threshold, from held-out takes and from speech that is not the command.

All values are strengths of match. A verifier's are already on one scale for every command and user, so its
thresholds stay near 0. Without one they are nats a frame, and must be fitted to the user.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from device.features.frontend import Frames
from trainer.adaptation.fit.cross_validation import Trial
from trainer.adaptation.fit.enrolment import VocabularyEntry
from trainer.adaptation.prepare.training_set import TrainingSet
from trainer.fixed_point.scorer import Scorer
from trainer.models.adapted import UserModel, Word

_SHORT_NODES, _LONG_NODES = 12, 18  # Four phones, and six.
_SHORT, _LONG = 3.5, -1.0
_TALK_MARGIN, _ENGLISH_TRUST = 9.0, (0.3, 0.5)
_LEAST = 1.5
_WITHOUT_TAKES = 2.5  # Such a command answers to any voice, so talk comes closer to it.
_OVER_INTRUDERS, _INTRUDER_SHARE = 6.3, 0.2
_GENUINE_SHARE, _OWN_SHARE = 0.62, 0.2
_RELIEF_IN_NOISE = 5.0
_OVER_TALK = 0.5
_OVER_IGNORED = 1.0
_MOST_INTRUDERS = 90


@dataclass(frozen=True)
class Thresholds:
    """The match strengths that a command needs, in quiet and in noise."""

    quiet: float
    noisy: float  # Noise lowers every match, right or wrong.

    def at_least(self, floor: float) -> "Thresholds":
        return Thresholds(max(self.quiet, floor), max(self.noisy, floor))


def thresholds_for(
    model: UserModel,
    data: TrainingSet,
    trials: Sequence[Trial],
    vocabulary: Mapping[str, VocabularyEntry],
) -> defaultdict[str, Thresholds]:
    """Return each command's thresholds. `vocabulary` holds the commands to guard against English talk."""
    start = 0.0 if model.verifier else _WITHOUT_TAKES
    thresholds: defaultdict[str, Thresholds] = defaultdict(lambda: Thresholds(start, start))
    if not model.words:
        return thresholds
    scorer = Scorer(model)
    genuine: defaultdict[str, list[float]] = defaultdict(list)
    for trial in trials:
        if trial.right and not trial.copy:
            genuine[trial.said].append(trial.strength)
    if model.verifier:
        thresholds |= {key: by_length(model.words[key]) for key, entry in vocabulary.items() if not entry.takes}
    else:
        thresholds |= _fitted_thresholds(scorer, data, genuine)
    for key, floor in talk_floors(scorer, data.base.background).items():
        thresholds[key] = thresholds[key].at_least(floor)

    for decision in (decision for clip in data.ignored for decision in scorer.utterances(clip)):
        if (key := decision.command or "") in model.words:
            # One careless recording, with the command itself in it, must not leave the user unheard.
            ceiling = float(np.quantile(genuine[key], 0.25)) - 1 if genuine[key] else 2 * _OVER_INTRUDERS
            thresholds[key] = thresholds[key].at_least(min(decision.confidence + _OVER_IGNORED, ceiling))
    return thresholds


def talk_margins(vocabulary: Mapping[str, VocabularyEntry]) -> dict[str, float]:
    """Return a margin for each command with takes, for a verifier's answer that it is no part of talk.

    A television often says a short command, if it or most others sound like their spelling.
    """
    recorded = {key: entry for key, entry in vocabulary.items() if entry.takes and entry.pronunciations}
    english = np.interp(np.mean([entry.trust for entry in recorded.values()] or [0]), _ENGLISH_TRUST, (0, 1))
    margins = {}
    for key, entry in recorded.items():
        shortness = np.interp(len(entry.pronunciations[0].states), (_SHORT_NODES, _LONG_NODES + 3), (1, 0))
        margins[key] = float(_TALK_MARGIN * shortness * max(entry.trust, english))
    return margins


def by_length(word: Word) -> Thresholds:
    """Return thresholds for a command with no takes, higher if it is short: talk is full of short words."""
    threshold = float(np.interp(min(map(len, word.chains), default=0), (_SHORT_NODES, _LONG_NODES), (_SHORT, _LONG)))
    return Thresholds(threshold, threshold)


def _fitted_thresholds(scorer: Scorer, data: TrainingSet, genuine: Mapping[str, list[float]]) -> dict[str, Thresholds]:
    """Fit thresholds for commands with takes, from how strongly takes match the right and the wrong command."""
    everyone, thresholds = [strength for own in genuine.values() for strength in own], {}
    strict = _OVER_INTRUDERS + _INTRUDER_SHARE * _strong_intruder(scorer, data)
    for key in data.takes:
        threshold = strict
        if everyone:  # Speech that varies a lot from take to take would hardly ever pass the strict threshold.
            weak = np.quantile(everyone, 0.2) + _OWN_SHARE * (np.mean(genuine[key] or everyone) - np.mean(everyone))
            threshold = min(threshold, _GENUINE_SHARE * float(weak))
        thresholds[key] = Thresholds(threshold, threshold - _RELIEF_IN_NOISE).at_least(_LEAST)
    return thresholds


def talk_floors(scorer: Scorer, background: Sequence[Frames]) -> dict[str, float]:
    """Return each command's least threshold: just over its second strongest match among `background` phrases.

    The very strongest may be the word itself.
    """
    talk = defaultdict(list)
    for match in filter(None, map(scorer, background)):
        talk[scorer.keys[match.command]].append(match.strength)
    return {key: sorted(strengths)[-2] + _OVER_TALK for key, strengths in talk.items() if len(strengths) > 1}


def _strong_intruder(scorer: Scorer, data: TrainingSet) -> float:
    """How strongly takes can match the wrong command, once their own is out of the running.

    A few unlike commands prove nothing about the user's other words, so this is never below 0.
    """
    takes = [(key, take) for key, own in data.takes.items() for take in own]
    matches = (scorer(take, without=key) for key, take in takes[:: 1 + len(takes) // _MOST_INTRUDERS])
    return max(float(np.quantile([match.strength for match in matches if match] or [0], 0.8)), 0)
