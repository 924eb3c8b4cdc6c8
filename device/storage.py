"""Writes that survive a kill or a power cut."""

import os
import secrets
from pathlib import Path

from firmware_bridge.errors import SaygoError


def write_atomically(path: Path, content: bytes) -> None:
    """Leave `path` holding either its old bytes or all of `content`."""
    draft = path.parent / f".{secrets.token_hex(6)}.partial"
    try:
        try:
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
        sync_folder(path.parent)
    except OSError as error:
        raise SaygoError(
            f"Cannot write {path}: {error.strerror}. Choose a file in a folder that exists, "
            "is writable and has free space."
        ) from error


def sync_folder(folder: Path) -> None:
    if os.name == "posix":  # Windows cannot open a folder.
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
