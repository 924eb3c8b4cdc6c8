"""The requests of the pages that show, add and mend words."""

import io
from dataclasses import asdict

import flask

from firmware_bridge.errors import SaygoError
from trainer.editing import editing, things
from trainer.profile import missed
from trainer.profile.decoding import read_recording
from trainer.profile.folder import MAX_IGNORED_SECONDS, SETTINGS, Profile
from trainer.recording.recording import as_wav
from trainer.recording.renaming import renamings
from trainer.settings.settings import CommandSettings
from trainer.studio.actions import what_it_does
from trainer.studio.attention import attention
from trainer.studio.cards import cards
from trainer.studio.context import Json, current_profile, current_studio, request_fields
from trainer.studio.plain import why_missed
from trainer.studio.teaching import teach_what_is_new

word_routes = flask.Blueprint("words", __name__)


@word_routes.get("/words")
def overview() -> Json:
    shown = cards(profile := current_profile())
    return {"cards": shown, "attention": [item._asdict() for item in attention(profile, shown)]}


@word_routes.post("/teach")
def teach() -> Json:
    return {"taught": teach_what_is_new(current_profile()) is not None}


@word_routes.get("/things")
def list_things() -> Json:
    profile = _profile_if_any()
    wished, present = (things.wished(profile), profile.settings.commands) if profile else ([], ())
    listed = []
    for key, thing in things.THINGS.items():
        word = things.next_word(thing, present)
        along = [each["name"] for each in things.needed_with(thing, word, present)] if word else []
        listed.append({"key": key, "title": thing.title, "wished": key in wished, "next": word and _shown(word)})
        listed[-1]["along"] = along
    return {"things": listed}


@word_routes.post("/guess")
def guess() -> Json:
    return _shown(things.guessed(request_fields().get("name", str)))


@word_routes.post("/words")
def add_word() -> Json:
    """Add a thing's next word under any name, or with no thing, a word of one's own. The first makes the profile."""
    fields, profile = request_fields(), _profile_if_any()
    name, present = " ".join(fields.get("name", str).split()), profile.settings.commands if profile else ()
    if not name:
        raise SaygoError("Type the word that the user will say.")
    words = [things.guessed(name)]
    if thing := things.THINGS.get(fields.get("thing", str, "")):
        if (word := things.next_word(thing, present)) is None:
            raise SaygoError("That word has been added meanwhile. Reload the page.")
        words = [word | {"name": name}, *things.needed_with(thing, word, present)]
    first = profile or Profile.create(current_studio().path, [word["name"] for word in words])
    things.store_wishes(first, fields.each("wished", str))
    profile = things.add_words(first, words, replacing=profile is None)
    return {"folder": next(command.folder for command in profile.settings.commands if command.name == name)}


@word_routes.post("/tidy")
def tidy() -> Json:
    editing.remove_unused_appliances(current_profile())
    return {}


@word_routes.get("/misses")
def list_misses() -> Json:
    profile = current_profile()
    return {
        "misses": [
            asdict(miss) | {"why": why_missed(asdict(miss)), "day": missed.fetched_on(profile, miss).isoformat()}
            for miss in missed.misses(profile)
        ],
        "keeps_sound": profile.settings.control.keeps_missed_sounds,
    }


@word_routes.get("/misses/<name>")
def play_miss(name: str) -> flask.Response:
    sound = read_recording(missed.sound_file(current_profile(), name), max_seconds=MAX_IGNORED_SECONDS)
    return flask.send_file(io.BytesIO(as_wav(sound)), "audio/wav")


@word_routes.post("/misses/<name>/take")
def take_miss(name: str) -> Json:
    renamings(profile := current_profile())  # Notes which word the takes so far were of.
    missed.make_take(profile, name, request_fields().get("folder", str))
    return {}


@word_routes.post("/misses/<name>/delete")
def delete_miss(name: str) -> Json:
    missed.miss_folder(current_profile()).forget(name)
    return {}


def _profile_if_any() -> Profile | None:
    return current_profile() if (current_studio().path / SETTINGS).exists() else None


def _shown(word: things.Word) -> Json:
    command = CommandSettings(folder="", say="", **word)
    return {"name": command.name, "action": command.action, "does": what_it_does(command)}
