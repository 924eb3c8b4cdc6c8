"""The requests that bring recordings in, play them and sort them."""

import io

import flask

from trainer.importing import unsorted
from trainer.importing.importing import import_entries
from trainer.importing.sound_groups import sound_groups
from trainer.importing.sources import unzipped
from trainer.profile import curation
from trainer.profile.decoding import read_recording
from trainer.profile.folder import MAX_IGNORED_SECONDS
from trainer.recording.recording import as_wav
from trainer.studio.context import Json, current_profile, request_fields, uploads

recordings_routes = flask.Blueprint("recordings", __name__)


@recordings_routes.get("/recordings/<identifier>")
def audio(identifier: str) -> flask.Response:
    """As WAV, since no browser plays every format."""
    profile = current_profile()
    waiting = next((clip for clip in unsorted.clips(profile) if clip.id == identifier), None)
    sound = read_recording((waiting or curation.find(profile, identifier)).path, max_seconds=MAX_IGNORED_SECONDS)
    return flask.send_file(io.BytesIO(as_wav(sound)), "audio/wav")


@recordings_routes.post("/recordings/<identifier>/<any(relabel, aside, ignore, grade, delete):change>")
def curate(identifier: str, change: str) -> Json:
    profile, fields = current_profile(), request_fields()
    recording = curation.find(profile, identifier)
    if change == "relabel":
        curation.relabel(profile, recording, fields.get("folder", str))
    elif change == "grade":
        curation.grade(profile, recording, fields.get("grade", int) or None)
    elif change == "delete":
        curation.delete(profile, recording)
    else:
        (curation.set_aside if change == "aside" else curation.mark_to_ignore)(profile, recording)
    return {}


@recordings_routes.post("/import")
def import_files() -> Json:
    with uploads() as files, unzipped(files) as entries:
        result = import_entries(current_profile(), entries, kind="ignore" if "ignore" in flask.request.args else None)
    lines = [result.summary(), *(f"Left out: {reason}" for reason in result.left_out)]
    return {"lines": lines}


@recordings_routes.get("/unsorted/count")
def count_unsorted() -> Json:
    return {"count": len(unsorted.clips(current_profile()))}


@recordings_routes.get("/unsorted")
def list_unsorted() -> Json:
    profile = current_profile()
    groups, followers = sound_groups(profile), unsorted.followers(unsorted.clips(profile))
    following = {own: clip.id for own, clip in followers.items()}
    return {
        "groups": [
            {"suggestion": group.suggestion, "clips": [{"id": c.id, "next": following.get(c.id)} for c in group.clips]}
            for group in groups
        ]
    }


@recordings_routes.post("/unsorted/<any(name, ignore, delete):change>")
def sort_group(change: str) -> Json:
    """The page lists the clips that it showed, so that none is named or deleted unheard."""
    profile, fields = current_profile(), request_fields()
    ids = fields.each("ids", str)
    if change == "name":
        unsorted.file_under(profile, ids, profile.folder(curation.command_in(profile, fields.get("folder", str))))
    elif change == "ignore":
        unsorted.file_under(profile, ids, profile.ignore_folder)
    else:
        unsorted.delete(profile, ids)
    return {}


@recordings_routes.post("/unsorted/<any(out, join, part):change>")
def mend_clip(change: str) -> Json:
    profile, wanted = current_profile(), request_fields().get("id", str)
    if change == "out":
        unsorted.take_out(profile, wanted)
        return {"id": wanted}
    return {"id": (unsorted.join if change == "join" else unsorted.part)(profile, wanted)}
