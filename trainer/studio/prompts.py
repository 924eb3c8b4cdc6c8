"""The requests for spoken and pictured prompts, and for how this user likes to record."""

import contextlib
import json

import flask

from device.storage import write_atomically
from firmware_bridge.errors import SaygoError
from trainer.profile.folder import Profile
from trainer.profile.pictures import MAX_PICTURE_BYTES, picture_of, store_picture
from trainer.recording.recording import as_wav
from trainer.speaking.voice import rendered
from trainer.studio.context import Json, current_profile, current_studio, request_fields
from trainer.studio.listening import NOTICES, Prompting, command_in

_CHOICES_FILE = "recording.json"
_CHOICES: dict[str, tuple[object, ...]] = {  # The first of each is the default.
    "spoken": (False, True),
    "pictures": (False, True),
    "by_voice": (False, True),
    "switch": ("off", "simple", "scan"),
    "scan_seconds": (3, 2, 5, 8),
}

prompt_routes = flask.Blueprint("prompts", __name__)


def _is_choice(name: str, value: object) -> bool:
    return any(type(value) is type(each) and value == each for each in _CHOICES.get(name, ()))


def _choices(profile: Profile) -> Json:
    """A damaged file must not stop anyone recording, so the defaults stand in for it."""
    stored = {}
    with contextlib.suppress(OSError, ValueError, AttributeError):
        stored = dict(json.loads((profile.path / _CHOICES_FILE).read_bytes()).items())
    return {name: stored[name] if _is_choice(name, stored.get(name)) else each[0] for name, each in _CHOICES.items()}


@prompt_routes.get("/prompts")
def overview() -> Json:
    profile = current_profile()
    paths = {command.folder: picture_of(profile, command) for command in profile.settings.commands}
    pictures = {folder: str(path.stat().st_mtime_ns) for folder, path in paths.items() if path.is_file()}
    return {"choices": _choices(profile), "pictures": pictures, "picture_bytes": MAX_PICTURE_BYTES}


@prompt_routes.post("/prompts/choices")
def choose() -> Json:
    profile, changes = current_profile(), request_fields().values
    if not all(_is_choice(name, value) for name, value in changes.items()):
        raise SaygoError("That is not one of the choices. Reload the page, and choose again.")
    with profile.locked():
        write_atomically(profile.path / _CHOICES_FILE, json.dumps(_choices(profile) | changes).encode())
    return {}


@prompt_routes.get("/prompts/words/<folder>")
def spoken_word(folder: str) -> flask.Response:
    command = command_in(profile := current_profile(), folder)
    return flask.Response(as_wav(rendered(profile, command.say or command.name)), mimetype="audio/wav")


@prompt_routes.get("/prompts/notices/<name>")
def spoken_notice(name: str) -> flask.Response:
    if name not in NOTICES:
        flask.abort(404)
    return flask.Response(as_wav(rendered(current_profile(), NOTICES[name])), mimetype="audio/wav")


@prompt_routes.post("/listen/<identifier>/played")
def played(identifier: str) -> Json:
    if isinstance(listening := current_studio().listening, Prompting) and listening.id == identifier:
        listening.note_played()
    return {"events": []}


@prompt_routes.post("/listen/<identifier>/shown")
def shown(identifier: str) -> Json:
    if isinstance(listening := current_studio().listening, Prompting) and listening.id == identifier:
        listening.note_shown(request_fields().get("number", int))
    return {"events": []}


@prompt_routes.get("/prompts/pictures/<folder>")
def picture(folder: str) -> flask.Response:
    profile = current_profile()
    if not (path := picture_of(profile, command_in(profile, folder))).is_file():
        flask.abort(404, "That word has no picture. Reload the page.")
    return flask.Response(path.read_bytes(), mimetype="image/png")


@prompt_routes.post("/prompts/pictures/<folder>")
def give_picture(folder: str) -> Json:
    profile = current_profile()
    store_picture(profile, command_in(profile, folder), flask.request.get_data())
    return overview()


@prompt_routes.post("/prompts/pictures/<folder>/remove")
def remove_picture(folder: str) -> Json:
    profile = current_profile()
    picture_of(profile, command_in(profile, folder)).unlink(missing_ok=True)
    return overview()
