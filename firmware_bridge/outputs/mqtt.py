"""MQTT, with Home Assistant discovery: commands as one event entity, appliances as binary sensors."""

import hashlib
import json
import os
import re
import socket
import time
from typing import Any

from firmware_bridge.errors import OutputError
from firmware_bridge.outputs.receiver import Motion, Receiver

PASSWORD_VARIABLE = "SAYGO_MQTT_PASSWORD"  # A model file is copied around, so it holds no secret.
_CONNECT_SECONDS = 3
_KEEPALIVE_SECONDS = 10
_BIRTH_TOPIC = "homeassistant/status"


class Mqtt(Receiver):
    form = "mqtt:HOST[,port=1883][,user=NAME][,name=saygo]"

    def configure(self) -> None:
        self.expect("port", "user", "name")
        host, colon, port = self.place.partition(":")
        if colon and port.isdecimal():
            self.place, self.options["port"] = host, port
        self._port = self.number("port", range(1, 65536), 1883)
        self._node = self.options.get("name", "saygo")
        if not re.fullmatch("[A-Za-z0-9_-]{1,40}", self._node):
            raise self.misaddressed("Its name may hold only letters, digits, - and _")
        self.switches = frozenset(self.vocabulary.appliances)

    def open(self) -> None:
        from paho.mqtt import client, enums

        # A new client each time, and no retries, so that nothing said earlier can be delivered late.
        self._client = client.Client(enums.CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        self._client.connect_timeout = _CONNECT_SECONDS
        self._client.will_set(f"{self._node}/availability", "offline", retain=True)
        self._client.on_message = self._on_message
        if "user" in self.options:
            self._client.username_pw_set(self.options["user"], os.environ.get(PASSWORD_VARIABLE))
        try:
            self._client.connect(self.place, self._port, _KEEPALIVE_SECONDS)
            # Small messages are otherwise held back, and the last "off" could still be waiting at the close.
            if isinstance(connection := self._client.socket(), socket.socket):
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except (OSError, ValueError) as error:
            raise self._lost(f"cannot be reached ({error})") from error
        deadline = time.monotonic() + _CONNECT_SECONDS
        while not self._client.is_connected():
            if self._client.loop(0.1) or time.monotonic() > deadline:
                self._client.disconnect()
                raise self._lost(f"refuses Saygo; it may need user=NAME and {PASSWORD_VARIABLE}")
        self._client.subscribe(_BIRTH_TOPIC)
        self._introduce()

    def close(self) -> None:
        self._client.publish(f"{self._node}/availability", "offline", retain=True)
        self._client.disconnect()

    def update(self, motion: Motion | None) -> None:
        if self._client.loop(0):
            raise self._lost("was lost")

    def switch(self, appliance: str, on: bool) -> None:
        self._publish(f"{self._node}/appliance/{_topic_safe(appliance)}", "ON" if on else "OFF")

    def announce(self, command: str, digits: str | None) -> None:
        event = {"event_type": command} | ({"digits": digits} if digits else {})
        self._publish(f"{self._node}/command", json.dumps(event))

    def _on_message(self, _client: Any, _data: Any, message: Any) -> None:
        if message.payload == b"online":
            self._introduce()

    def _introduce(self) -> None:
        if self.vocabulary.commands:
            topic = f"{self._node}/command"
            self._discover("event", "command", name="Command", state_topic=topic, event_types=self.vocabulary.commands)
        for appliance in self.vocabulary.appliances:
            topic = f"{self._node}/appliance/{_topic_safe(appliance)}"
            self._discover("binary_sensor", _topic_safe(appliance), name=appliance, state_topic=topic)
        self._publish(f"{self._node}/availability", "online", retain=True)

    def _discover(self, component: str, entity: str, **config: Any) -> None:
        config |= {
            "unique_id": f"{self._node}_{component}_{entity}",
            "availability_topic": f"{self._node}/availability",
            "device": {"identifiers": [self._node], "name": self._node, "model": "Saygo"},
        }
        self._publish(f"homeassistant/{component}/{self._node}/{entity}/config", json.dumps(config), retain=True)

    def _publish(self, topic: str, payload: str, *, retain: bool = False) -> None:
        if self._client.publish(topic, payload, retain=retain).rc:
            raise self._lost("was lost")

    def _lost(self, cause: str) -> OutputError:
        return OutputError(f"The MQTT broker {self.place}:{self._port} {cause}. Check the broker and the network.")


def _topic_safe(name: str) -> str:
    plain = re.sub("[^A-Za-z0-9_-]", "_", name)
    return plain if plain == name else f"{plain}_{hashlib.sha256(name.encode()).hexdigest()[:8]}"
