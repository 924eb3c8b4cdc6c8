"""Near misses that the user confirmed in use. They join a command's takes, so every later `adapt` learns them too."""

import datetime
import io
from pathlib import Path

from trainer.models.adapted import UserModel
from trainer.profile import curation
from trainer.profile.folder import CONFIRMED, Profile, day_of, is_confirmed
from trainer.settings.settings import CommandSettings

_MOST = 3  # Of one command, so that they never outnumber three recorded takes.
_PROBATION = datetime.timedelta(days=14)


def add_utterance(profile: Profile, content: bytes, day: datetime.date) -> bool:
    """Store an utterance from the board; return whether it became a take. Any other waits for review."""
    verdict = curation.verdict_in(io.BytesIO(content))
    command = next((each for each in profile.settings.commands if each.name == verdict.get("command")), None)
    if not (verdict.get("confirmed") is True and command and _may_learn_unaided(profile, command)):
        profile.add_recording(profile.review_folder, content, ".flac", day)
        return False
    profile.add_recording(profile.folder(command), content, ".flac", day, CONFIRMED)
    own = sorted(filter(is_confirmed, profile.takes(command)), key=lambda take: (day_of(take), take.stat().st_mtime_ns))
    _set_aside(profile, own[:-_MOST])
    return True


def confirmed_takes(profile: Profile) -> list[Path]:
    return [take for command in profile.settings.commands for take in profile.takes(command) if is_confirmed(take)]


def forget_confirmed(profile: Profile) -> int:
    """Set them all aside; return how many there were."""
    _set_aside(profile, takes := confirmed_takes(profile))
    return len(takes)


def forget_unsupported(profile: Profile, model: UserModel, today: datetime.date) -> int:
    """Set aside those past their probation that the other takes do not bear out; return how many there were.

    A wrongly confirmed word is obeyed once it is learned, so no newer near miss may ever come to push it out.
    """
    lapsed = []
    for take in confirmed_takes(profile):
        result = model.result_of(profile.take_key(take))
        if result and day_of(take) + _PROBATION <= today and (result.heard != take.parent.name or result.strength <= 0):
            lapsed.append(take)
    _set_aside(profile, lapsed)
    return len(lapsed)


def _may_learn_unaided(profile: Profile, command: CommandSettings) -> bool:
    """A wrong take must not weaken `stop` or sway what moves, nor be all that is known of a word."""
    is_vital = command.rule.action == "stop" or not profile.settings.control.allows_doubt(command.rule)
    return not is_vital and not all(map(is_confirmed, profile.takes(command)))


def _set_aside(profile: Profile, takes: list[Path]) -> None:
    for recording in curation.recordings(profile) if takes else ():
        if recording.path in takes:
            curation.set_aside(profile, recording)
