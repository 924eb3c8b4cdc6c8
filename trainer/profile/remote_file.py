"""remote.json: the codes of the user's remotes."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from device.model.actions import button_name
from device.model.rules import Control, ControlError
from device.storage import write_atomically
from firmware_bridge.outputs.receiver import Button
from trainer.common.textfiles import read_text
from trainer.settings.settings import Settings
from trainer.settings.table import ProfileError

REMOTE = "remote.json"
VERSION = 1
_MAX_BYTES = 8 * 2**20


def needed_buttons(settings: Settings) -> list[str]:
    """The names of the buttons that the commands may press."""
    pressing = [command for command in settings.commands if command.rule.does("press")]
    names = [name for command in pressing for name in command.rule.buttons]
    return list(dict.fromkeys([*names, *("0123456789" if any(command.digits for command in pressing) else "")]))


def buttons_for(settings: Settings, folder: Path) -> tuple[Button, ...]:
    """The codes that the commands need. The rest stay out of the model."""
    names = needed_buttons(settings)
    known = stored_buttons(folder) if names else {}
    return tuple(known[name] for name in names if name in known)


def stored_buttons(folder: Path) -> dict[str, Button]:
    path = folder / REMOTE
    if not path.exists():
        return {}
    text = read_text(path, max_bytes=_MAX_BYTES)
    try:
        stored = json.loads(text)
        if stored["version"] > VERSION:
            raise ProfileError(f"{path} is from a newer Saygo. Upgrade Saygo.")
        buttons = tuple(map(_button, stored["buttons"]))
        Control(buttons=buttons).check()
    except (ValueError, TypeError, KeyError, RecursionError, ControlError) as error:
        raise ProfileError(
            f"{path} is damaged. Restore it from a backup, or delete it and teach the buttons again."
        ) from error
    return {button.name: button for button in buttons}


def write_buttons(folder: Path, buttons: Iterable[Button]) -> None:
    lines = ",\n".join(json.dumps(asdict(button), ensure_ascii=False) for button in buttons)
    write_atomically(folder / REMOTE, f'{{"version": {VERSION}, "buttons": [\n{lines}\n]}}\n'.encode())


def _button(fields: Any) -> Button:
    name, carrier_hz = fields["name"], fields["carrier_hz"]
    durations, alternate = tuple(fields["durations"]), tuple(fields.get("alternate", ()))
    if type(name) is not str or any(type(number) is not int for number in (carrier_hz, *durations, *alternate)):
        raise TypeError
    return Button(button_name(name), carrier_hz, durations, alternate)
