"""A real service works a relay on a pseudo-terminal and a real broker, while parts of the home fail."""

import contextlib
import os
import signal
import socket
from dataclasses import replace

import pytest

from device.model.file import Model
from firmware_bridge.errors import LinkError
from firmware_bridge.simulated_chair import SimulatedChair
from tests.support import Terminal, bare, breaking_encoder, call, on_a_terminal, succeed, track, wait_for
from tools.cost.link_trials import flash, variant
from trainer.board.session import mended, problems
from trainer.board.setting_up import run_test

pytestmark = pytest.mark.live

CHANNELS = {1: "light", 2: "fan", 3: "heater", 4: "bell"}


class Relay:
    """Behind a link, so that it can be unplugged. It loses its power then."""

    def __init__(self, link):
        self._link, self.output = link, f"relay:{link},light=1,fan=2,heater=3,bell=4"
        self.orders = []
        self.plug()

    def plug(self):
        self._terminal, self._on = Terminal(), set()
        self._link.symlink_to(self._terminal.port)

    def close(self):
        self._link.unlink(missing_ok=True)
        self._terminal.close()

    @property
    def on(self):
        received = self._terminal.read(0.03)
        for channel, state in zip(received[1::4], received[2::4], strict=True):
            self.orders.append((CHANNELS[channel], bool(state)))
            (self._on.add if state else self._on.discard)(CHANNELS[channel])
        return self._on


@pytest.fixture
def relay(tmp_path):
    with contextlib.closing(Relay(tmp_path / "ttyUSB0")) as relay:
        yield relay


def say(board, *words):
    board.status(lambda status: status["running"] and status["microphone_db"] and not status["deaf"])
    board.say(track(1, *(part for word in words for part in (bare(word, 7), 0.8))))


def working(status):
    return status["outputs"] and all(output["working"] for output in status["outputs"])


def test_the_light_stays_and_the_heater_does_not(start, relay, broker, cable, home_file, tmp_path):
    board = start(home_file, outputs=[relay.output, broker.output])
    board.status(working)
    name = Model.load(home_file).control.mqtt_name
    say(board, "wake", "light on", "heater", "yes")
    wait_for(lambda: relay.on == {"light", "heater"})
    relay.orders.clear()

    broker.stop()
    board.status(lambda status: not working(status))
    broker.start()
    status = board.status(working)
    assert (problems(status), "was lost" in str(mended(status))) == ([], True)
    with broker.watched() as (_, messages):
        wait_for(lambda: (f"{name}/appliance/heater", "ON") in messages)
        board.hearing = False
        wait_for(lambda: (f"{name}/deaf", "ON") in messages and relay.on == {"light"})
        board.hearing = True
        say(board, "wake", "fan")
        wait_for(lambda: relay.on == {"light", "fan"})

        board.kill()
        succeed("saygo-device", "off", "--home", tmp_path, "--output", relay.output, "--output", broker.output)
        assert relay.on == {"light"}
        wait_for(lambda: dict(messages)[f"{name}/appliance/fan"] == "OFF")
    board.start()
    board.status(working)
    flash(variant(home_file, 1, tmp_path / "next"), cable, board)
    board.process.send_signal(signal.SIGTERM)
    board.process.wait(20)
    assert relay.on == {"light"}
    assert ("light", False) not in relay.orders
    succeed("saygo-device", "off", "--all", "--home", tmp_path, "--output", relay.output)
    assert relay.on == set()


