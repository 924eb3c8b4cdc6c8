"""A profile on disk. Each take and model is added by one atomic write, and never changed."""

import contextlib
import datetime
import hashlib
import re
import secrets
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import filelock
import numpy as np

from device.storage import write_atomically
from firmware_bridge.outputs.receiver import MQTT_NAME, SHARED_MQTT_NAME
from trainer.common.textfiles import read_text
from trainer.profile.remote_file import buttons_for
from trainer.profile.room_file import stored_room
from trainer.settings.settings import LAST_GOOD, CommandSettings, Settings, first_text, read_settings, template_text
from trainer.settings.table import ProfileError

MAX_TAKE_SECONDS = 15
MAX_IGNORED_SECONDS = 600
SETTINGS = "profile.toml"
_HALF_LIFE_DAYS = 30
_FLASHED = "flashed"
PROBE = "probe"
IDENTITY = "identity"
CONFIRMED = "confirmed"
_MQTT_NAME_FILE = "mqtt-name"
_BASE = "base.npz"
_CLUTTER = ("thumbs.db", "desktop.ini", "__macosx")


def is_clutter(name: str) -> bool:
    """Whether a file of this name was left by an operating system or an interrupted write."""
    return name.startswith(".") or name.lower() in _CLUTTER


def listing(folder: Path) -> list[Path]:
    entries = folder.iterdir() if folder.is_dir() else []
    return sorted(path for path in entries if not is_clutter(path.name))


def _files(folder: Path) -> list[Path]:
    return [path for path in listing(folder) if path.is_file()]


def make_private(folder: Path) -> None:
    """Create a folder, or restrict an empty one, so that no other account can read the voice in it."""
    folder.mkdir(0o700, parents=True, exist_ok=True)
    with contextlib.suppress(OSError):  # A memory stick has no such rights.
        folder.chmod(0o700)


@contextlib.contextmanager
def lock_folder(folder: Path) -> Iterator[None]:
    try:
        with filelock.FileLock(folder / ".lock", timeout=30):
            yield
    except filelock.Timeout as error:
        raise ProfileError(f"Another Saygo is writing to {folder}. Let it finish, then retry.") from error


def identity_in(content: bytes) -> str:
    found = re.search(rb"[0-9a-f]{16}", content)
    return found[0].decode() if found else ""


def _mqtt_name(folder: Path) -> str:
    """The name that its board goes by on a broker. A profile from before they had their own keeps its topics."""
    path = folder / _MQTT_NAME_FILE
    name = read_text(path, max_bytes=1000).strip() if path.exists() else SHARED_MQTT_NAME
    if not re.fullmatch(MQTT_NAME, name):
        raise ProfileError(f"{path} must hold one name, of up to 40 letters, digits, - and _. Correct it.")
    return name


def fingerprint(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]


def day_of(take: Path) -> datetime.date:
    try:
        return datetime.date.fromisoformat(take.name[:10])
    except ValueError:  # Someone dropped it in by hand.
        return datetime.date.fromtimestamp(take.stat().st_mtime)


def is_confirmed(take: Path) -> bool:
    """Whether a take is a near miss that the user confirmed in use, and nobody has listened to."""
    return f"-{CONFIRMED}-" in take.name


def recency(takes: list[Path]) -> np.ndarray:
    """Each take's weight (takes,): 1 for the newest, halving with each month before it."""
    days = np.array([day_of(take).toordinal() for take in takes], float)
    return 0.5 ** ((days.max(initial=0) - days) / _HALF_LIFE_DAYS)


