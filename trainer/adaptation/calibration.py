"""Sets each command's threshold, from held-out takes and from speech that is not the command."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from device.features.frontend import Frames
from trainer.adaptation.material import Material
from trainer.adaptation.validation import Judge, Trial
from trainer.user_model import UserModel

_MOST_INTRUDERS = 90
_USUAL_INTRUDER = 2.0  # What the strong intruders reach for a typical user; it steadies a short list.
_USUAL_COUNT = 8
_INTRUDER_QUANTILE = 0.8
_OVER_INTRUDERS = 3.0
_OWN_SHARE = 0.3
_LEAST_WITHOUT_TAKES = 1.0
_OVER_TALK = 0.5
_OVER_IGNORED = 1.0


def calibrate(
    model: UserModel, material: Material, trials: Sequence[Trial], background: Sequence[Frames]
) -> defaultdict[str, float]:
    """The strength of match that each of the model's words must pass."""
    levels: defaultdict[str, float] = defaultdict(lambda: _LEAST_WITHOUT_TAKES)
    if not model.words:
        return levels
    judge = Judge(model)
    genuine = defaultdict(list)
    for trial in trials:
        if trial.right and not trial.copy:
            genuine[trial.said].append(trial.strength)
    shared = _shared_level(_intruders(judge, material), [strength for own in genuine.values() for strength in own])
    usual = np.mean([np.mean(own) for own in genuine.values()] or [0])
    for key in material.takes:
        # A word that matches its own takes unusually well also draws near misses in.
        levels[key] = float(shared + _OWN_SHARE * (np.mean(genuine[key] or [usual]) - usual))
    for match in filter(None, map(judge, background)):
        key = judge.keys[match.command]
        levels[key] = max(levels[key], match.strength + _OVER_TALK)
    for decision in (decision for frames in material.ignored for decision in judge.utterances(frames)):
        if (key := decision.command or "") not in model.words:
            continue
        # One careless recording, with the command itself in it, must not leave the user unheard.
        ceiling = np.quantile(genuine[key], 0.25) - 1 if genuine[key] else levels[key] + 4
        levels[key] = max(levels[key], float(min(decision.confidence + _OVER_IGNORED, ceiling)))
    return levels


def _intruders(judge: Judge, material: Material) -> list[float]:
    """How strongly takes match the wrong command, once their own is out of the running."""
    takes = [(key, take) for key, own in material.takes.items() for take in own]
    matches = (judge(take.frames, without=key) for key, take in takes[:: 1 + len(takes) // _MOST_INTRUDERS])
    return [match.strength for match in matches if match]


def _shared_level(intruders: list[float], genuine: list[float]) -> float:
    strong = np.quantile(intruders or [0], _INTRUDER_QUANTILE)
    strong = (len(intruders) * strong + _USUAL_COUNT * _USUAL_INTRUDER) / (len(intruders) + _USUAL_COUNT)
    return float(strong + _OVER_INTRUDERS)
