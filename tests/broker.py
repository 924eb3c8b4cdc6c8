"""A real Mosquitto on loopback, and a stand-in for tests that need thousands of steps."""

import contextlib
import itertools
import os
import shutil
import socket
import subprocess
from types import SimpleNamespace

from paho.mqtt import client as mqtt

from tests.support import wait_for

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

    def require_login(self, user, password):
        self.stop()
        subprocess.run(["mosquitto_passwd", "-b", "-c", self.folder / "users", user, password], check=True)
        self.start(f"password_file {self.folder / 'users'}")

    def require_tls(self, user, password, name="IP:127.0.0.1", plain=None):
        """Restart with a login, and a certificate for `name` from a new CA. Returns the CA's file.

        The certificate that `plain` names, "ca" or "broker", has only the extensions that OpenSSL gives by default.
        """
        self.require_login(user, password)
        self.stop()
        new = "openssl req -x509 -days 2 -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1"
        signs = "" if plain == "ca" else "-addext keyUsage=keyCertSign"
        serves = "" if plain == "broker" else "-addext basicConstraints=CA:FALSE"
        for details in (
            f"-subj /CN=ca -keyout ca.key -out ca.pem {signs}",
            f"-subj /CN=broker -keyout key -out cert -CA ca.pem -CAkey ca.key -addext subjectAltName={name} {serves}",
        ):
            subprocess.run(f"{new} {details}".split(), cwd=self.folder, check=True, capture_output=True)
        self.start(f"password_file {self.folder}/users\ncertfile {self.folder}/cert\nkeyfile {self.folder}/key")
        return self.folder / "ca.pem"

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


class PretendBroker:
    """Retained messages and subscriptions, in memory, for property tests. `client` stands in for paho's."""

    def __init__(self):
        self.retained, self._clients = {}, []

    def client(self, *_, **__):
        self._clients.append(client := _PretendClient(self))
        return client

    def publish(self, topic, payload, *, retain=False):
        if retain:
            self.retained[topic] = payload
        for client in self._clients:
            if topic in client.topics:
                client.inbox.append(SimpleNamespace(topic=topic, payload=payload.encode(), retain=False))


class _PretendClient:
    def __init__(self, broker):
        self._broker, self._numbers, self._answers = broker, itertools.count(), []
        self.topics, self.inbox = set(), []
        self.will_set = self.connect = self.socket = lambda *_, **__: None
        self.is_connected, self.disconnect = lambda: True, self.topics.clear

    def subscribe(self, topics):
        self.topics.update(topic for topic, _ in topics)

    def unsubscribe(self, _):
        self._answers.append(next(self._numbers))
        return 0, self._answers[-1]

    def publish(self, topic, payload, qos=0, retain=False):
        self._broker.publish(topic, payload, retain=retain)
        return SimpleNamespace(rc=0, mid=self.unsubscribe(topic)[1])

    def loop(self, _):
        while self._answers:
            self.on_publish(self, None, self._answers.pop(0))
        while self.inbox:
            self.on_message(self, None, self.inbox.pop(0))
