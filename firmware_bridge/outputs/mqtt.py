"""MQTT, with Home Assistant discovery: commands as one event entity, and all that has a state as binary sensors."""

import hashlib
import json
import math
import os
import re
import socket
import time
from collections.abc import Callable
from typing import Any

from firmware_bridge.errors import OutputError
from firmware_bridge.outputs.receiver import MQTT_NAME, Motion, Receiver
from firmware_bridge.secrets import CA_VARIABLE, MQTT_PORT, MQTT_TLS_PORT, PASSWORD_VARIABLE
from firmware_bridge.wording import Worded

_CONNECT_SECONDS = 3
_KEEPALIVE_SECONDS = 10
_REPLY_SECONDS = 0.9  # A command must not be sent more than a second late.
_PROBE_SECONDS, _PROBE_PATIENCE = 2.0, 3.0
_BIRTH_TOPIC = "homeassistant/status"
_BAD_LOGIN = (134, 135)  # MQTT's reason codes for a bad name or password, and for "not authorised".


class Mqtt(Receiver):
    form = "mqtt:HOST[,port=1883][,tls=1][,user=NAME][,name=NAME]"
    update_seconds = 0.25
    stuck_seconds = 2.5
    announces = True

    def configure(self) -> None:
        self.expect("port", "tls", "user", "name")
        host, colon, port = self.place.partition(":")
        if colon and port.isdecimal():
            self.place, self.options["port"] = host, port
        self._tls = bool(self.number("tls", range(2)))
        self._port = self.number("port", range(1, 65536), MQTT_TLS_PORT if self._tls else MQTT_PORT)
        self._node = self.options.get("name", self.vocabulary.mqtt_name)
        if not re.fullmatch(MQTT_NAME, self._node):
            raise self.misaddressed("Its name may hold only letters, digits, - and _")
        self._availability, self._alarm = f"{self._node}/availability", f"{self._node}/alarm"
        self._cancel = f"{self._alarm}/cancel"
        self.switches = frozenset(self.vocabulary.switchable)

    def open(self) -> None:
        from paho.mqtt import client, enums

        self._states: dict[str, str] = {}  # by topic
        self._unanswered: dict[int | None, float] = {}  # when each request was sent, by its number
        self._probed, self._forgotten, self._verdict = time.monotonic(), True, None
        # A new client each time, and no retries, so that nothing said earlier can be delivered late.
        self._client = client.Client(enums.CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        self._client.connect_timeout = _CONNECT_SECONDS
        self._client.will_set(self._availability, "offline", retain=True)
        self._client.on_connect = lambda _client, _data, _flags, reason, _more: setattr(self, "_verdict", reason)
        self._client.on_message = self._on_message
        self._client.on_publish = self._client.on_unsubscribe = self._on_answer
        if self._tls:
            self._client.tls_set_context(_tls_context())
        if "user" in self.options:
            password = self.secrets.mqtt_password(self.place, self._port, tls=self._tls)
            self._client.username_pw_set(self.options["user"], password)
        try:
            self._connect()
        except BaseException:
            self._client.disconnect()
            raise
        self._client.subscribe([(topic, 0) for topic in (_BIRTH_TOPIC, self._availability, self._alarm, self._cancel)])

    def close(self) -> None:
        self._client.publish(self._availability, "offline", retain=True)
        self._client.disconnect()

    def update(self, motion: Motion | None) -> None:
        if self._client.loop(0):
            raise self._lost("was lost")
        if self._forgotten:
            self._forgotten = False
            self._introduce()
        if time.monotonic() - min(self._unanswered.values(), default=math.inf) > _PROBE_PATIENCE:
            raise self._lost("does not answer")
        if not self._unanswered and time.monotonic() - self._probed > _PROBE_SECONDS:
            self._probe()

    def switch(self, appliance: str, on: bool) -> None:
        self._set(f"{self._node}/appliance/{_topic_safe(appliance)}", on)

    def report(self, *, alarm: bool, deaf: bool) -> None:
        self._set(self._alarm, alarm)
        self._set(f"{self._node}/deaf", deaf)
        # Only now is every state fresh. Any sooner, Home Assistant would show the retained ones and act on them.
        if self._availability not in self._states:
            self._states[self._availability] = "online"
            self._retain(self._availability, "online")

    def announce(self, command: str, digits: str | None) -> None:
        event = {"event_type": command} | ({"digits": digits} if digits else {})
        self._deliver(f"{self._node}/command", json.dumps(event), retain=False)

    def _connect(self) -> None:
        import ssl  # Here, so that a board with no broker does not load it.

        try:
            self._client.connect(self.place, self._port, _KEEPALIVE_SECONDS)
            # Small messages are otherwise held back, and the last "off" could still be waiting at the close.
            if isinstance(connection := self._client.socket(), socket.socket):
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except ssl.SSLCertVerificationError as error:
            raise OutputError(
                f"The MQTT broker {self.place}:{self._port} has a certificate that is not trusted "
                f"({error.verify_message.rstrip('.')}). Set {CA_VARIABLE} to the file of the CA that signed it, "
                "use the host name that is in it, and check the board's clock."
            ) from error
        except (ssl.SSLError, ConnectionResetError) as error:
            raise self._lost(f"ended the connection ({error}). It may not take TLS on this port") from error
        except (OSError, ValueError) as error:
            raise self._lost(f"cannot be reached ({error})") from error
        try:
            self._wait(self._client.is_connected, _CONNECT_SECONDS)
        except OutputError as error:
            if self._verdict is not None and self._verdict in _BAD_LOGIN:
                raise OutputError(
                    f"The MQTT broker {self.place}:{self._port} refuses the login. "
                    + Worded(
                        f"Check user=NAME in the output, and the password in {PASSWORD_VARIABLE}.",
                        "Check the user name, and the password.",
                    )
                ) from error
            raise

    def _set(self, topic: str, on: bool) -> None:
        self._states[topic] = "ON" if on else "OFF"
        self._deliver(topic, self._states[topic], retain=True)

    def _deliver(self, topic: str, payload: str, *, retain: bool) -> None:
        """Publish a message and wait for its acknowledgement.

        A frozen broker would find the message waiting when it woke. So it must first show that it is awake.
        """
        self._probe()
        self._wait(lambda: not self._unanswered, _REPLY_SECONDS)
        self._unanswered[self._client.publish(topic, payload, qos=1, retain=retain).mid] = time.monotonic()
        self._wait(lambda: not self._unanswered, _REPLY_SECONDS)

    def _probe(self) -> None:
        """Ask the broker for a sign of life by leaving a topic that was never joined, which nobody else sees."""
        self._probed = self._unanswered[self._client.unsubscribe(f"{self._node}/probe")[1]] = time.monotonic()

    def _wait(self, done: Callable[[], bool], seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not done():
            if self._client.loop(0.05):
                raise self._lost("was lost")
            if not done() and time.monotonic() > deadline:
                raise self._lost("does not answer")

    def _on_answer(self, _client: Any, _data: Any, number: int, *_: Any) -> None:
        self._unanswered.pop(number, None)

    def _on_message(self, _client: Any, _data: Any, message: Any) -> None:
        if message.retain:  # It is from before this connection, and an old cancel must not end a new alarm.
            return
        self.cancels += message.topic == self._cancel and bool(message.payload)
        # The will of an earlier connection can arrive after this one's greeting.
        self._forgotten |= (message.topic, message.payload) in (
            (_BIRTH_TOPIC, b"online"),
            (self._availability, b"offline"),
        )
        # Another board of the same name must not erase this one's call for help.
        self._forgotten |= (message.topic, message.payload, self._states.get(self._alarm)) == (
            self._alarm,
            b"OFF",
            "ON",
        )

    def _introduce(self) -> None:
        node, vocabulary = self._node, self.vocabulary
        if vocabulary.commands:
            self._discover(
                "event", "command", "Command", state_topic=f"{node}/command", event_types=vocabulary.commands
            )
        for name in vocabulary.switchable:
            self._discover(
                "binary_sensor", _topic_safe(name), name, state_topic=f"{node}/appliance/{_topic_safe(name)}"
            )
        self._discover("binary_sensor", "saygo_deaf", "Cannot hear", state_topic=f"{node}/deaf", device_class="problem")
        if vocabulary.bells:
            self._discover("binary_sensor", "saygo_alarm", "Alarm", state_topic=self._alarm, device_class="safety")
            self._discover("button", "saygo_cancel", "Cancel the alarm", command_topic=self._cancel)
        for topic, payload in self._states.items():
            self._retain(topic, payload)

    def _discover(self, component: str, entity: str, name: str, **config: Any) -> None:
        config |= {
            "name": name,
            "unique_id": f"{self._node}_{component}_{entity}",
            "availability_topic": self._availability,
            "device": {"identifiers": [self._node], "name": self._node, "model": "Saygo"},
        }
        self._retain(f"homeassistant/{component}/{self._node}/{entity}/config", json.dumps(config))

    def _retain(self, topic: str, payload: str) -> None:
        if self._client.publish(topic, payload, retain=True).rc:
            raise self._lost("was lost")

    def _lost(self, cause: str) -> OutputError:
        return OutputError(f"The MQTT broker {self.place}:{self._port} {cause}. Check the broker and the network.")


def _tls_context() -> Any:
    """A context that verifies the certificate and the host name: by the board's own CA alone, if it has one."""
    import ssl

    path = os.environ.get(CA_VARIABLE, "").strip()
    try:
        return ssl.create_default_context(cafile=path or None)
    except OSError as error:
        cause = "holds no certificate" if isinstance(error, ssl.SSLError) else f"cannot be read ({error.strerror})"
        raise OutputError(f"{path} {cause}. Set {CA_VARIABLE} to the PEM file of the broker's CA.") from error


def _topic_safe(name: str) -> str:
    plain = re.sub("[^A-Za-z0-9_-]", "_", name)
    return plain if plain == name else f"{plain}_{hashlib.sha256(name.encode()).hexdigest()[:8]}"
