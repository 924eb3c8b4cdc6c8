"""The requests that change profile.toml, put it right, or change the sentences that it speaks."""

import flask

from device.control.wording import sentences
from firmware_bridge.errors import SaygoError
from firmware_bridge.wording import plain
from trainer.common.textfiles import foreign_words
from trainer.profile import controls, editing, recovery, renaming, voice
from trainer.profile.decoding import read_recording
from trainer.profile.folder import SETTINGS, Profile, fingerprint
from trainer.profile.recording import as_wav
from trainer.profile.settings import LAST_GOOD, last_good_text
from trainer.studio.context import Json, current_profile, current_studio, request_fields, uploads
from trainer.studio.fields import Fields

_NUMBERS = {"sensitivity": ("sensitivity", -10, 10), "seconds": ("time", 0, 60), "times": ("repeat", 1, 12)}
_KINDS: dict[str, type] = {"action": str, "digits": bool, "confirm": bool, "anywhere": bool}
_MOST_SHOWN = 12
_LONGEST_FILE_SECONDS = 60  # Silence at its ends is trimmed.

settings_routes = flask.Blueprint("settings", __name__)


@settings_routes.post("/settings")
def save_commands() -> Json:
    fields = request_fields()
    commands = [_command(Fields(each)) for each in fields.each("commands", dict)]
    return {"notes": editing.edit(current_profile(), fields.get("revision", str), commands)}


def _command(fields: Fields) -> Json:
    """A key that was not sent stays as it is."""
    name, sent = fields.get("name", str), fields.values
    command: Json = {"name": name, "folder": fields.get("folder", str, "")}
    command |= {key: fields.get(key, kind) for key, kind in _KINDS.items() if key in sent}
    if "modes" in sent:
        command["modes"] = fields.each("modes", str)
    if "say" in sent:
        command["say"] = None if sent["say"] is None else fields.get("say", str)
    for key, (label, low, high) in _NUMBERS.items():
        if key in sent:
            number = controls.typed_number(str(sent[key]), f"The {label} of “{name}”", low, high)
            command[key] = int(number) if number.is_integer() else number
    if type(command.get("times", 1)) is not int:
        raise SaygoError(f"The repeat of “{name}” needs a whole number. Correct it, and save again.")
    return command


@settings_routes.get("/controls")
def list_controls() -> Json:
    revision = editing.revision(current_profile())  # Taken first, so that a change in between is noticed.
    profile = current_profile()
    groups = controls.groups_for(profile.settings)
    return {
        "revision": revision,
        "groups": [
            {"title": title, "controls": [controls.described(knob, profile.settings) for knob in knobs]}
            for title, knobs in groups.items()
        ],
        "sentences": [
            {"id": identifier, "text": text, "recorded": voice.recording_of(profile, text).exists()}
            for identifier, text in _sentences(profile).items()
        ],
    }


@settings_routes.post("/controls")
def save_controls() -> Json:
    profile, fields = current_profile(), request_fields()
    values = controls.stored(fields.get("changes", dict), profile.settings)
    editing.set_values(profile, values, fields.get("revision", str))
    return {}


def _sentences(profile: Profile) -> dict[str, str]:
    return {fingerprint(text.encode()): text for text in sentences(profile.settings.control)}


def _sentence(profile: Profile, identifier: str) -> str:
    if (text := _sentences(profile).get(identifier)) is None:
        raise SaygoError("Saygo no longer says that sentence. Reload the page.")
    return text


@settings_routes.get("/sentences/<identifier>")
def play_sentence(identifier: str) -> flask.Response:
    profile = current_profile()
    return flask.Response(as_wav(voice.rendered(profile, _sentence(profile, identifier))), mimetype="audio/wav")


@settings_routes.post("/sentences/<identifier>")
def replace_sentence(identifier: str) -> Json:
    profile = current_profile()
    text = _sentence(profile, identifier)
    with uploads() as files:
        if len(files) != 1:
            raise SaygoError("Choose one recording.")
        try:
            audio = read_recording(files[0].file, max_seconds=_LONGEST_FILE_SECONDS)
        except SaygoError as error:
            raise SaygoError(str(error).replace(str(files[0].file), str(files[0]))) from error
    voice.store_recording(profile, text, audio)
    return {}


@settings_routes.get("/recovery")
def describe_damage() -> Json:
    folder = current_studio().path
    if (damage := recovery.damage_of(folder)) is None:
        return {"cause": None}
    return {
        "cause": plain(damage.cause).replace(str(folder / SETTINGS), "The settings file"),
        "file": str(folder / SETTINGS),
        "changes": [*damage.changes[:_MOST_SHOWN], "…and more."] if damage.changes[_MOST_SHOWN:] else damage.changes,
        "readings": [(page, foreign_words(text)[:4]) for page, text in damage.readings.items()],
        "good_since": (folder / LAST_GOOD).stat().st_mtime if last_good_text(folder) else None,
    }


@settings_routes.post("/recovery")
def recover() -> Json:
    return {"kept": recovery.recover(current_studio().path, request_fields().get("code_page", str, "")).name}


@settings_routes.post("/renaming")
def settle_renaming() -> Json:
    profile, fields = current_profile(), request_fields()
    for each in renaming.renamings(profile):
        if each.command.folder == fields.get("folder", str):
            renaming.settle(profile, each, new_word=fields.get("new_word", bool))
    return {}
