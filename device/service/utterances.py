"""A bounded store of recent utterances, kept only if the profile asks for it."""

import contextlib
import io
import json
import re
from collections.abc import Collection
from pathlib import Path

import soundfile

from device.audio.format import RATE, Audio
from device.background import Background
from device.journal import timestamp
from device.model.file import OWNER
from device.printing import fields
from device.search.decision import Decision
from device.storage import write_atomically
from firmware_bridge.errors import LinkError

MOST_FILES = 200
MOST_BYTES = 20 * 2**20
_NAME = re.compile(rf"[0-9]{{9}}-[0-9]{{8}}T[0-9]{{9}}-?(?P<owner>{OWNER})\.flac")


class Utterances:
    """The store of recent utterances.

    Each is a FLAC file whose comment holds the decision, as JSON, and whose name ends in its owner.
    """

    def __init__(self, home: Path) -> None:
        self._folder = home / "utterances"
        self._writer = Background(self._write, backlog=8)

    def keep(self, decision: Decision, audio: Audio, owner: str = "", *, confirmed: bool = False) -> None:
        """Store a sound. It is `confirmed` if the user went on to show that it was that command."""
        self._writer.offer((fields(decision) | {"confirmed": confirmed}, audio, owner))

    def close(self) -> None:
        self._writer.close()

    def names(self) -> list[str]:
        """List the file names, oldest first. They go by a number, since a board with no network has no true clock."""
        return sorted(path.name for path in self._folder.glob("*.flac") if _NAME.fullmatch(path.name))

    def names_of(self, owners: Collection[str]) -> list[str]:
        return [name for name in self.names() if (match := _NAME.fullmatch(name)) and match["owner"] in owners]

    def read(self, name: str) -> bytes:
        """Return an utterance's FLAC file, or no bytes if it has been pushed out meanwhile."""
        try:
            return self._path(name).read_bytes()
        except FileNotFoundError:
            return b""

    def forget(self, name: str) -> None:
        self._path(name).unlink(missing_ok=True)

    def _path(self, name: str) -> Path:
        if not _NAME.fullmatch(name):
            raise LinkError("The board has no such utterance. Pull again.")
        return self._folder / name

    def _write(self, item: tuple[dict[str, object], Audio, str]) -> None:
        verdict, audio, owner = item
        content, now = io.BytesIO(), timestamp()
        with soundfile.SoundFile(content, "w", RATE, 1, "PCM_16", format="FLAC") as file:
            file.comment = json.dumps({"at": now, **verdict})
            file.write(audio.clip(-1, 1))
        self._folder.mkdir(mode=0o700, exist_ok=True)
        names, total = self.names(), content.tell()
        for count, name in enumerate(reversed(names), 2):
            with contextlib.suppress(OSError):
                total += self._path(name).stat().st_size
                if count > MOST_FILES or total > MOST_BYTES:
                    self.forget(name)
        number = int(names[-1][:9]) + 1 if names else 1
        stem = f"{number:09}-{re.sub('[-:.]', '', now[:23])}-{owner}".removesuffix("-")
        write_atomically(self._path(f"{stem}.flac"), content.getvalue())
