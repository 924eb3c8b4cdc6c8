"""room.json: the sound that Saygo has been taught to move on through."""

import json
from pathlib import Path

from device.model.rules import Control, ControlError, Spectra
from device.storage import write_atomically
from trainer.common.textfiles import read_text
from trainer.settings.table import ProfileError

ROOM = "room.json"
VERSION = 1
_MAX_BYTES = 2**16


def stored_room(folder: Path) -> Spectra:
    path = folder / ROOM
    if not path.exists():
        return ()
    text = read_text(path, max_bytes=_MAX_BYTES)
    try:
        stored = json.loads(text)
        if stored["version"] > VERSION:
            raise ProfileError(f"{path} is from a newer Saygo. Upgrade Saygo.")
        return checked_spectra(stored["spectra"])
    except (ValueError, TypeError, KeyError, RecursionError, ControlError) as error:
        raise ProfileError(f"{path} is damaged. Delete it, and teach the room's sound again.") from error


def checked_spectra(rows: list[list[float]]) -> Spectra:
    spectra = tuple(tuple(map(float, row)) for row in rows)
    Control(room=spectra).check()
    return spectra


def write_room(folder: Path, spectra: Spectra) -> None:
    lines = ",\n".join(map(json.dumps, spectra))
    write_atomically(folder / ROOM, f'{{"version": {VERSION}, "spectra": [\n{lines}\n]}}\n'.encode())


def forget_room(folder: Path) -> None:
    (folder / ROOM).unlink(missing_ok=True)
