"""The requests that play the sentences that Saygo speaks, replace one, or let a voice be heard before it is chosen."""

from dataclasses import replace

import flask

from device.control.wording import sentences
from firmware_bridge.errors import SaygoError
from firmware_bridge.wording import plain
from trainer.common.progress import Progress, unseen
from trainer.profile.decoding import read_recording
from trainer.profile.folder import Profile, fingerprint
from trainer.recording.recording import as_wav
from trainer.speaking import voice
from trainer.speaking.synthesis import Synthesiser
from trainer.studio.context import Json, current_profile, uploads
from trainer.studio.controls import NATURAL_VOICES
from trainer.studio.fields import Fields

_LONGEST_FILE_SECONDS = 60  # Silence at its ends is trimmed.
_SAMPLE = "Hello. This is how I will sound."

sentence_routes = flask.Blueprint("sentences", __name__)


def by_identifier(profile: Profile) -> dict[str, str]:
    return {fingerprint(text.encode()): text for text in sentences(profile.settings.control)}


def _sentence(profile: Profile, identifier: str) -> str:
    if (text := by_identifier(profile).get(identifier)) is None:
        raise SaygoError("Saygo no longer says that sentence. Reload the page.")
    return text


@sentence_routes.get("/sentences/<identifier>")
def play_sentence(identifier: str) -> flask.Response:
    profile = current_profile()
    return flask.Response(as_wav(voice.rendered(profile, _sentence(profile, identifier))), mimetype="audio/wav")


@sentence_routes.post("/sentences/<identifier>")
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


def render_preview(profile: Profile, fields: Fields, progress: Progress) -> Json:
    """A job, since the voice may have to be downloaded first. The page then asks for the sound."""
    synthesiser = _trial_voice(profile, fields, progress)
    voice.synthetic(profile, _sample(profile), synthesiser)
    return {"lines": [f"Warning: {plain(warning)}" for warning in synthesiser.warnings]}


@sentence_routes.get("/voice")
def play_preview() -> flask.Response:
    profile = current_profile()
    synthesiser = _trial_voice(profile, Fields(flask.request.args.to_dict()))
    return flask.Response(as_wav(voice.synthetic(profile, _sample(profile), synthesiser)), mimetype="audio/wav")


def _trial_voice(profile: Profile, fields: Fields, progress: Progress = unseen) -> Synthesiser:
    """The voice that the page has chosen, which may not be saved yet."""
    settings = profile.settings
    natural = fields.get("natural_voice", str, settings.natural_voice)
    if natural not in (*NATURAL_VOICES, settings.natural_voice):
        raise SaygoError("That voice is not on offer. Reload the page.")
    conduct = replace(settings.conduct, voice=fields.get("language", str, settings.conduct.voice))
    return Synthesiser(replace(settings, natural_voice=natural, conduct=conduct), profile.path, progress)


def _sample(profile: Profile) -> str:
    """The user's own first sentence, if there is one."""
    return next((rule.target for rule in profile.settings.control.actions if rule.action == "speak"), _SAMPLE)