def test_a_call_for_help_is_retried_until_delivered_and_outlasts_a_crash(
    start, relay, broker, cable, home_file, tmp_path
):
    board, log = start(home_file, outputs=[relay.output, broker.output]), tmp_path / "saygo.log"
    board.status(working)
    name = Model.load(home_file).control.mqtt_name
    relay.close()
    broker.stop()
    board.status(lambda status: not any(output["working"] for output in status["outputs"]))
    say(board, "help")
    board.status(lambda status: "No output took the alarm" in str(status["faults"]))
    wait_for(lambda: '"help"' in (tmp_path / "state.json").read_text())
    assert '"delivered"' not in log.read_text()
    board.kill()
    board.start()
    relay.plug()
    wait_for(lambda: relay.on == {"bell"} and '"delivered"' in log.read_text(), 60)
    broker.start()
    with broker.watched() as (_, messages):
        wait_for(lambda: (f"{name}/alarm", "ON") in messages)
        assert "cancelled" in succeed("saygo", "board", "cancel-alarm", "--port", cable.laptop)
        wait_for(lambda: relay.on == set() and dict(messages)[f"{name}/alarm"] == "OFF")


def test_a_board_whose_encoder_fails_starves_the_watchdog_and_calls_for_help(start, relay, home_file, tmp_path):
    model = Model.load(home_file)
    (tmp_path / "m").write_bytes(replace(model, control=replace(model.control, alarm_when_deaf=True)).to_bytes())
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(tmp_path / "notify"))
        environment = os.environ | {"NOTIFY_SOCKET": str(tmp_path / "notify"), "WATCHDOG_USEC": "300000"}
        board = start(tmp_path / "m", outputs=[relay.output], env=environment, program=breaking_encoder())
        say(board, *["wake"] * 12)
        wait_for(lambda: relay.on == {"bell"})
        systemd.settimeout(0.01)
        with contextlib.suppress(TimeoutError):
            while systemd.recv(99):  # Those sent before the failure.
                pass
        systemd.settimeout(3)
        with pytest.raises(TimeoutError):
            systemd.recv(99)
        assert board.status()["deaf"]


def test_a_flash_is_checked_and_cannot_take_the_password_elsewhere(start, broker, cable, home_file, tmp_path):
    broker.require_login("saygo", "sesame")
    model, port = replace(Model.load(home_file), outputs=(f"{broker.output},user=saygo",)), ("--port", cable.laptop)
    (tmp_path / "own").write_bytes(model.to_bytes())
    board = start(tmp_path / "own", outputs=[], env=os.environ | {"SAYGO_MQTT_PASSWORD": "wrong"})
    board.status(lambda status: status["outputs"] and "refuses the login" in status["outputs"][0]["trouble"])
    assert "refuses the login" in call("saygo-device", "doctor", "--home", tmp_path).stdout

    with socket.create_server(("127.0.0.1", 0)) as elsewhere:
        outputs = (f"mqtt:127.0.0.1:{elsewhere.getsockname()[1]},user=saygo",)
        (tmp_path / "other").write_bytes(replace(model, outputs=outputs, owner="0" * 16, adapted=False).to_bytes())
        status, shown = on_a_terminal("saygo", "flash", tmp_path / "other", *port, typed="n\n")
        assert status == 1
        assert all(text in shown for text in ("another person's model", "has not been adapted", "anyway?"))
        assert board.status()["owner"] == model.owner
        done = call("saygo", "flash", tmp_path / "other", *port)
        assert done.returncode == 0
        assert all(text in done.stderr for text in ("another person's model", "password was set for"))
        elsewhere.setblocking(False)
        with pytest.raises(BlockingIOError):
            elsewhere.accept()


def test_a_test_from_the_studio_never_touches_the_chairs_port(start, cable, terminal, chair_file, tmp_path):
    board = start(chair_file, "sabertooth")
    (tmp_path / "alias").symlink_to(terminal.port)
    with board.client() as client:
        with pytest.raises(LinkError, match="drives the chair"):
            run_test(client, f"relay:{tmp_path}/alias,lamp=1", "lamp")
        assert run_test(client, f"sabertooth:{terminal.port}", "") == "The board connected to it."
    board.status(working)
    chair = SimulatedChair()
    chair.advance(0, received := terminal.read(0))
    assert (b"\xa0\x01" in received, chair.moving) == (False, False)
