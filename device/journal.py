"""A bounded, rotating log of decisions and actions, one JSON object per line."""

import contextlib
import datetime
import json
import logging
import os
import queue
import sys
import threading
from logging.handlers import RotatingFileHandler
from pathlib import Path
from typing import Any

import platformdirs

FILE_BYTES = 1_000_000
OLD_FILES = 3
_BACKLOG = 1000


class _Handler(RotatingFileHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """A full disk costs the log, and nothing else."""


class Journal:
    """Writes on a thread of its own, since a memory card can take seconds over one write."""

    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._handler = _Handler(path, maxBytes=FILE_BYTES, backupCount=OLD_FILES, encoding="ascii")
        self._lines: queue.Queue[str | None] = queue.Queue(_BACKLOG)
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def write(self, entry: dict[str, Any]) -> None:
        moment = datetime.datetime.now().astimezone().isoformat(timespec="milliseconds")
        with contextlib.suppress(queue.Full):
            self._lines.put_nowait(json.dumps({"at": moment, **entry}))

    def close(self) -> None:
        with contextlib.suppress(queue.Full):
            self._lines.put(None, timeout=1)
        self._thread.join(1)

    def _work(self) -> None:
        while (line := self._lines.get()) is not None:
            self._handler.emit(logging.makeLogRecord({"msg": line}))
        with contextlib.suppress(OSError):
            self._handler.close()


def open_journal(path: Path | None) -> Journal:
    """With no `path`, in the user's log folder; a read-only board then runs on without a log."""
    if path is not None:
        return Journal(path)
    try:
        return Journal(platformdirs.user_log_path("saygo", appauthor=False) / "saygo.log")
    except OSError as error:
        print(f"Warning: no log is kept ({error}). Choose a place with --log.", file=sys.stderr)
        return Journal(Path(os.devnull))
