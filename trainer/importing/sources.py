"""The files to import, whether they lie in a folder, in a zip or alone."""

import contextlib
import datetime
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from trainer.profile.folder import is_clutter, listing
from trainer.settings.table import ProfileError

MAX_FILES = 10_000
MAX_BYTES = 2**30
_DEEPEST = 8
_UTF8_FLAG = 0x800
ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, NotImplementedError, UnicodeError)


@dataclass(frozen=True)
class Entry:
    parts: tuple[str, ...]  # its folders and its name, as the user knows them; never used as a path
    file: Path  # may be an empty folder
    day: datetime.date

    def __str__(self) -> str:
        return "/".join(self.parts)


@contextlib.contextmanager
def entries_of(source: Path) -> Iterator[list[Entry]]:
    if not source.exists():
        raise ProfileError(f"There is no {source}. Give the folder, zip or file that holds the recordings.")
    with unzipped(list(_walk(source, (source.resolve().name,), [MAX_FILES]))) as entries:
        yield entries


@contextlib.contextmanager
def unzipped(entries: list[Entry]) -> Iterator[list[Entry]]:
    """Yield the entries with each zip replaced by the files it holds, unpacked into a temporary folder."""
    with tempfile.TemporaryDirectory() as scratch:
        found: list[Entry] = []
        room = MAX_BYTES
        for entry in entries:
            if not (entry.parts[-1].lower().endswith(".zip") and entry.file.is_file()):
                found.append(entry)
                continue
            with opened_zip(entry.file, str(entry), files=MAX_FILES - len(found), size=room) as archive:
                room -= sum(member.file_size for member in archive.infolist())
                for member in archive.infolist():
                    parts = (*entry.parts[:-1], entry.parts[-1][:-4], *parts_of(member))
                    if not member.is_dir() and not any(map(is_clutter, parts_of(member))):
                        found.append(Entry(parts, Path(scratch, str(len(found))), _day(member)))
                        with archive.open(member) as packed, found[-1].file.open("wb") as file:
                            shutil.copyfileobj(packed, file)
        yield found


@contextlib.contextmanager
def opened_zip(path: Path, name: str, *, files: int = MAX_FILES, size: int = MAX_BYTES) -> Iterator[zipfile.ZipFile]:
    """Open a zip of at most `files` members and `size` unpacked bytes.

    The sizes that a zip declares can be trusted, since zipfile unpacks no more than those.
    """
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            if len(members) > files or sum(member.file_size for member in members) > size:
                raise ProfileError(f"{name} holds over {MAX_FILES} files or {MAX_BYTES >> 30} GB. Make it smaller.")
            yield archive
    except ZIP_FAULTS as error:
        raise ProfileError(f"{name} is damaged, has a password, or is not a zip. Make or copy it again.") from error


def parts_of(member: zipfile.ZipInfo) -> tuple[str, ...]:
    name = member.filename
    if not member.flag_bits & _UTF8_FLAG:
        with contextlib.suppress(UnicodeError):  # A Mac writes UTF-8 without saying so.
            name = name.encode("cp437").decode()
    return tuple(part for part in name.replace("\\", "/").split("/") if part not in ("", "."))


def _day(member: zipfile.ZipInfo) -> datetime.date:
    with contextlib.suppress(ValueError):
        if member.date_time[0] > 1980:
            return datetime.date(*member.date_time[:3])
    return datetime.date.today()


def _walk(path: Path, parts: tuple[str, ...], allowance: list[int]) -> Iterator[Entry]:
    allowance[0] -= 1
    if allowance[0] < 0:
        raise ProfileError(f"{parts[0]} holds over {MAX_FILES} files. Give the folder that holds only the recordings.")
    inner = listing(path) if len(parts) < _DEEPEST else []
    if not inner:
        yield Entry(parts, path, datetime.date.fromtimestamp(path.lstat().st_mtime))
    for child in inner:
        yield from _walk(child, (*parts, child.name), allowance)
