"""activities.toml: the sentence activities that a therapist wrote for one user."""

import tomllib
from pathlib import Path

import tomlkit

from device.storage import write_atomically
from trainer.activities.activities import OWN_PICTURE, Activity
from trainer.common.textfiles import read_text
from trainer.profile.folder import Profile, fingerprint
from trainer.profile.pictures import small_copy
from trainer.settings.lenient import repaired
from trainer.settings.table import ProfileError, Table

ACTIVITIES = "activities.toml"
VERSION = 1
MAX_ACTIVITIES = 200
_MAX_BYTES = 2**20


def shipped_activities() -> list[Activity]:
    return _read(Path(__file__).with_name("shipped_activities.toml"))[1]


def own_activities(profile: Profile) -> list[Activity]:
    return _read(profile.path / ACTIVITIES)[1]


def picture_path(profile: Profile, name: str) -> Path:
    return profile.path / "pictures" / "activities" / name


def save_activity(
    profile: Profile, kind: str, prompt: str, lines: list[str], picture: str | bytes = "", replacing: str = ""
) -> Activity:
    """Add an activity, in place of the one whose id is `replacing` if that is still there.

    `picture` is a name, or the content of a new file. An activity that is refused changes nothing.
    """
    copy = small_copy(picture) if isinstance(picture, bytes) else b""
    name = picture if isinstance(picture, str) else f"{fingerprint(copy)}.png"
    activity = Activity.written(kind, prompt, lines, name)
    _change(profile, replacing, activity, copy)
    return activity


def remove_activity(profile: Profile, identifier: str) -> None:
    _change(profile, identifier, None, b"")


def _change(profile: Profile, identifier: str, new: Activity | None, picture: bytes) -> None:
    with profile.locked():
        text, before = _read(path := profile.path / ACTIVITIES)
        place = next((n for n, each in enumerate(before) if each.id == identifier), len(before))
        others = before[:place] + before[place + 1 :]
        if new and new in others:
            raise ProfileError("That activity is there already. Change something in this one.")
        if new and len(others) >= MAX_ACTIVITIES:
            raise ProfileError(f"There are {MAX_ACTIVITIES} activities already. Delete one first.")
        document = tomlkit.parse(text)  # It keeps the comments of a file that was edited by hand.
        tables = document.setdefault("activities", tomlkit.aot())
        if new:
            values = {"kind": new.kind, "prompt": new.prompt, "expected": new.lines, "picture": new.picture}
            if place < len(before):
                tables[place].update(values)
            else:
                tables.append(values)
        elif place < len(before):
            del tables[place]
        if len(content := tomlkit.dumps(document).encode()) > _MAX_BYTES:
            raise ProfileError(f"The activities would be over {_MAX_BYTES >> 20} MB. Delete some first.")
        if new and picture:
            picture_path(profile, new.picture).parent.mkdir(parents=True, exist_ok=True)
            write_atomically(picture_path(profile, new.picture), picture)
        write_atomically(path, content)
        unused = {each.picture for each in before} - {each.picture for each in (*others, new) if each}
        for name in filter(OWN_PICTURE.fullmatch, unused):
            picture_path(profile, name).unlink(missing_ok=True)


def _read(path: Path) -> tuple[str, list[Activity]]:
    text = read_text(path, max_bytes=_MAX_BYTES, has_comments=True) if path.exists() else f"version = {VERSION}\n"
    try:
        top = Table(tomllib.loads(text := repaired(text)), text)
        if top.get("version", int, VERSION) > VERSION:
            raise ProfileError("It is from a newer Saygo. Upgrade Saygo.")
        top.allow("version", "activities")
        if len(tables := top.tables("activities")) > MAX_ACTIVITIES:
            raise ProfileError(f"It has over {MAX_ACTIVITIES} activities. Remove some.")
        return text, [_activity(table, number) for number, table in enumerate(tables, 1)]
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ProfileError(f"{path} is not valid TOML: {error}. Correct that in a text editor.") from error
    except ProfileError as error:
        raise ProfileError(f"{path}: {error}") from error


def _activity(table: Table, number: int) -> Activity:
    table.allow("kind", "prompt", "expected", "picture")
    written = table.get("kind", str), table.get("prompt", str), table.texts("expected"), table.get("picture", str, "")
    try:
        return Activity.written(*written)
    except ProfileError as error:
        raise ProfileError(f"activity {number}: {error}") from error
