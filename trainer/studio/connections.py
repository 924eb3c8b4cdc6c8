"""The requests of the page that says what the board is connected to, and tests each connection."""

import flask
from serial.tools import list_ports

from device.service.checks import try_output
from firmware_bridge.errors import SaygoError
from firmware_bridge.link.frames import Kind
from firmware_bridge.outputs import receiver_for
from firmware_bridge.outputs.receiver import Vocabulary
from firmware_bridge.secrets import Secrets
from trainer.board.setting_up import run_test
from trainer.editing import editing
from trainer.editing.things import wished
from trainer.studio.board_link import board_link
from trainer.studio.context import Json, current_profile, request_fields
from trainer.studio.fields import Fields
from trainer.studio.summary import mark_found

_WORK_FROM_A_LAPTOP = ("webhook", "relay", "mqtt", "line")

connection_routes = flask.Blueprint("connections", __name__)


@connection_routes.get("/ports")
def ports() -> Json:
    return {"ports": [port.device for port in list_ports.comports() if port.vid is not None]}


@connection_routes.get("/connections")
def connections() -> Json:
    settings = (profile := current_profile()).settings
    control, vocabulary = settings.control, settings.control.vocabulary()
    outputs = []
    for text, receiver in zip(settings.outputs, control.receivers(settings.outputs), strict=True):
        kind, options = text.partition(":")[0], receiver.options
        unsaid = dict.fromkeys(receiver.switches, "1") if kind == "relay" and not options else {}
        outputs.append({"kind": kind, "place": receiver.place, "options": options | unsaid})
    needs = {action: control.has(action) for action in ("move", "press", "key", "alarm")}
    needs["move"] |= "wheelchair" in wished(profile)  # Beside other outputs, a chair is connected before its words.
    names = {"appliances": vocabulary.switchable, "bells": vocabulary.bells, "moving": sorted(vocabulary.moving)}
    return {"outputs": outputs, "needs": needs, "mqtt_name": control.mqtt_name, **names}


@connection_routes.post("/connections")
def save_connections() -> Json:
    editing.set_outputs(current_profile(), request_fields().each("outputs", str))
    return {}


@connection_routes.post("/connections/address")
def check_address() -> Json:
    """Whether a plug's address must stay out of the profile, and be kept on the board alone."""
    address = request_fields().get("address", str)
    plug = receiver_for(f"webhook:{address},for=plug,method=get", Vocabulary(appliances=("plug",)))
    if plug.address_name or "{state}" not in address:
        raise SaygoError("A plug's address begins with http:// and has {state} where on or off goes. Correct it.")
    return {"secret": plug.holds_secret or plug.may_hold_secret}


@connection_routes.post("/connections/test")
def test_from_here() -> Json:
    """With no board. Any `secrets` are used for this test, and not kept."""
    fields, settings = request_fields(), current_profile().settings
    output, appliance = _tested(fields)
    if output.partition(":")[0] not in _WORK_FROM_A_LAPTOP:
        raise SaygoError("Only the board can test that. Plug it in, and press Look again.")
    secrets = Fields(fields.get("secrets", dict, {}))
    kept = Secrets(kept={name: secrets.get(name, str) for name in secrets.values})
    return {"text": try_output(output, appliance, kept, settings.control.receivers(settings.outputs), "This computer")}


@connection_routes.post("/board/hardware")
def hardware() -> Json:
    with board_link(request_fields()) as client:
        found = client.ask(Kind.HARDWARE)
    mark_found(current_profile())
    return found


@connection_routes.post("/board/configure")
def configure() -> Json:
    fields = request_fields()
    with board_link(fields) as client:
        return client.ask(Kind.CONFIGURE, **fields.get("changes", dict))


@connection_routes.post("/board/test")
def test() -> Json:
    fields = request_fields()
    output, appliance = _tested(fields)
    with board_link(fields) as client:
        return {"text": run_test(client, output, appliance)}


def _tested(fields: Fields) -> tuple[str, str]:
    """The output and the appliance that a request is to test."""
    control = current_profile().settings.control
    output, appliance = fields.get("output", str), fields.get("appliance", str, "")
    if appliance in control.vocabulary().moving:
        raise SaygoError("A test moves nothing, since no voice could halt it. Update the board, and try it by voice.")
    if output.startswith("mqtt:") and "name" not in receiver_for(output, Vocabulary()).options:
        output += f",name={control.mqtt_name}"  # Or the test would speak for another board.
    return output, appliance
