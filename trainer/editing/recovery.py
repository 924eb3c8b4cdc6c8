"""The ways back from a profile.toml that cannot be read. Each keeps the broken file beside the new one."""

import datetime
import difflib
from dataclasses import dataclass, field
from pathlib import Path

from device.storage import write_atomically
from firmware_bridge.errors import SaygoError
from trainer.common.textfiles import CodePageError
from trainer.profile.folder import SETTINGS, fingerprint, lock_folder
from trainer.settings.settings import last_good_text, parse_settings, settings_text
from trainer.settings.table import ProfileError


@dataclass(frozen=True)
class Damage:
    cause: str
    readings: dict[str, str] = field(default_factory=dict)  # by code page, if that is what is in doubt
    changes: list[str] = field(default_factory=list)  # the lines that the last good copy lacks, with their numbers


def damage_of(folder: Path) -> Damage | None:
    """What is wrong with the folder's profile.toml, if anything."""
    text = ""
    try:
        parse_settings(text := settings_text(folder / SETTINGS), str(folder / SETTINGS))
    except CodePageError as error:
        return Damage(str(error), error.readings)
    except SaygoError as error:
        return Damage(str(error), changes=_new_lines(last_good_text(folder), text))
    return None


def recover(folder: Path, code_page: str = "") -> Path:
    """Put back the last good copy, or rewrite the file from a code page. Returns where the broken file is kept."""
    with lock_folder(folder):
        if (damage := damage_of(folder)) is None:
            raise ProfileError("The settings have been corrected meanwhile. Reload the page.")
        if not (text := damage.readings.get(code_page) if code_page else last_good_text(folder)):
            raise ProfileError("There is no such copy of the settings. Reload the page, and choose again.")
        broken = (folder / SETTINGS).read_bytes()
        kept = folder / f"profile.broken-{datetime.date.today()}-{fingerprint(broken)[:6]}.toml"
        write_atomically(kept, broken)
        write_atomically(folder / SETTINGS, text.encode())
    return kept


def _new_lines(good: str, broken: str) -> list[str]:
    lines = broken.split("\n") if good else []
    edits = difflib.SequenceMatcher(None, good.split("\n"), lines).get_opcodes()
    changed = [n for kind, _, _, first, end in edits if kind != "equal" for n in range(first, end)]
    return [f"Line {n + 1}: {lines[n]}" for n in changed if lines[n].strip()]
