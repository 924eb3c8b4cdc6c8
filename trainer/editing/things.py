"""What a user may want to control, and the words for each, in the order in which they are worth recording."""

import contextlib
import functools
import json
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from device.model.actions import SWITCHING, split_action
from device.storage import write_atomically
from trainer.editing import editing
from trainer.profile.folder import Profile
from trainer.settings.settings import CommandSettings, match_key, template_text

Word = dict[str, Any]  # the keys of a command in profile.toml

_WISHES_FILE = "things.json"
_CONTROL_WORDS = ("wake", "sleep", "stop", "yes", "no", "cancel", "help")
_APPLIANCE = re.compile(r"\b(lamp|lights?|fan|heater|radio|kettle|humidifier|music)\b")
_LIGHTS = ("lamp", "light", "lights")


@dataclass(frozen=True)
class Thing:
    title: str
    template: str  # where its words and settings come from
    words: tuple[str, ...]
    needs: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # the words that each cannot do without


THINGS = {
    "lamp": Thing("A lamp", "home", ("lamp", "wake")),
    "fan": Thing("A fan", "home", ("fan", "wake")),
    "heater": Thing("A heater", "home", ("heater", "no"), {"heater": ("wake", "yes")}),
    "television": Thing(
        "The television", "television", ("power", "wake", "louder", "quieter", "mute", "next", "previous", "channel")
    ),
    "computer": Thing(
        "A computer or tablet",
        "computer",
        ("turn page", "wake", "go back", "play", "more sound", "less sound", "move on", "choose"),
    ),
    "wheelchair": Thing(
        "A wheelchair",
        "wheelchair",
        ("forward", "left", "right", "backward", "more", "long way", "sleep"),
        {"forward": ("wake", "stop")},
    ),
    "help": Thing("Calling for help", "home", ("help", "wake", "no")),
}


def wished(profile: Profile) -> list[str]:
    """The things that the caregiver has ticked. They only steer advice, so a damaged list counts as none."""
    with contextlib.suppress(OSError, ValueError, TypeError):
        stored = json.loads((profile.path / _WISHES_FILE).read_bytes())
        return [key for key in THINGS if key in stored]
    return []


def store_wishes(profile: Profile, keys: Iterable[str]) -> None:
    write_atomically(profile.path / _WISHES_FILE, json.dumps([key for key in keys if key in THINGS]).encode())


def next_word(thing: Thing, present: Iterable[CommandSettings]) -> Word | None:
    """The first of its words whose job no command does yet."""
    return next(iter(_lacking(thing, thing.words, present)), None)


def needed_with(thing: Thing, word: Word, present: Iterable[CommandSettings]) -> list[Word]:
    return _lacking(thing, thing.needs.get(word["name"], ()), present)


def guessed(name: str) -> Word:
    """A command that does what its name suggests. Motion is never guessed."""
    key = match_key(name)
    if control_word := next((word for word in _CONTROL_WORDS if re.fullmatch(_phrases(word), key)), None):
        return (_template_word("home", control_word) or _template_word("wheelchair", control_word)) | {"name": name}
    if not (appliance := _APPLIANCE.search(key)):
        return {"name": name}
    verb = next((verb for verb in ("off", "on") if verb in key.split()), "toggle")
    return {"name": name, "action": f"{verb} {appliance[0]}"}


def add_words(profile: Profile, words: list[Word], *, replacing: bool = False) -> Profile:
    """Add commands, with the settings that the templates give to such commands; return the reopened profile."""
    kept = [] if replacing else [{"name": each.name, "folder": each.folder} for each in profile.settings.commands]
    if replacing:  # So that each keeps the folder that its name has given it.
        words = [word | {"folder": each.folder} for word, each in zip(words, profile.settings.commands, strict=True)]
    defaults = {place: value for word in words for place, value in _settings_for(word, profile).items()}
    editing.edit(profile, editing.revision(profile), kept + words, defaults)
    return Profile.open(profile.path)


def _phrases(word: str) -> str:
    return {"help": r"(.* )?(help|emergency)( .*)?", "wake": "wake( up)?"}.get(word, word)


def _lacking(thing: Thing, names: Iterable[str], present: Iterable[CommandSettings]) -> list[Word]:
    done = {_job(command.action) for command in present if isinstance(command.action, str)}
    words = (_template_word(thing.template, name) or guessed(name) for name in names)
    return [word for word in words if _job(word["action"]) not in done]


def _job(action: str) -> str:
    """Any way of switching an appliance does the same job, and so does any call for help."""
    verb, target = split_action(action)
    if verb in (*SWITCHING, "thing"):
        return "lamp" if target in _LIGHTS else target
    return verb if verb == "alarm" else f"{verb} {target}"


def _settings_for(word: Word, profile: Profile) -> dict[editing.Place, Any]:
    verb, _, target = word.get("action", "").partition(" ")
    control = profile.settings.control
    if verb == "move" and not control.has("move"):
        chair = _template("wheelchair")
        tables = {(table, key): value for table in ("control", "steps") for key, value in chair[table].items()}
        return tables | {("pause",): chair["pause"]}
    if verb in SWITCHING and target not in control.vocabulary().appliances:
        usual = _template("home")["appliances"].get("light" if target in _LIGHTS else target, {})
        return {("appliances", target, key): value for key, value in usual.items()}
    return {}


def _template_word(template: str, name: str) -> Word:
    found: Word = next((word for word in _template(template)["commands"] if word["name"] == name), {})
    return {key: value for key, value in found.items() if key != "folder"}


@functools.cache
def _template(name: str) -> dict[str, Any]:
    return tomllib.loads(template_text(name))
