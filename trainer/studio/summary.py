"""Which steps of the set-up are done, and how the user is doing."""

import contextlib
from collections import defaultdict
from typing import Any

from device.control.reach import unreached
from device.storage import write_atomically
from firmware_bridge.errors import SaygoError
from trainer.analysis.comparison import outcomes
from trainer.models.adapted import UserModel
from trainer.profile.folder import SETTINGS, Profile, day_of, fingerprint
from trainer.profile.remote_file import REMOTE
from trainer.profile.room_file import ROOM
from trainer.remote.teaching import lacking
from trainer.settings.settings import CommandSettings
from trainer.studio.teaching import is_untaught

BOARD_STEPS = ("card", "plug", "connections", "remote", "board", "call")
_ENOUGH_TAKES = 3
_SENT_FILES = (SETTINGS, REMOTE, ROOM)
_CALL_FILE = "call-tested"


def mark(profile: Profile, step: str) -> None:
    """Note a step that leaves no other trace."""
    with contextlib.suppress(OSError):
        (profile.path / f".done-{step}").touch()


def mark_found(profile: Profile) -> None:
    """A board that answers has a card, and is plugged in."""
    for step in ("card", "plug"):
        mark(profile, step)


def note_call(profile: Profile, *, reached: bool) -> None:
    """Note how a test of the call for help went. It holds for as long as the call goes the same way."""
    write_atomically(profile.path / _CALL_FILE, _way_of_calling(profile) if reached else b"")


def takes_lacking(profile: Profile, command: CommandSettings) -> int:
    is_spoken = command.say or not command.digits
    return max(_ENOUGH_TAKES - len(profile.takes(command)), 0) if is_spoken else 0


def steps_done(profile: Profile) -> dict[str, bool]:
    """By the page's name for each step. There is a remote only if some command presses a button."""
    settings, models, flashed = profile.settings, profile.models(), profile.flashed()
    control, is_taught = settings.control, not is_untaught(profile)
    marked = {step: (profile.path / f".done-{step}").exists() or bool(flashed) for step in ("try", "card", "plug")}
    call = profile.path / _CALL_FILE
    return {
        "commands": True,
        "record": not any(takes_lacking(profile, command) for command in settings.commands),
        "adapt": bool(models) and is_taught,
        **marked,
        "connections": not unreached(control, control.receivers(settings.outputs)),
        **({"remote": not lacking(profile)} if control.has("press") else {}),
        "board": bool(models) and is_taught and flashed == models[-1] and not _edited_since_flash(profile),
        "call": call.exists() and call.read_bytes() == _way_of_calling(profile) != b"",
    }


def _way_of_calling(profile: Profile) -> bytes:
    """A digest of the outputs that carry a call for help; no bytes if none does."""
    control = profile.settings.control
    alarms, receivers = control.vocabulary().alarms, control.receivers(profile.settings.outputs)
    bells = control.vocabulary().bells
    carriers = [
        (type(each).__name__, each.place, [each.options.get(bell) for bell in bells])
        for each in receivers
        if any(map(each.alerts, alarms))
    ]
    return fingerprint(repr(carriers).encode()).encode() if carriers else b""


def _edited_since_flash(profile: Profile) -> bool:
    sent = (profile.path / "models" / "flashed").stat().st_mtime
    return any(path.exists() and path.stat().st_mtime > sent for path in (profile.path / name for name in _SENT_FILES))


def summary(profile: Profile) -> dict[str, Any]:
    """Each command's takes, and how many of those that could be tested were obeyed."""
    results = defaultdict(list)
    with contextlib.suppress(SaygoError, IndexError):
        for outcome in outcomes(profile, UserModel.load(profile.models()[-1])).values():
            results[outcome.said].append(outcome.obeyed)
    commands = profile.settings.commands
    days = [day_of(take) for command in commands for take in profile.takes(command)]
    return {
        "commands": [
            {
                "name": c.name,
                "takes": len(profile.takes(c)),
                "obeyed": sum(results[c.folder]),
                "tested": len(results[c.folder]),
            }
            for c in commands
        ],
        "last_recorded": max(days).isoformat() if days else None,
    }