@dataclass(frozen=True)
class Profile:
    path: Path
    settings: Settings

    @classmethod
    def create(cls, path: Path, commands: list[str] | str, base: bytes | None = None) -> Self:
        """Create a profile in a new or empty folder. `commands` is a list of names, or the name of a template."""
        text = template_text(commands) if isinstance(commands, str) else first_text(commands)
        if path.is_file() or listing(path):
            raise ProfileError(f"{path} already exists. Choose a new folder, or edit the {SETTINGS} in it.")
        make_private(path)
        write_atomically(path / IDENTITY, secrets.token_hex(8).encode())
        write_atomically(path / _MQTT_NAME_FILE, f"{SHARED_MQTT_NAME}_{secrets.token_hex(3)}\n".encode())
        if base is not None:
            write_atomically(path / _BASE, base)
        write_atomically(path / SETTINGS, text.encode())
        return cls.open(path)

    @classmethod
    def open(cls, path: Path) -> Self:
        if not (path / SETTINGS).is_file():
            if (path / LAST_GOOD).is_file():
                raise ProfileError(f"{path} has lost its {SETTINGS}. Copy {LAST_GOOD}, in that folder, to that name.")
            raise ProfileError(f"{path} is not a profile: it has no {SETTINGS}. Make one with `saygo init`.")
        settings = read_settings(path / SETTINGS)
        conduct = replace(
            settings.conduct, buttons=buttons_for(settings, path), room=stored_room(path), mqtt_name=_mqtt_name(path)
        )
        return cls(path, replace(settings, conduct=conduct))

    @property
    def identity(self) -> str:
        """The id that tells whose a model is. An older profile, which stores none, goes by its first model."""
        with contextlib.suppress(FileNotFoundError):
            if stored := identity_in((self.path / IDENTITY).read_bytes()):
                return stored
        return hashlib.sha256(models[0].read_bytes()).hexdigest()[:16] if (models := self.models()) else ""

    @property
    def own_base(self) -> Path | None:
        """The base model given to `saygo init`, if any."""
        return self.path / _BASE if (self.path / _BASE).exists() else None

    @property
    def ignore_folder(self) -> Path:
        return self.path / "ignore"

    @property
    def review_folder(self) -> Path:
        """The folder of utterances from the board that nobody has confirmed yet."""
        return self.path / "review"

    @property
    def aside_folder(self) -> Path:
        return self.path / "aside"

    def folder(self, command: CommandSettings) -> Path:
        """The folder of a command's takes.

        A probe word passes for a command while it is recorded. No real one has a slash in its folder.
        """
        return self.path / (command.folder if "/" in command.folder else f"takes/{command.folder}")

    def takes(self, command: CommandSettings) -> list[Path]:
        return _files(self.folder(command))

    def digit_takes(self, command: CommandSettings) -> dict[str, list[Path]]:
        """Takes of the command with digits after it, by those digits."""
        folders = listing(self.folder(command)) if command.digits else []
        return {folder.name: _files(folder) for folder in folders if re.fullmatch("[0-9]{1,9}", folder.name)}

    def recordings(self, command: CommandSettings) -> tuple[str, ...]:
        """The names of all the command's takes, to tell later whether they have changed."""
        with_digits = [path for paths in self.digit_takes(command).values() for path in paths]
        return tuple(path.name for path in self.takes(command) + with_digits)

    def take_key(self, take: Path) -> str:
        """A model's key for a take: its path under takes/.

        Its bare name will not do, since each folder may hold a 1.wav.
        """
        return take.relative_to(self.path / "takes").as_posix()

    def probe_folder(self, word: str) -> Path:
        return self.path / PROBE / word

    def probe_takes(self) -> dict[str, list[Path]]:
        """Takes of words that are no commands, but show how the user says each sound."""
        return {folder.name: _files(folder) for folder in listing(self.path / PROBE) if _files(folder)}

    def ignored(self) -> list[Path]:
        return _files(self.ignore_folder)

    def all_recordings(self) -> list[Path]:
        folders = [self.folder(command) for command in self.settings.commands]
        folders += [inner for folder in [*folders, self.path / PROBE] for inner in listing(folder)]
        return [
            path
            for folder in [*folders, self.ignore_folder, self.review_folder, *listing(self.aside_folder)]
            for path in _files(folder)
        ]

    def add_take(self, command: CommandSettings, wav: bytes) -> Path:
        return self.add_recording(self.folder(command), wav, ".wav", datetime.date.today())

    def add_recording(self, folder: Path, content: bytes, suffix: str, day: datetime.date, mark: str = "") -> Path:
        folder.mkdir(parents=True, exist_ok=True)
        path = folder / ("-".join(filter(None, (day.isoformat(), mark, fingerprint(content)))) + suffix)
        write_atomically(path, content)
        return path

    def models(self) -> list[Path]:
        """The adapted models' files, oldest first; the last is the current one."""
        found = [path for path in (self.path / "models").glob("*.npz") if path.stem.isdecimal()]
        return sorted(found, key=lambda path: int(path.stem))

    def add_model(self, content: bytes) -> Path:
        (self.path / "models").mkdir(exist_ok=True)
        with self.locked():
            number = max((int(path.stem) for path in self.models()), default=0) + 1
            path = self.path / "models" / f"{number:04}.npz"
            write_atomically(path, content)
        return path

    def flashed(self) -> Path | None:
        """The model that was last put on a board."""
        with contextlib.suppress(OSError, UnicodeError):
            name = (self.path / "models" / _FLASHED).read_text("ascii").strip()
            return next((path for path in self.models() if path.name == name), None)
        return None

    def note_flashed(self, model: Path) -> None:
        write_atomically(self.path / "models" / _FLASHED, model.name.encode())
        write_atomically(self.path / IDENTITY, self.identity.encode())  # So that it outlasts the first model.

    def locked(self) -> contextlib.AbstractContextManager[None]:
        return lock_folder(self.path)
