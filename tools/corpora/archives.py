"""Fetches an archive, and reads its members without unpacking it."""

import shutil
import tarfile
import urllib.request
import zipfile
from collections.abc import Collection, Iterator
from http.client import HTTPException
from pathlib import Path, PurePosixPath

from firmware_bridge.errors import SaygoError

_PATIENCE_SECONDS = 60

Member = PurePosixPath


def fetch(url: str, target: Path) -> None:
    """Only a whole download gets the target's name."""
    partial = target.with_name(f"{target.name}.part")
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        with urllib.request.urlopen(url, timeout=_PATIENCE_SECONDS) as reply, partial.open("wb") as file:
            shutil.copyfileobj(reply, file)
            if file.tell() < int(reply.headers.get("Content-Length", 0)):
                raise HTTPException("it broke off")
    except (OSError, HTTPException) as error:
        partial.unlink(missing_ok=True)
        raise SaygoError(f"Cannot fetch {url}: {error}. Try again, or save it by hand as {target}.") from error
    partial.replace(target)


class Archive:
    """A zip or a compressed tar file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.members = sorted(member for member, _ in self._contents(()) if not member.name.startswith("."))

    def read(self, wanted: Collection[Member]) -> Iterator[tuple[Member, bytes]]:
        """In the archive's own order, since a compressed tar file cannot seek."""
        return ((member, content) for member, content in self._contents(set(wanted)) if member in wanted)

    def _contents(self, wanted: Collection[Member]) -> Iterator[tuple[Member, bytes]]:
        """Every file, with its content if it is wanted."""
        try:
            if self._path.suffix == ".zip":
                with zipfile.ZipFile(self._path) as zipped:
                    for name in (name for name in zipped.namelist() if not name.endswith("/")):
                        yield Member(name), zipped.read(name) if Member(name) in wanted else b""
            else:
                with tarfile.open(self._path, "r|*") as tarred:
                    for entry in (entry for entry in tarred if entry.isfile()):
                        file = tarred.extractfile(entry) if Member(entry.name) in wanted else None
                        yield Member(entry.name), file.read() if file else b""
        except (tarfile.TarError, zipfile.BadZipFile, EOFError) as error:
            raise SaygoError(f"{self._path} is damaged ({error}). Delete it, and run this again.") from error
