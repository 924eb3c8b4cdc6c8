"""The requests that change profile.toml, or put it right."""

import flask

from firmware_bridge.errors import SaygoError
from firmware_bridge.wording import plain
from trainer.common.textfiles import foreign_words
from trainer.editing import editing, recovery
from trainer.profile.folder import SETTINGS
from trainer.recording import renaming
from trainer.settings.settings import LAST_GOOD, last_good_text
from trainer.speaking import voice
from trainer.studio import controls
from trainer.studio.context import Json, current_profile, current_studio, request_fields
from trainer.studio.fields import Fields
from trainer.studio.sentences import by_identifier

_NUMBERS = {"sensitivity": ("sensitivity", -10, 10), "seconds": ("time", 0, 60), "times": ("repeat", 1, 12)}
_KINDS: dict[str, type] = {"digits": bool, "confirm": bool, "anywhere": bool}
_MOST_SHOWN = 12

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
    if "action" in sent:
        command["action"] = fields.each("action", str) if type(sent["action"]) is list else fields.get("action", str)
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
            for identifier, text in by_identifier(profile).items()
        ],
    }


@settings_routes.post("/controls")
def save_controls() -> Json:
    profile, fields = current_profile(), request_fields()
    values = controls.stored(fields.get("changes", dict), profile.settings)
    editing.set_values(profile, values, fields.get("revision", str))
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
