"""Against a real Mosquitto on loopback."""

import json
import signal
import socket
import subprocess
import sys
from dataclasses import replace

import pytest

from firmware_bridge.errors import OutputError
from firmware_bridge.outputs import receiver_for
from firmware_bridge.outputs.receiver import State, Vocabulary
from firmware_bridge.secrets import Secrets
from tests.support import ROOT, deliver, opened, wait_for

pytestmark = pytest.mark.live

HOUSE = Vocabulary(("lamp on", 'say "hi"/#'), ("lamp", "灯/+"), ("bell",))
LAMP = "saygo/appliance/lamp"


def test_discovery_describes_what_is_then_published(broker):
    with broker.watched() as (_, messages), opened(broker.output, HOUSE) as channel:
        assert deliver(channel, "灯/+", command='say "hi"/#', appliance="灯/+", on=True)
        wait_for(lambda: "saygo/command" in dict(messages))
        seen = dict(messages)
    event = json.loads(seen["homeassistant/event/saygo/command/config"])
    assert json.loads(seen[event["state_topic"]])["event_type"] == event["event_types"][1] == 'say "hi"/#'
    assert seen[event["availability_topic"]] == "online"
    sensors = {c["name"]: c for c in (json.loads(seen[t]) for t in seen if "/binary_sensor/" in t)}
    assert seen[sensors["灯/+"]["state_topic"]] == "ON"
    assert len({config["unique_id"] for config in (event, *sensors.values())}) == 6


def test_states_are_retained_and_commands_are_not(broker):
    with broker.watched() as (_, live):
        with opened(broker.output, HOUSE) as channel:
            assert deliver(channel, "lamp", command="lamp on", appliance="lamp", on=True)
        wait_for(lambda: ("saygo/availability", "offline") in live)
        assert [payload for topic, payload in live if topic == LAMP] == ["OFF", "ON", "OFF"]
    with broker.watched() as (client, messages):
        client.publish("end", "end")
        wait_for(lambda: ("end", "end") in messages)
    assert (dict(messages)[LAMP], dict(messages)["saygo/availability"]) == ("OFF", "offline")
    assert "saygo/command" not in dict(messages)


def test_discovery_and_states_are_repeated_when_home_assistant_starts(broker):
    with broker.watched() as (client, messages), opened(broker.output, HOUSE, State(frozenset({"lamp"}))):
        wait_for(lambda: ("saygo/deaf", "OFF") in messages)
        messages.clear()
        client.publish("homeassistant/status", "online")
        wait_for(lambda: "homeassistant/event/saygo/command/config" in dict(messages) and (LAMP, "ON") in messages)


@pytest.mark.parametrize("idle", [False, True])
def test_a_frozen_broker_is_a_fault_and_gets_no_old_command(broker, idle):
    with broker.watched() as (_, messages), opened(broker.output, HOUSE) as channel:
        broker.process.send_signal(signal.SIGSTOP)
        assert idle or not deliver(channel, command="lamp on", appliance="lamp", on=True)
        assert "does not answer" in str(wait_for(channel.problem))
        broker.process.send_signal(signal.SIGCONT)
        wait_for(lambda: channel.working and deliver(channel, command="new"))
        wait_for(lambda: "saygo/command" in dict(messages))
        wait_for(lambda: dict(messages)["saygo/availability"] == "online")
    assert [json.loads(text)["event_type"] for topic, text in messages if topic == "saygo/command"] == ["new"]
    assert (LAMP, "ON") not in messages


def test_a_cancel_counts_only_when_it_is_fresh(broker):
    with broker.watched() as (client, _):
        client.publish("saygo/alarm/cancel", "PRESS", qos=1, retain=True).wait_for_publish()
        with opened(broker.output, HOUSE) as channel:
            assert deliver(channel, command="lamp on")
            assert channel.receiver.cancels == 0
            client.publish("saygo/alarm/cancel", "PRESS")
            wait_for(lambda: channel.receiver.cancels == 1)


