"""A profile on disk. Takes and models are only ever added, each by one atomic write."""

import contextlib
import datetime
import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import filelock

from device.storage import write_atomically
from trainer.profile.settings import Command, Settings, first_text, read_settings
from trainer.profile.table import ProfileError

MAX_TAKE_SECONDS = 15
_SETTINGS = "profile.toml"
_BASE = "base.npz"


def is_clutter(path: Path) -> bool:
    """What operating systems and interrupted writes leave in folders."""
    return path.name.startswith(".") or path.name.lower() in ("thumbs.db", "desktop.ini", "__macosx")


def fingerprint(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]


@dataclass(frozen=True)
class Profile:
    path: Path
    settings: Settings

    @classmethod
    def create(cls, path: Path, names: list[str], base: bytes | None = None) -> Self:
        text = first_text(names)
        if path.exists() and (not path.is_dir() or not all(map(is_clutter, path.iterdir()))):
            raise ProfileError(f"{path} already exists. Choose a new folder, or edit the {_SETTINGS} in it.")
        path.mkdir(parents=True, exist_ok=True)
        if base is not None:
            write_atomically(path / _BASE, base)
        write_atomically(path / _SETTINGS, text.encode())
        return cls.open(path)

    @classmethod
    def open(cls, path: Path) -> Self:
        if not (path / _SETTINGS).is_file():
            raise ProfileError(f"{path} is not a profile: it has no {_SETTINGS}. Make one with `saygo init`.")
        return cls(path, read_settings(path / _SETTINGS))

    @property
    def own_base(self) -> Path | None:
        """The base model given to `saygo init`, if any."""
        return self.path / _BASE if (self.path / _BASE).exists() else None

    def takes(self, command: Command) -> list[Path]:
        folder = self.path / "takes" / command.folder
        return sorted(path for path in folder.glob("*") if path.is_file() and not is_clutter(path))

    def add_take(self, command: Command, content: bytes, suffix: str, day: datetime.date) -> Path:
        folder = self.path / "takes" / command.folder
        folder.mkdir(parents=True, exist_ok=True)
        path = folder / f"{day.isoformat()}-{fingerprint(content)}{suffix}"
        write_atomically(path, content)
        return path

    def models(self) -> list[Path]:
        """Oldest first; the last is the current one."""
        found = [path for path in (self.path / "models").glob("*.npz") if path.stem.isdecimal()]
        return sorted(found, key=lambda path: int(path.stem))

    def add_model(self, content: bytes) -> Path:
        (self.path / "models").mkdir(exist_ok=True)
        with self._locked():
            number = max((int(path.stem) for path in self.models()), default=0) + 1
            path = self.path / "models" / f"{number:04}.npz"
            write_atomically(path, content)
        return path

    @contextlib.contextmanager
    def _locked(self) -> Iterator[None]:
        try:
            with filelock.FileLock(self.path / ".lock", timeout=30):
                yield
        except filelock.Timeout as error:
            raise ProfileError(f"Another Saygo is writing to {self.path}. Let it finish, then retry.") from error
