"""The requests for sentence activities."""

import json

import flask

from firmware_bridge.errors import SaygoError
from trainer.activities import activity_file
from trainer.activities.activities import DRAWINGS, MAX_PROMPT, MAX_WORDS, OWN_PICTURE, Activity
from trainer.profile.pictures import MAX_PICTURE_BYTES
from trainer.studio.answering import MAX_ANSWER_SECONDS, Answering
from trainer.studio.context import Json, current_profile, current_studio, request_fields
from trainer.studio.fields import Fields

activity_routes = flask.Blueprint("activities", __name__)


def _shown(activity: Activity, *, own: bool) -> Json:
    return vars(activity) | {"id": activity.id, "expected": activity.lines, "own": own}


@activity_routes.get("")
def overview() -> Json:
    own, problem = [], None
    try:
        own = [_shown(each, own=True) for each in activity_file.own_activities(current_profile())]
    except SaygoError as error:
        problem = str(error)
    return {
        "activities": own + [_shown(each, own=False) for each in activity_file.shipped_activities()],
        "problem": problem,
        "drawings": DRAWINGS,
        "limits": {"prompt": MAX_PROMPT, "words": MAX_WORDS, "seconds": MAX_ANSWER_SECONDS, "bytes": MAX_PICTURE_BYTES},
    }


@activity_routes.post("")
def save() -> Json:
    """The fields and a new picture come in one form, so that neither is kept without the other."""
    try:
        fields = Fields(json.loads(flask.request.form["fields"]))
    except (ValueError, RecursionError):
        flask.abort(400)
    file = flask.request.files.get("picture")
    saved = activity_file.save_activity(
        current_profile(),
        fields.get("kind", str),
        fields.get("prompt", str),
        fields.each("expected", str),
        fields.get("picture", str, "") if file is None else file.read(MAX_PICTURE_BYTES + 1),
        fields.get("id", str, ""),
    )
    return overview() | {"saved": saved.id}


@activity_routes.post("/remove")
def remove() -> Json:
    activity_file.remove_activity(current_profile(), request_fields().get("id", str))
    return overview()


@activity_routes.get("/pictures/<name>")
def picture(name: str) -> flask.Response:
    if not OWN_PICTURE.fullmatch(name) or not (path := activity_file.picture_path(current_profile(), name)).is_file():
        flask.abort(404, "That picture is gone. Give the activity another.")
    return flask.Response(path.read_bytes(), mimetype="image/png")


@activity_routes.post("/done/<identifier>")
def done(identifier: str) -> Json:
    if not isinstance(listening := current_studio().listening, Answering) or listening.id != identifier:
        raise SaygoError("Another tab has taken the microphone. Close it, and start again here.")
    return {"events": listening.finish()}
