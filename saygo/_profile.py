"""Training, which needs the `trainer` extra. Its packages are imported only when a profile is used."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

from numpy.typing import ArrayLike

from device.audio.format import RATE
from device.errors import AudioError
from firmware_bridge.errors import SaygoError
from saygo._recogniser import StrPath, checked_samples
from saygo._shadowing import shadowing

if TYPE_CHECKING:
    from trainer.profile import folder


@dataclass(frozen=True)
class Adaptation:
    """How an adaptation went."""

    takes: int  # that it learned from
    accuracy: float | None  # the share of held-out takes ranked first; None until a command has two takes
    report: tuple[str, ...]  # the lines that `saygo adapt` prints


class Profile:
    """One user's folder of settings, takes and models. Its profile.toml is read afresh for each call."""

    def __init__(self, path: StrPath) -> None:
        self._path = Path(path).absolute()
        self._open()

    @classmethod
    def create(cls, path: StrPath, commands: Sequence[str] = (), *, template: str | None = None) -> Self:
        """Make a profile in a new or empty folder, from the names of its commands or from a template."""
        if isinstance(commands, str) or bool(commands) == bool(template):
            raise SaygoError('Give either a list of commands, such as ["lights", "radio"], or a template.')
        _profile_class().create(Path(path), template or [name.strip() for name in commands])
        return cls(path)

    @property
    def commands(self) -> tuple[str, ...]:
        return tuple(command.name for command in self._open().settings.commands)

    def add_take(self, command: str, audio: ArrayLike | StrPath) -> Path:
        """Store one saying of a command, from a file or from mono 16 kHz samples (N,); return where it is kept."""
        from trainer.profile.decoding import read_recording
        from trainer.profile.folder import MAX_TAKE_SECONDS
        from trainer.recording.recording import as_wav
        from trainer.recording.renaming import renamings

        profile = self._open()
        known = {each.name: each for each in profile.settings.commands}
        if command not in known:
            raise SaygoError(f"The profile has no command {command!r}. Use one of: {', '.join(known)}.")
        if isinstance(audio, str | os.PathLike):
            audio = read_recording(Path(audio), max_seconds=MAX_TAKE_SECONDS)
        if not 0 < len(samples := checked_samples(audio)) <= MAX_TAKE_SECONDS * RATE:
            raise AudioError(f"The take lasts {len(samples) / RATE:g} s. Give one of up to {MAX_TAKE_SECONDS} s.")
        renamings(profile)  # Notes which word the takes so far were of.
        return profile.add_take(known[command], as_wav(samples))

    def adapt(self) -> Adaptation:
        """Fit a new model to the takes. Earlier models are kept."""
        from trainer.adaptation.adapt import adapt

        report = adapt(self._open())
        right, tested = report.held_out
        return Adaptation(report.takes, right / tested if tested else None, tuple(report.lines()))

    def export(self, path: StrPath) -> list[str]:
        """Write the latest model as a .saygo file; return any warnings about it."""
        from trainer.export.export import export

        return export(self._open(), Path(path)).findings

    def _open(self) -> "folder.Profile":
        return _profile_class().open(self._path)


def _profile_class() -> "type[folder.Profile]":
    if trouble := shadowing("trainer"):
        raise SaygoError(trouble)
    try:
        from trainer.profile import folder
    except ModuleNotFoundError as error:
        raise SaygoError(
            f'The package {error.name} is missing. In Saygo\'s folder, run: pip install ".[trainer]"'
        ) from error
    return folder.Profile
