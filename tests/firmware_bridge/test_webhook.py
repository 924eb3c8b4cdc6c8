"""Against a real HTTP server on loopback."""

import contextlib
import json
import threading
import time
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest

from firmware_bridge.channel import Channel
from firmware_bridge.errors import SaygoError
from firmware_bridge.outputs import receiver_for, shown, webhook
from firmware_bridge.outputs.receiver import State, Vocabulary
from tests.support import deliver, edit, opened, wait_for
from trainer.profile.folder import Profile

pytestmark = pytest.mark.live

HOSTILE = '../a b&x="1"#é?{state}'
HOUSE = Vocabulary((HOSTILE, "help"), ("lamp",), ("bell",), ("help",))


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.calls.append((self.path, self.rfile.read(int(self.headers.get("Content-Length", 0)))))
        with contextlib.suppress(OSError):
            self.send_response(self.server.status)
            for _ in range(self.server.dawdling):
                self.flush_headers()
                time.sleep(0.1)
                self.send_header("Wait", "more")
            self.end_headers()

    do_GET = do_POST

    def log_message(self, *_):
        pass


@pytest.fixture
def server():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.calls, server.status, server.dawdling = [], 200, 0
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_commands_text_stays_text(server):
    with opened(f"webhook:{server.url}/say/{{command}}?a=1,2&text={{command}}", HOUSE) as channel:
        assert deliver(channel, command=HOSTILE, digits="42")
    ((path, body),) = server.calls
    assert (urlsplit(path).path.count("/"), parse_qs(urlsplit(path).query)) == (2, {"a": ["1,2"], "text": [HOSTILE]})
    assert json.loads(body) == {"command": HOSTILE, "digits": "42"}


def test_a_plug_follows_its_appliance(server):
    with opened(f"webhook:{server.url}/relay?turn={{state}},for=lamp,method=get", HOUSE) as channel:
        assert deliver(channel, "lamp", command="lamp on", appliance="lamp", on=True)
    assert [path for path, _ in server.calls] == [f"/relay?turn={state}" for state in ("off", "on", "off")]


@pytest.mark.parametrize(
    ("status", "dawdling", "cause"), [(500, 0, "500"), (302, 0, "302"), (200, 99, "did not answer")]
)
def test_only_a_prompt_success_is_delivery(server, monkeypatch, status, dawdling, cause):
    monkeypatch.setattr(webhook, "_LIMIT_SECONDS", 1)
    server.status, server.dawdling = status, dawdling
    with opened(f"webhook:{server.url}/sesame", HOUSE) as channel:
        assert not deliver(channel, command="help")
        assert cause in channel.trouble
        assert "sesame" not in channel.trouble


def test_an_alarm_is_retried_at_an_address_that_only_the_board_knows(server, monkeypatch):
    monkeypatch.setattr(webhook.Webhook, "retry_seconds", 0.05)
    monkeypatch.setenv("SAYGO_WEBHOOK_CARER", f"{server.url}/sesame")
    server.status = 503
    with opened("webhook:carer,for=alarm,method=text", HOUSE) as channel:
        assert deliver(channel, command=HOSTILE)
        channel.post(State(frozenset({"bell"}), "help", 1))
        wait_for(lambda: len(server.calls) > 1)
        assert channel.sending(1) is None
        server.status = 204
        wait_for(lambda: channel.sending(1))
    assert set(server.calls) == {("/sesame", b"help")}


def stepped(output, state, seconds, vocabulary=HOUSE):
    """Yield each five seconds of a channel's life, on a clock of the test's own, with the channel."""
    now = [seconds.start]
    channel = Channel(receiver_for(output, vocabulary), state, lambda: now[0])
    for now[0] in seconds[::5]:
        channel.step()
        yield now[0], channel


@pytest.mark.parametrize(
    ("dawdling", "expected"), [(0, [0, 300, 600, 900]), (99, [0, 30, 90, 210, 450, 750])], ids=["prompt", "slow"]
)
def test_reminders_come_at_a_sane_rate_and_a_restart_sends_none(server, monkeypatch, dawdling, expected):
    monkeypatch.setattr(webhook, "_LIMIT_SECONDS", 0.5)
    server.dawdling, state, sent = dawdling, State(frozenset({"bell"}), "help", 1), []
    for start in range(0, 1000, 100):
        for now, channel in stepped(f"webhook:{server.url}/x,for=alarm,method=text", state, range(start, start + 100)):
            sent += [now] * (len(server.calls) - len(sent))
            state = replace(state, sendings=(channel.sending(1),))
    assert sent == expected


@pytest.mark.parametrize(("address", "count"), [("?turn={state},for=lamp,method=get", 4), (",for=lamp,method=text", 1)])
def test_a_plug_that_may_have_restarted_is_put_right_but_no_message_is_repeated(server, address, count):
    list(stepped(f"webhook:{server.url}/{address}", State(frozenset({"lamp"})), range(100)))
    assert len(server.calls) == count
    assert len(set(server.calls)) == 1


@pytest.mark.parametrize(
    "url", ["https://me:sesame@hub/x", "http://hub/x?apiKey=sesame", "http://hub/api/webhook/sesame"]
)
def test_a_secret_stays_out_of_profiles_and_messages(tmp_path, url):
    with pytest.raises(SaygoError, match="webhook:NAME") as refusal:
        edit(Profile.create(tmp_path, ["go"]), "outputs = []", f"outputs = ['webhook:{url}']")
    assert "sesame" not in str(refusal.value) + shown(f"webhook:{url},for=go")
