"""Against a real Mosquitto on loopback."""

import contextlib
import json
import os
import shutil
import socket
import subprocess

import pytest
from paho.mqtt import client as mqtt

from firmware_bridge.errors import OutputError
from firmware_bridge.outputs.receiver import Vocabulary
from tests.support import opened, require, wait_for

pytestmark = pytest.mark.live

HOUSE = Vocabulary(("lamp on", 'say "hi"/#'), ("lamp", "灯/+"))
MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")


class Broker:
    def __init__(self, folder):
        self.folder = folder
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.output = f"mqtt:127.0.0.1:{self.port}"

    def start(self, access="allow_anonymous true"):
        (self.folder / "conf").write_text(f"user root\nlistener {self.port} 127.0.0.1\n{access}\n")
        self.process = subprocess.Popen([MOSQUITTO, "-c", self.folder / "conf"], stderr=subprocess.DEVNULL)

        def listening():
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", self.port)) == 0

        wait_for(listening)

    def stop(self):
        self.process.kill()
        self.process.wait()

    @contextlib.contextmanager
    def watched(self):
        messages, subscribed = [], []
        client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        client.on_message = lambda _, __, message: messages.append((message.topic, message.payload.decode()))
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.connect("127.0.0.1", self.port)
        client.subscribe("#")
        client.loop_start()
        wait_for(lambda: subscribed)
        yield client, messages
        client.disconnect()
        client.loop_stop()


@pytest.fixture
def broker(tmp_path):
    require(MOSQUITTO, "mosquitto")
    broker = Broker(tmp_path)
    broker.start()
    yield broker
    broker.stop()


def test_discovery_describes_what_is_then_published(broker):
    with broker.watched() as (_, messages), opened(broker.output, HOUSE) as channel:
        channel.announce('say "hi"/#', None)
        channel.switch("灯/+", True)
        wait_for(lambda: "ON" in dict(messages).values())
        seen = dict(messages)
    event = json.loads(seen["homeassistant/event/saygo/command/config"])
    assert json.loads(seen[event["state_topic"]])["event_type"] == event["event_types"][1] == 'say "hi"/#'
    assert seen[event["availability_topic"]] == "online"
    sensors = {c["name"]: c for c in (json.loads(seen[t]) for t in seen if "/binary_sensor/" in t)}
    assert seen[sensors["灯/+"]["state_topic"]] == "ON"
    assert len({config["unique_id"] for config in (event, *sensors.values())}) == 3


def test_only_discovery_and_availability_are_retained(broker):
    with broker.watched() as (_, live):
        with opened(broker.output, HOUSE) as channel:
            channel.announce("lamp on", None)
            channel.switch("lamp", True)
            wait_for(lambda: ("saygo/appliance/lamp", "ON") in live)
        wait_for(lambda: ("saygo/availability", "offline") in live)
        assert ("saygo/appliance/lamp", "OFF") in live
    with broker.watched() as (client, messages):
        client.publish("end", "end")
        wait_for(lambda: ("end", "end") in messages)
    assert [message for message in messages if not message[0].endswith("/config")] == [
        ("saygo/availability", "offline"),
        ("end", "end"),
    ]


def test_discovery_is_repeated_when_home_assistant_starts(broker):
    with broker.watched() as (client, messages), opened(broker.output, HOUSE):
        wait_for(lambda: ("saygo/availability", "online") in messages)
        messages.clear()
        client.publish("homeassistant/status", "online")
        wait_for(lambda: "homeassistant/event/saygo/command/config" in dict(messages))


def test_a_dropped_connection_leaves_its_will(broker):
    with broker.watched() as (_, messages), opened(broker.output, HOUSE) as channel:
        channel.receiver._client.socket().shutdown(socket.SHUT_RDWR)
        wait_for(lambda: ("saygo/availability", "offline") in messages)


def test_it_reconnects_and_replays_nothing(broker):
    with opened(broker.output, HOUSE) as channel:
        broker.stop()
        assert "was lost" in str(wait_for(channel.problem))
        channel.announce("old", None)
        broker.start()
        with broker.watched() as (_, messages):
            wait_for(lambda: channel.working)
            channel.announce("new", "4")
            wait_for(lambda: "saygo/command" in dict(messages))
    assert [json.loads(text) for topic, text in messages if topic == "saygo/command"] == [
        {"event_type": "new", "digits": "4"}
    ]


def test_a_password_comes_from_the_environment(broker, monkeypatch):
    broker.stop()
    subprocess.run(["mosquitto_passwd", "-b", "-c", broker.folder / "users", "saygo", "sesame"], check=True)
    broker.start(f"password_file {broker.folder / 'users'}")
    with pytest.raises(OutputError, match="SAYGO_MQTT_PASSWORD"), opened(f"{broker.output},user=saygo"):
        pass
    monkeypatch.setenv("SAYGO_MQTT_PASSWORD", "sesame")
    with opened(f"{broker.output},user=saygo") as channel:
        assert channel.working
