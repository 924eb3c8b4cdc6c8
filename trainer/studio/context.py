"""What every request of one user's page shares."""

import contextlib
import datetime
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import flask

from trainer.importing.sources import Entry
from trainer.profile.folder import Profile, is_clutter
from trainer.studio.fields import Fields
from trainer.studio.jobs import Jobs
from trainer.studio.listening import Listening

MAX_UPLOAD_BYTES = 250 * 2**20
MAX_MESSAGE_BYTES = 2**20
_LAST_MILLISECOND = 4 * 10**12

Json = dict[str, Any]


@dataclass
class Studio:
    path: Path
    users: str | None = None  # the address of the list of users, if it was opened from one
    jobs: Jobs = field(default_factory=Jobs)
    listening: Listening | None = None


def current_studio() -> Studio:
    return flask.current_app.extensions["studio"]


def current_profile() -> Profile:
    """Read afresh each time, since the commands may be changing it too."""
    return Profile.open(current_studio().path)


def request_fields() -> Fields:
    flask.request.max_content_length = MAX_MESSAGE_BYTES
    return Fields(flask.request.get_json())


@contextlib.contextmanager
def uploads() -> Iterator[list[Entry]]:
    """Each file's field is named by when it was last changed, in milliseconds."""
    with tempfile.TemporaryDirectory() as scratch:
        entries: list[Entry] = []
        for changed, file in flask.request.files.items(multi=True):
            parts = tuple((file.filename or "unnamed").split("/"))
            known = changed.isdecimal() and len(changed) < 14 and 0 < int(changed) < _LAST_MILLISECOND
            day = datetime.date.fromtimestamp(int(changed) / 1000) if known else datetime.date.today()
            if not any(map(is_clutter, parts)):
                entries.append(Entry(parts, Path(scratch, str(len(entries))), day))
                file.save(entries[-1].file)
        yield entries
