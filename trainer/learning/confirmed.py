"""Near misses that the user confirmed in use. They join a command's takes, so every later `adapt` learns them too."""

import datetime
import io
from pathlib import Path

from trainer.profile import curation
from trainer.profile.folder import CONFIRMED, Profile, day_of, is_confirmed
from trainer.profile.settings import CommandSettings

_MOST = 3  # Of one command, so that they never outnumber three recorded takes.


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


def _may_learn_unaided(profile: Profile, command: CommandSettings) -> bool:
    """A wrong take must not weaken `stop` or sway what moves, nor be all that is known of a word."""
    is_vital = command.rule.action == "stop" or not profile.settings.control.allows_doubt(command.rule)
    return not is_vital and not all(map(is_confirmed, profile.takes(command)))


def _set_aside(profile: Profile, takes: list[Path]) -> None:
    for recording in curation.recordings(profile) if takes else ():
        if recording.path in takes:
            curation.set_aside(profile, recording)