def test_a_dropped_connection_leaves_its_will(broker):
    with broker.watched() as (_, messages), opened(broker.output, HOUSE) as channel:
        channel.receiver._client.socket().shutdown(socket.SHUT_RDWR)
        wait_for(lambda: ("saygo/availability", "offline") in messages)


def test_it_reconnects_and_replays_nothing(broker):
    with opened(broker.output, HOUSE) as channel:
        broker.stop()
        assert "was lost" in str(wait_for(channel.problem))
        assert not deliver(channel, command="old")
        broker.start()
        with broker.watched() as (_, messages):
            wait_for(lambda: channel.working)
            assert deliver(channel, command="new", digits="4")
            wait_for(lambda: "saygo/command" in dict(messages))
    assert [json.loads(text) for topic, text in messages if topic == "saygo/command"] == [
        {"event_type": "new", "digits": "4"}
    ]


def test_a_password_comes_from_the_environment(broker, monkeypatch):
    broker.require_login("saygo", "sesame")
    with (
        pytest.raises(OutputError, match=r"refuses the login.*SAYGO_MQTT_PASSWORD"),
        opened(f"{broker.output},user=saygo"),
    ):
        pass
    monkeypatch.setenv("SAYGO_MQTT_PASSWORD", "sesame")
    with opened(f"{broker.output},user=saygo") as channel:
        assert channel.working


def test_a_password_goes_only_to_its_own_broker(tmp_path, monkeypatch):
    monkeypatch.setenv("SAYGO_MQTT_PASSWORD", "sesame")
    assert Secrets(tmp_path / "pin").mqtt_password("First", 1883) == "sesame"
    for other in (("second", 1883), ("first", 1884)):
        with pytest.raises(OutputError, match="was set for first:1883"):
            Secrets(tmp_path / "pin").mqtt_password(*other)
    monkeypatch.setenv("SAYGO_MQTT_BROKER", "second")
    assert Secrets(tmp_path / "pin").mqtt_password("second", 1883) == "sesame"
    with pytest.raises(OutputError, match="was set for second"):
        Secrets().mqtt_password("first", 1883)


NO_KEY_USAGE = pytest.mark.xfail(
    sys.version_info >= (3, 13),
    reason="Known limit: Python refuses a CA's certificate that states no key usage.",
    raises=OutputError,
    strict=True,
)


@pytest.mark.parametrize("plain", [None, *(pytest.param(whose, marks=NO_KEY_USAGE) for whose in ("ca", "broker"))])
def test_tls_carries_commands_once_the_ca_is_trusted(broker, monkeypatch, plain):
    ca, output = broker.require_tls("saygo", "sesame", plain=plain), f"{broker.output},tls=1,user=saygo"
    monkeypatch.setenv("SAYGO_MQTT_PASSWORD", "sesame")
    with pytest.raises(OutputError, match=r"not trusted.*Set SAYGO_MQTT_CA"), opened(output):
        pass
    monkeypatch.setenv("SAYGO_MQTT_CA", str(ca))
    with opened(output, HOUSE) as channel:
        assert deliver(channel, "lamp", command="lamp on", appliance="lamp", on=True)
        broker.stop()
        assert "was lost" in str(wait_for(channel.problem))


def test_the_manuals_commands_mend_a_ca_with_no_key_usage(broker, monkeypatch):
    broker.require_tls("saygo", "sesame", plain="ca")
    manual = (ROOT / "docs" / "outputs.md").read_text("utf-8").splitlines()
    commands = "\n".join(line for line in manual if "usage.txt" in line)
    subprocess.run(["sh", "-ec", commands], cwd=broker.folder, check=True)
    monkeypatch.setenv("SAYGO_MQTT_CA", str(broker.folder / "saygo-ca.pem"))
    monkeypatch.setenv("SAYGO_MQTT_PASSWORD", "sesame")
    with opened(f"{broker.output},tls=1,user=saygo", HOUSE) as channel:
        assert deliver(channel, "lamp", command="lamp on", appliance="lamp", on=True)


