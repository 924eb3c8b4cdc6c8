"""Sets each command's threshold, from held-out takes and from speech that is not the command.

All values are strengths of match. A verifier's are already on one scale for every command and user, so its levels
stay near 0. Without one they are nats a frame, and must be fitted to the user.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from device.features.frontend import Frames
from trainer.adaptation.enrolment import Lesson
from trainer.adaptation.material import Material
from trainer.adaptation.validation import Judge, Trial
from trainer.user_model import UserModel, Word

_SHORT_NODES, _LONG_NODES = 12, 18  # Four phones, and six.
_SHORT, _LONG = 3.5, -1.0
_SHORT_ENGLISH, _ENGLISH_TRUST = 3.0, (0.3, 0.5)
_LEAST = 1.5
_WITHOUT_TAKES = 2.5  # Such a command answers to any voice, so talk comes closer to it.
_OVER_INTRUDERS, _INTRUDER_SHARE = 6.3, 0.2
_GENUINE_SHARE, _OWN_SHARE = 0.62, 0.2
_RELIEF_IN_NOISE = 5.0
_OVER_TALK = 0.5
_OVER_IGNORED = 1.0
_MOST_INTRUDERS = 90


@dataclass(frozen=True)
class Levels:
    quiet: float
    noisy: float  # Noise lowers every match, right or wrong.

    def at_least(self, floor: float) -> "Levels":
        return Levels(max(self.quiet, floor), max(self.noisy, floor))


def calibrate(
    model: UserModel,
    material: Material,
    trials: Sequence[Trial],
    background: Sequence[Frames],
    lessons: Mapping[str, Lesson],
) -> defaultdict[str, Levels]:
    """`lessons` are those of the commands that should be guarded against English talk."""
    start = 0.0 if model.verifier else _WITHOUT_TAKES
    levels: defaultdict[str, Levels] = defaultdict(lambda: Levels(start, start))
    if not model.words:
        return levels
    judge = Judge(model)
    genuine: defaultdict[str, list[float]] = defaultdict(list)
    for trial in trials:
        if trial.right and not trial.copy:
            genuine[trial.said].append(trial.strength)
    if model.verifier:
        levels |= _by_likeness({key: lesson for key, lesson in lessons.items() if lesson.takes and lesson.ways})
        levels |= {key: _by_length(model.words[key]) for key, lesson in lessons.items() if not lesson.takes}
    else:
        levels |= _fitted_levels(judge, material, genuine)
    for key, floor in talk_floors(judge, background).items():
        levels[key] = levels[key].at_least(floor)

    for decision in (decision for clip in material.ignored for decision in judge.utterances(clip)):
        if (key := decision.command or "") in model.words:
            # One careless recording, with the command itself in it, must not leave the user unheard.
            ceiling = float(np.quantile(genuine[key], 0.25)) - 1 if genuine[key] else 2 * _OVER_INTRUDERS
            levels[key] = levels[key].at_least(min(decision.confidence + _OVER_IGNORED, ceiling))
    return levels


def _by_likeness(lessons: Mapping[str, Lesson]) -> dict[str, Levels]:
    """For commands with takes. A television often says a short one, if it or most others sound like their spelling."""
    english = np.interp(np.mean([lesson.trust for lesson in lessons.values()] or [0]), _ENGLISH_TRUST, (0, 1))
    levels = {}
    for key, lesson in lessons.items():
        shortness = np.interp(len(lesson.ways[0].states), (_SHORT_NODES, _LONG_NODES + 3), (1, 0))
        level = float(_SHORT_ENGLISH * shortness * max(lesson.trust, english))
        levels[key] = Levels(level, level)
    return levels


def _by_length(word: Word) -> Levels:
    """For a command with no takes. Talk is full of short words, and holds few long ones."""
    level = float(np.interp(min(map(len, word.chains), default=0), (_SHORT_NODES, _LONG_NODES), (_SHORT, _LONG)))
    return Levels(level, level)


def _fitted_levels(judge: Judge, material: Material, genuine: Mapping[str, list[float]]) -> dict[str, Levels]:
    """For the commands with takes, from how strongly their held-out takes match the right and the wrong command."""
    everyone, levels = [strength for own in genuine.values() for strength in own], {}
    strict = _OVER_INTRUDERS + _INTRUDER_SHARE * _strong_intruder(judge, material)
    for key in material.takes:
        level = strict
        if everyone:  # Speech that varies a lot from take to take would hardly ever pass the strict level.
            weak = np.quantile(everyone, 0.2) + _OWN_SHARE * (np.mean(genuine[key] or everyone) - np.mean(everyone))
            level = min(level, _GENUINE_SHARE * float(weak))
        levels[key] = Levels(level, level - _RELIEF_IN_NOISE).at_least(_LEAST)
    return levels


def talk_floors(judge: Judge, background: Sequence[Frames]) -> dict[str, float]:
    """Just over each command's second strongest match. The very strongest may be the word itself."""
    talk = defaultdict(list)
    for match in filter(None, map(judge, background)):
        talk[judge.keys[match.command]].append(match.strength)
    return {key: sorted(strengths)[-2] + _OVER_TALK for key, strengths in talk.items() if len(strengths) > 1}


def _strong_intruder(judge: Judge, material: Material) -> float:
    """How strongly takes can match the wrong command, once their own is out of the running.

    A few unlike commands prove nothing about the user's other words, so this is never below 0.
    """
    takes = [(key, take) for key, own in material.takes.items() for take in own]
    matches = (judge(take, without=key) for key, take in takes[:: 1 + len(takes) // _MOST_INTRUDERS])
    return max(float(np.quantile([match.strength for match in matches if match] or [0], 0.8)), 0)
