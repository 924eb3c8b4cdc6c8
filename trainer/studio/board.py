"""The requests of the pages that connect a board and watch it."""

import contextlib

import flask
from serial.tools import list_ports

from firmware_bridge.errors import SaygoError
from firmware_bridge.link.frames import Kind
from firmware_bridge.link.messages import malformed, printable
from firmware_bridge.outputs import receiver_for
from firmware_bridge.outputs.receiver import Vocabulary
from firmware_bridge.wording import plain
from trainer.board import session
from trainer.board.setting_up import keep_recent, run_test
from trainer.profile import editing
from trainer.profile.renaming import renamings
from trainer.studio.board_link import board_link
from trainer.studio.context import Json, current_profile, request_fields
from trainer.studio.plain import verdict
from trainer.studio.summary import mark

board_routes = flask.Blueprint("board", __name__)


@board_routes.get("/ports")
def ports() -> Json:
    return {"ports": [port.device for port in list_ports.comports() if port.vid is not None]}


@board_routes.get("/connections")
def connections() -> Json:
    settings = current_profile().settings
    control, vocabulary = settings.control, settings.control.vocabulary()
    outputs = []
    for text, receiver in zip(settings.outputs, control.receivers(settings.outputs), strict=True):
        kind, options = text.partition(":")[0], receiver.options
        unsaid = dict.fromkeys(receiver.switches, "1") if kind == "relay" and not options else {}
        outputs.append({"kind": kind, "place": receiver.place, "options": options | unsaid})
    needs = {action: control.has(action) for action in ("move", "press", "alarm")}
    names = {"appliances": vocabulary.switchable, "bells": vocabulary.bells, "moving": sorted(vocabulary.moving)}
    return {"outputs": outputs, "needs": needs, "mqtt_name": control.mqtt_name, **names}


@board_routes.post("/connections")
def save_connections() -> Json:
    editing.set_outputs(current_profile(), request_fields().each("outputs", str))
    return {}


@board_routes.post("/board/hardware")
def hardware() -> Json:
    with board_link(request_fields()) as client:
        found = client.ask(Kind.HARDWARE)
    mark(current_profile(), "card")
    return found


@board_routes.post("/board/configure")
def configure() -> Json:
    fields = request_fields()
    with board_link(fields) as client:
        return client.ask(Kind.CONFIGURE, **fields.get("changes", dict))


@board_routes.post("/board/test")
def test() -> Json:
    fields, control = request_fields(), current_profile().settings.control
    output, appliance = fields.get("output", str), fields.get("appliance", str, "")
    if appliance in control.vocabulary().moving:
        raise SaygoError("A test moves nothing, since no voice could halt it. Send the model, and try it by voice.")
    if output.startswith("mqtt:") and "name" not in receiver_for(output, Vocabulary()).options:
        output += f",name={control.mqtt_name}"  # Or the test would speak for another board.
    with board_link(fields) as client:
        return {"text": run_test(client, output, appliance)}


@board_routes.post("/board/watch")
def watch() -> Json:
    """All that the board hears and holds just now."""
    with board_link(request_fields()) as client:
        status = session.status(client)
        recent = client.ask(Kind.RECENT)["utterances"] if "problems" in status else []  # The first release has neither.
    with contextlib.suppress(KeyError, TypeError):
        for each in recent:
            each["verdict"], each["reason"] = verdict(each)
        return {
            "microphone_db": status["microphone_db"],
            "model": status["model_sha256"] and (status.get("label") or "one that was sent by an earlier Saygo"),
            "previous": status["previous_sha256"] and (status.get("previous_label") or "one with no name"),
            "alarm": status.get("alarm", False),
            "on": status.get("on", []),
            "kept": status["utterances"],
            "problems": [plain(printable(problem)) for problem in session.problems(status)],
            "earlier": [
                [fault["at"][:16].replace("T", " "), plain(fault["detail"])] for fault in session.mended(status)
            ],
            "recent": recent,
        }
    raise malformed()


@board_routes.post("/board/keep")
def keep() -> Json:
    profile, fields = current_profile(), request_fields()
    renamings(profile)  # Notes which word the takes so far were of.
    with board_link(fields) as client:
        keep_recent(client, profile, fields.get("name", str), fields.get("folder", str, "") or None)
    return {}
