"""The requests that every page shares."""

import contextlib
import datetime
import io
import tempfile
from dataclasses import asdict

import flask

from firmware_bridge.errors import SaygoError
from firmware_bridge.simulated_chair import LENGTH, WIDTH
from firmware_bridge.wording import plain
from trainer.analysis.report import report
from trainer.editing import editing, things
from trainer.editing.chair_calibration import calibrate_chair, questions
from trainer.editing.room_teaching import ROOM_PROMPT, VOICE_PROMPT
from trainer.export.export import build
from trainer.export.hazards import exposed_addresses
from trainer.importing.backup import restore, write_backup
from trainer.learning import consent
from trainer.profile import curation
from trainer.profile.folder import SETTINGS, Profile, day_of, is_confirmed
from trainer.recording import renaming
from trainer.simulation import course
from trainer.studio.actions import what_it_does
from trainer.studio.answering import Answering
from trainer.studio.context import (
    MAX_MESSAGE_BYTES,
    MAX_UPLOAD_BYTES,
    Json,
    current_profile,
    current_studio,
    request_fields,
    uploads,
)
from trainer.studio.listening import Exercising, Listening, Practising, Prompting
from trainer.studio.summary import steps_done, summary
from trainer.studio.tasks import TASKS
from trainer.studio.teaching import is_untaught
from trainer.studio.trying import Trying

MODES: dict[str, type[Listening]] = {
    "record": Prompting,
    "try": Trying,
    "practise": Practising,
    "exercise": Exercising,
    "answer": Answering,
}


routes = flask.Blueprint("api", __name__)


@routes.get("/state")
def state() -> Json:
    studio = current_studio()
    about = {
        "name": studio.path.name,
        "job": studio.jobs.latest,
        "upload_bytes": MAX_UPLOAD_BYTES,
        "users": studio.users,
    }
    if not (studio.path / SETTINGS).exists():
        return about | {"commands": None}
    try:
        profile = current_profile()
    except SaygoError as error:
        return about | {"commands": None, "broken": str(error)}
    given, flashed, control = curation.grades(profile), profile.flashed(), profile.settings.control
    return about | {
        "revision": editing.revision(profile),
        "commands": [
            asdict(command) | {"does": what_it_does(command, control)} for command in profile.settings.commands
        ],
        "appliances": control.vocabulary().switchable,
        "untaught": is_untaught(profile),
        "recordings": [
            {"id": each.id, "place": each.place, "command": each.command, "day": day_of(each.path).isoformat()}
            | {"grade": curation.grade_of(given, each.path) if each.place == "takes" else None}
            | {"confirmed": is_confirmed(each.path)}
            for each in curation.recordings(profile)
        ],
        "models": [
            {"number": int(p.stem), "made": p.stat().st_mtime, "flashed": p == flashed} for p in profile.models()
        ],
        "grades": curation.GRADES,
        "done": steps_done(profile),
        "course": {"walls": course.WALLS, "table": course.TABLE, "chair": (WIDTH, LENGTH)},
        "calibration": _calibration_questions(profile),
        "consent": consent.QUESTION if consent.is_unasked(profile) else None,
        "room": _room_prompts(profile),
        "exposed": list(map(plain, exposed_addresses(control, profile.settings.outputs))),
        "renamings": [
            {"folder": each.command.folder, "question": each.question, "old": each.old, "takes": len(each.takes)}
            for each in renaming.renamings(profile)
        ],
    }


def _calibration_questions(profile: Profile) -> list[str]:
    with contextlib.suppress(SaygoError):
        return questions(profile)
    return []


def _room_prompts(profile: Profile) -> Json | None:
    control = profile.settings.control
    return {"taught": bool(control.room), "prompts": (ROOM_PROMPT, VOICE_PROMPT)} if control.moves_anything else None


@routes.post("/calibrate")
def calibrate() -> Json:
    measured = [value if type(value) in (int, float) else -1 for value in request_fields().get("measured", list)]
    return {"lines": [plain(calibrate_chair(current_profile(), measured))]}


@routes.post("/consent")
def answer_consent() -> Json:
    consent.store_answer(current_profile(), agrees=request_fields().get("agrees", bool))
    return {}


@routes.get("/done")
def done() -> Json:
    return steps_done(current_profile())


@routes.get("/summary")
def summarise() -> Json:
    return summary(current_profile())


@routes.post("/create")
def create() -> Json:
    fields = request_fields()
    if template := fields.get("template", str, ""):
        Profile.create(current_studio().path, template)
    else:
        names = fields.each("words", str)
        things.add_words(Profile.create(current_studio().path, names), list(map(things.guessed, names)), replacing=True)
    return {}


@routes.post("/listen")
def listen() -> Json:
    fields = request_fields()
    if fields.get("mode", str) not in MODES:
        flask.abort(404)
    if earlier := current_studio().listening:
        earlier.close()
    listening = current_studio().listening = MODES[fields.get("mode", str)](current_profile(), fields)
    return {"id": listening.id, "events": listening.opening}


def _listening(identifier: str) -> Listening:
    listening = current_studio().listening
    if listening is None or listening.id != identifier:
        raise SaygoError("Another tab has taken the microphone. Close it, and start again here.")
    return listening


@routes.post("/listen/<identifier>")
def hear(identifier: str) -> Json:
    flask.request.max_content_length = MAX_MESSAGE_BYTES
    return {"events": _listening(identifier).push(flask.request.get_data())}


@routes.post("/listen/<identifier>/end")
def end(identifier: str) -> Json:
    _listening(identifier).close()
    return {}


@routes.post("/listen/<identifier>/keep")
def keep(identifier: str) -> Json:
    if not isinstance(listening := _listening(identifier), Practising):
        flask.abort(404)
    listening.keep(request_fields().get("number", int))
    return {}


@routes.get("/job")
def job() -> Json:
    return current_studio().jobs.latest


@routes.post("/job/<kind>")
def start_job(kind: str) -> Json:
    if kind not in TASKS:
        flask.abort(404)
    profile, fields = current_profile(), request_fields()
    return current_studio().jobs.start(kind, lambda progress: TASKS[kind](profile, fields, progress))


@routes.post("/restore")
def restore_backup() -> Json:
    with uploads() as files:
        if len(files) != 1:
            raise SaygoError("Choose one backup file.")
        restore(files[0].file, current_studio().path, str(files[0]))
    return {}


@routes.get("/backup")
def backup() -> flask.Response:
    file = tempfile.TemporaryFile()  # noqa: SIM115  The response closes it.
    write_backup(current_profile(), file)
    file.seek(0)
    return flask.send_file(file, "application/zip", True, f"saygo-backup-{datetime.date.today()}.zip")


@routes.get("/model")
def model() -> flask.Response:
    return flask.send_file(
        io.BytesIO(build(current_profile()).content), "application/octet-stream", True, "model.saygo"
    )


@routes.get("/report")
def report_page() -> flask.Response:
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    return flask.Response(report(current_profile()), headers={"Content-Security-Policy": policy})
