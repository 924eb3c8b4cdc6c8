"""Each word's card: what it does, its takes, and how it has fared."""

import contextlib
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from firmware_bridge.errors import SaygoError
from trainer.analysis.comparison import Outcome, outcomes
from trainer.models.adapted import UserModel
from trainer.profile import curation, missed
from trainer.profile.folder import Profile, day_of, is_confirmed
from trainer.settings.settings import CommandSettings
from trainer.studio.actions import what_it_does
from trainer.studio.plain import counted
from trainer.studio.summary import takes_lacking

_UNLIKE_THE_OTHERS = -13.0  # A take in another manner is rarely so weak.

Json = dict[str, Any]


def cards(profile: Profile) -> list[Json]:
    model, results = None, {}
    with contextlib.suppress(SaygoError, IndexError):
        model = UserModel.load(profile.models()[-1])
        results = outcomes(profile, model)
    misses = Counter(miss.command for miss in missed.misses(profile) if missed.is_open(profile, miss))
    control = profile.settings.control
    return [
        {"does": what_it_does(command, control)} | _card(profile, command, model, results, misses[command.name])
        for command in profile.settings.commands
    ]


def _card(
    profile: Profile, command: CommandSettings, model: UserModel | None, results: Mapping[Path, Outcome], misses: int
) -> Json:
    takes = sorted(profile.takes(command), key=lambda take: (day_of(take), take.stat().st_mtime))
    lacking = takes_lacking(profile, command)
    tone, standing = _standing(lacking, misses, [results[take].obeyed for take in takes if take in results])
    return {
        "folder": command.folder,
        "name": command.name,
        "action": command.action,
        "lacking": lacking,
        "misses": misses,
        "tone": tone,
        "standing": standing,
        "alike": _alike(profile, command, model) if model else [],
        "takes": [
            {"id": curation.identifier(profile, take), "confirmed": is_confirmed(take)}
            | (_doubt(profile, command, model, take, results.get(take)) if model else {})
            for take in takes
        ],
    }


def _standing(lacking: int, misses: int, obeyed: list[bool]) -> tuple[str, str]:
    """What the board did counts for more than any test."""
    if misses:
        return "bad", f"The board did not obey {counted(misses, 'sound')} like it."
    if lacking:
        return "doubt", f"Needs {counted(lacking, 'more take')}."
    if not obeyed:
        return "", "Not tested yet."
    if not any(obeyed):
        return "bad", f"Never obeyed, in a test on its {counted(len(obeyed), 'take')}."
    tone = "good" if 3 * sum(obeyed) >= 2 * len(obeyed) else "doubt"
    return tone, f"Obeyed in a test on {sum(obeyed)} of its {counted(len(obeyed), 'take')}."


def _doubt(profile: Profile, command: CommandSettings, model: UserModel, take: Path, outcome: Outcome | None) -> Json:
    """What may be wrong with a take, and the folder of any word that it is more like."""
    key, word = profile.take_key(take), model.words.get(command.folder)
    other = next((c for c in profile.settings.commands if outcome and c.folder == outcome.heard and c != command), None)
    misfiled = {"doubt": f"sounds more like “{other.name}”", "likely": other.folder} if other else {}
    if word and take.name in word.takes and not model.has_learned(key):
        left_out = {"doubt": "was left out: it may be cut off, distorted or another word"}
        return misfiled if misfiled and outcome and outcome.accepted else left_out
    if (result := model.result_of(key)) is None:
        return {}
    return misfiled if result.strength > _UNLIKE_THE_OTHERS else {"doubt": "sounds unlike the others"}


def _alike(profile: Profile, command: CommandSettings, model: UserModel) -> list[str]:
    folders = {folder for pair in model.alike if command.folder in pair for folder in pair} - {command.folder}
    return [each.name for each in profile.settings.commands if each.folder in folders]