def test_tls_checks_the_host_name(broker, monkeypatch):
    monkeypatch.setenv("SAYGO_MQTT_CA", str(broker.require_tls("saygo", "sesame", "DNS:other.invalid")))
    with pytest.raises(OutputError, match=r"not trusted.*mismatch"), opened(f"{broker.output},tls=1"):
        pass


def test_tls_never_falls_back_to_the_clear(broker):
    with pytest.raises(OutputError, match="may not take TLS"), opened(f"{broker.output},tls=1"):
        pass


@pytest.mark.parametrize(("name", "cause"), [("missing", "cannot be read"), ("conf", "holds no certificate")])
def test_a_bad_ca_file_is_named(broker, monkeypatch, name, cause):
    monkeypatch.setenv("SAYGO_MQTT_CA", str(broker.folder / name))
    with pytest.raises(OutputError, match=f"{name} {cause}.*SAYGO_MQTT_CA"), opened(f"{broker.output},tls=1"):
        pass


def test_tls_has_its_own_port_and_no_way_to_weaken_it():
    assert receiver_for("mqtt:127.0.0.1,tls=1", HOUSE)._port == 8883
    for options in ("tls=2", "tls=1,ca=file"):
        with pytest.raises(OutputError, match="Write it as"):
            receiver_for(f"mqtt:127.0.0.1,{options}", HOUSE)


@pytest.mark.parametrize("setting", ["", "home,tls=1", "Home:8883, tls=1"])
def test_a_password_for_tls_never_goes_in_the_clear(tmp_path, monkeypatch, setting):
    monkeypatch.setenv("SAYGO_MQTT_PASSWORD", "sesame")
    monkeypatch.setenv("SAYGO_MQTT_BROKER", setting)
    assert Secrets(tmp_path / "pin").mqtt_password("home", 8883, tls=True) == "sesame"
    for port in (1883, 8883):
        with pytest.raises(OutputError, match="without TLS"):
            Secrets(tmp_path / "pin").mqtt_password("home", port)
    with pytest.raises(OutputError, match="was set for"):
        Secrets(tmp_path / "pin").mqtt_password("other", 8883, tls=True)


@pytest.mark.parametrize("setting", ["home", "home:8883"])
def test_a_setting_that_allows_the_clear_does_not_pass_for_tls(monkeypatch, setting):
    monkeypatch.setenv("SAYGO_MQTT_PASSWORD", "sesame")
    monkeypatch.setenv("SAYGO_MQTT_BROKER", setting)
    with pytest.raises(OutputError, match="set SAYGO_MQTT_BROKER=home:8883,tls=1"):
        Secrets().mqtt_password("home", 8883, tls=True)


def test_it_is_online_only_once_every_state_is_fresh(broker):
    with broker.watched() as (_, messages), opened(broker.output, HOUSE):
        wait_for(lambda: ("saygo/availability", "online") in messages)
        assert {LAMP, "saygo/alarm", "saygo/deaf"} <= set(
            dict(messages[: messages.index(("saygo/availability", "online"))])
        )


@pytest.mark.parametrize("other", ["saygo", "saygo_ben"])
def test_another_board_does_not_erase_a_call_for_help(broker, other):
    house, calling = Vocabulary(("help",), (), ("bell",), ("help",)), State(frozenset({"bell"}), "help", 1)
    with broker.watched() as (_, messages), opened(broker.output, house, calling):
        wait_for(lambda: ("saygo/alarm", "ON") in messages)
        with opened(broker.output, replace(house, mqtt_name=other)):
            wait_for(lambda: (f"{other}/alarm", "OFF") in messages)
            wait_for(lambda: dict(messages)["saygo/alarm"] == "ON")


def test_cancelling_one_boards_alarm_leaves_anothers(broker):
    anna, ben = (Vocabulary(("help",), (), ("bell",), ("help",), mqtt_name=name) for name in ("anna", "ben"))
    with opened(broker.output, anna) as hers, opened(broker.output, ben) as his, broker.watched() as (client, _):
        client.publish("anna/alarm/cancel", "PRESS")
        wait_for(lambda: hers.receiver.cancels)
        assert deliver(his, command="help")  # By now he would have had it.
        assert his.receiver.cancels == 0
