"""Run Home Assistant's own core from PyPI against Mosquitto, a real Saygo service and `saygo-device wyoming`.

    python -m tools.checks.home_assistant WORK [--python PYTHON3.13]

WORK is a folder outside the checkout, which keeps Home Assistant's environment between runs. The speech is synthetic.
This file is also what runs in that environment, so each side imports its own packages where it uses them.
"""

import argparse
import asyncio
import contextlib
import json
import os
import select
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import AsyncIterator, Callable, Generator, Iterator
from pathlib import Path
from typing import Any

VERSION = "2025.4.4"  # The last that runs on Python 3.13.0.
INTEGRATIONS = ("mqtt", "wyoming", "assist_pipeline", "conversation", "tts", "ffmpeg", "network")
BIN, LOOPBACK = Path(sys.executable).parent, "127.0.0.1"
WORDS = ("wake", "sleep", "light on", "light off", "fan", "heater", "yes", "no", "help")
EVENT, CANCEL = "event.saygo_command", "button.saygo_cancel_the_alarm"
LIGHT, FAN, ALARM, DEAF = (f"binary_sensor.saygo_{name}" for name in ("light", "fan", "alarm", "cannot_hear"))
TRIGGERS = {
    "command": {"trigger": "mqtt", "topic": "saygo/command", "value_template": "{{ value_json.event_type }}"}
    | {"payload": "light on"},
    "entity": {"trigger": "state", "entity_id": EVENT, "not_from": "unavailable", "not_to": ["unavailable", "unknown"]},
    "fan": {"trigger": "state", "entity_id": FAN, "to": "on"},
    "sentence": {"trigger": "conversation", "command": "fan"},
}
Checks = Generator[tuple[str, object], None, None]  # each claim, and whether it holds


class Core:
    """Home Assistant, in its own process. `hass` itself would also start analytics and discovery."""

    async def run(self, folder: str) -> None:
        """Answer each line of standard input, which names a method and its arguments."""
        sys.addaudithook(self._only_loopback)
        await self._start(folder)
        while line := await asyncio.to_thread(sys.stdin.readline):
            method, *arguments = json.loads(line)
            print(json.dumps(await getattr(self, method)(*arguments), default=str), flush=True)
        await self._hass.async_stop()

    @staticmethod
    def _only_loopback(event: str, arguments: tuple[Any, ...]) -> None:
        address = arguments if event == "socket.getaddrinfo" else None
        if event in ("socket.bind", "socket.connect", "socket.sendto"):
            address = arguments[1]
        # paho binds each outgoing connection to ("", 0), which leaves the choice to the connect that follows.
        if isinstance(address, tuple) and address[0] != LOOPBACK and address != ("", 0):
            raise PermissionError(f"Home Assistant may use only loopback, not {address[0]}")

    async def _start(self, folder: str) -> None:
        from homeassistant import auth, bootstrap, config_entries, core, core_config, loader, setup
        from homeassistant.components.network import util

        util.async_get_source_ip = lambda _: LOOPBACK  # It would look for the route to a public address.
        hass = self._hass = core.HomeAssistant(folder)
        hass.config.skip_pip = True
        loader.async_setup(hass)
        automations = [
            {"alias": name, "mode": "queued", "triggers": [trigger], "actions": [{"event": f"fired_{name}"}]}
            for name, trigger in TRIGGERS.items()
        ]
        config = {"http": {"server_host": [LOOPBACK], "server_port": free_port()}, "automation": automations}
        hass.config_entries = config_entries.ConfigEntries(hass, config)
        await bootstrap.async_load_base_functionality(hass)
        hass.auth = await auth.auth_manager_from_config(hass, [], [])
        await core_config.async_process_ha_core_config(hass, {})
        self._fired: list[str] = []
        hass.bus.async_listen("automation_triggered", core.callback(lambda e: self._fired.append(e.data["name"])))
        for domain in ("homeassistant", "http", "mqtt", "wyoming", "automation"):
            if not await setup.async_setup_component(hass, domain, config):
                raise RuntimeError(f"Home Assistant could not set up {domain}")
        await hass.async_start()

    async def add(self, domain: str, answers: dict[str, Any]) -> bool:
        """Add an integration through the form that a user fills in."""
        flows = self._hass.config_entries.flow
        form = await flows.async_init(domain, context={"source": "user"})
        return bool((await flows.async_configure(form["flow_id"], answers))["type"] == "create_entry")

    async def states(self) -> dict[str, str]:
        return {s.entity_id: s.attributes.get("event_type") or s.state for s in self._hass.states.async_all()}

    async def fired(self) -> list[str]:
        return sorted(self._fired)

    async def press(self, button: str) -> None:
        await self._hass.services.async_call("button", "press", {"entity_id": button}, blocking=True)

    async def assist(self, path: str) -> dict[str, Any]:
        """Play raw samples into an Assist pipeline, from wake word to intent, as a satellite does."""
        from homeassistant.components import assist_pipeline as assist
        from homeassistant.components import stt
        from homeassistant.core import Context

        async def stream() -> AsyncIterator[bytes]:
            for start in range(0, len(samples), 640):
                yield samples[start : start + 640]
                await asyncio.sleep(0.02)

        hass, samples, events = self._hass, await asyncio.to_thread(Path(path).read_bytes), {}
        engines = {"stt_engine": "stt.saygo", "stt_language": "en", "wake_word_entity": "wake_word.saygo"}
        await assist.async_update_pipeline(hass, assist.async_get_pipeline(hass), **engines, wake_word_id="wake")
        await assist.async_pipeline_from_audio_stream(
            hass,
            context=Context(),
            event_callback=lambda event: events.update({event.type: event.data}),
            stt_metadata=stt.SpeechMetadata("en", "wav", "pcm", 16, 16000, 1),
            stt_stream=stream(),
            start_stage=assist.PipelineStage.WAKE_WORD,
            end_stage=assist.PipelineStage.INTENT,
        )
        return events


class Remote:
    """The other end of a `Core`."""

    def __init__(self, python: Path, folder: Path) -> None:
        self._command, self._log = [str(python), "-P", __file__, str(folder), "--core"], folder.parent / "core.log"
        self.start()

    def start(self) -> None:
        with self._log.open("a") as log:
            self._process = subprocess.Popen(self._command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log)

    def close(self) -> None:
        try:
            self._process.communicate(timeout=30)
        finally:
            self._process.kill()

    def ask(self, *request: object) -> Any:
        requests, answers = self._process.stdin, self._process.stdout
        assert requests and answers
        requests.write(f"{json.dumps(request)}\n".encode())
        requests.flush()
        if not (select.select([answers], [], [], 240)[0] and (line := answers.readline())):
            raise SystemExit(f"Home Assistant does not answer. See {self._log}.")
        return json.loads(line)

    def shows(self, states: dict[str, str]) -> bool:
        return soon(lambda: states.items() <= self.ask("states").items())


def free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as probe:
        return int(probe.getsockname()[1])


def soon(condition: Callable[[], object], seconds: float = 30) -> bool:
    deadline = time.monotonic() + seconds
    while not (met := bool(condition())) and time.monotonic() < deadline:
        time.sleep(0.1)
    return met


@contextlib.contextmanager
def running(*command: object, **launch: Any) -> Iterator["subprocess.Popen[str]"]:
    with subprocess.Popen([str(part) for part in command], text=True, **launch) as process:
        try:
            yield process
        finally:
            process.kill()


def install(folder: Path, python: str) -> Path:
    """Make Home Assistant's environment, with the packages that its integrations' manifests pin."""
    uv, own = str(BIN / "uv"), folder / "bin" / "python"
    if not own.exists():
        subprocess.run([uv, "venv", "-q", "--no-python-downloads", "-p", python, folder], check=True)
    add = [uv, "pip", "install", "-q", "-p", str(own), f"homeassistant=={VERSION}"]
    subprocess.run(add, check=True)
    package = next(folder.glob("lib/*/site-packages/homeassistant"))
    manifests = [json.loads((package / "components" / name / "manifest.json").read_bytes()) for name in INTEGRATIONS]
    needs = [need for manifest in manifests for need in manifest.get("requirements", ())]
    subprocess.run([*add, "-c", str(package / "package_constraints.txt"), *needs], check=True)
    return own


def spoken(*parts: str | float, seed: int = 0) -> Any:
    """Words and seconds of silence, one after another, over faint hiss."""
    import numpy as np

    from trainer.lexicon.espeak import speak

    voice: dict[str, Any] = {"words_per_minute": 140 + 10 * seed, "pitch": 50 + 4 * seed}
    audio = np.concatenate([0.5 * speak(p, **voice) if isinstance(p, str) else np.zeros(int(p * 16000)) for p in parts])
    return (audio + 3e-4 * np.random.default_rng(seed).standard_normal(len(audio))).astype(np.float32)


def make_model(folder: Path) -> Path:
    from trainer.adaptation.adapt import adapt
    from trainer.export.export import export
    from trainer.profile.folder import Profile
    from trainer.recording.recording import as_wav

    path = Profile.create(folder / "profile", "home").path
    (path / "mqtt-name").write_text("saygo")  # A new profile's is random, and the entities are named after it.
    profile = Profile.open(path)
    for command in profile.settings.commands:
        for seed in (0, 1, 2) if command.name in WORDS else ():
            profile.add_take(command, as_wav(spoken(0.3, command.name, 0.3, seed=seed)))
    adapt(profile)
    export(profile, folder / "home.saygo")
    return folder / "home.saygo"


def mqtt_checks(core: Remote, model: Path, folder: Path, mosquitto: str) -> Checks:
    from tools.common.link_bench import Board, Cable, start_flash

    port = free_port()
    (folder / "mosquitto.conf").write_text(f"listener {port} {LOOPBACK}\nallow_anonymous true\n")
    with contextlib.ExitStack() as stack:

        def start_broker() -> "subprocess.Popen[str]":
            return stack.enter_context(running(mosquitto, "-c", folder / "mosquitto.conf", stderr=subprocess.DEVNULL))

        broker, cable = start_broker(), stack.enter_context(contextlib.closing(Cable()))
        yield "the MQTT integration connects", soon(lambda: core.ask("add", "mqtt", {"broker": LOOPBACK, "port": port}))
        core.close()  # An MQTT trigger attaches only if the integration was there first.
        core.start()
        board = Board(folder / "board", "--link", cable.board, "--output", f"mqtt:{LOOPBACK}:{port}")
        stack.callback(board.close)
        board.status(lambda _: True)
        start_flash(model, cable).communicate()
        board.status()
        yield "the entities appear", core.shows(dict.fromkeys((LIGHT, FAN, ALARM, DEAF), "off") | {CANCEL: "unknown"})

        board.say(spoken(1, "wake", 2, "light on", 2, "fan", 1))
        lit = {LIGHT: "on", FAN: "on", ALARM: "off"}
        yield "spoken commands change the entities", core.shows(lit | {EVENT: "fan"})
        once = ["command", "entity", "entity", "entity", "fan"]
        yield "each fires its automations once", soon(lambda: core.ask("fired") == once, 5)

        core.close()
        core.start()
        yield "states are right after Home Assistant restarts", core.shows(lit)
        yield "and no command is repeated", not {"command", "entity"} & set(core.ask("fired"))

        broker.kill()
        yield "the entities are unavailable without the broker", core.shows({LIGHT: "unavailable"})
        start_broker()
        yield "states are right after the broker restarts", core.shows(lit)

        board.say(spoken(1, "help", 1))
        yield "a call for help sets the alarm sensor", core.shows({ALARM: "on", EVENT: "help"})
        before = core.ask("fired").count("fan")
        board.kill()
        yield "the entities are unavailable after a power cut", core.shows({ALARM: "unavailable"})
        board.start()
        yield "after Saygo restarts, the alarm lasts and the fan is off", core.shows({ALARM: "on", FAN: "off"})
        yield "and the fan's old state is never shown", core.ask("fired").count("fan") == before
        core.ask("press", CANCEL)
        yield "the button ends the alarm", core.shows({ALARM: "off"}) and not board.status()["alarm"]
        board.hearing = False
        yield "a lost microphone sets Cannot hear", core.shows({DEAF: "on"})


def wyoming_checks(core: Remote, model: Path, folder: Path) -> Checks:
    def assist(word: str) -> Any:
        (folder / "raw").write_bytes((spoken(1, "wake", 1.5, word, 3) * 32767).astype("<i2").tobytes())
        events = core.ask("assist", str(folder / "raw"))
        return events.get("error", {}).get("code") or events["stt-end"]["stt_output"]["text"]

    port = free_port()
    command = (BIN / "saygo-device", "wyoming", model, "--uri", f"tcp://{LOOPBACK}:{port}")
    with running(*command, stdout=subprocess.PIPE) as server:
        assert server.stdout
        server.stdout.readline()
        yield "the Wyoming integration connects", core.ask("add", "wyoming", {"host": LOOPBACK, "port": port})
        yield "both engines appear", soon(lambda: {"stt.saygo", "wake_word.saygo"} <= set(core.ask("states")))
        yield "an Assist pipeline wakes and transcribes", assist("fan") == "fan"
        yield "a sentence trigger fires", soon(lambda: core.ask("fired").count("sentence") == 1, 5)
        yield "another word gives no text", assist("banana") == "stt-no-text-recognized"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("work", type=Path, metavar="WORK")
    parser.add_argument("--python", default="3.13", help="for Home Assistant: a version or a path (default: 3.13)")
    parser.add_argument("--core", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    work = options.work.resolve()
    if options.core:
        asyncio.run(Core().run(str(work)))
        return 0
    if work.is_relative_to(Path(__file__).resolve().parents[2]):
        parser.error("WORK is inside the checkout. Name a folder outside it.")
    if not (mosquitto := shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")):
        parser.error("Mosquitto is missing. Install it.")
    python = install(work / "venv", options.python)
    folder = Path(tempfile.mkdtemp(prefix="run-", dir=work))
    (folder / "config").mkdir()
    (folder / "config" / "configuration.yaml").touch()  # The MQTT integration looks in it for entities.
    print(f"Home Assistant {VERSION}; logs are in {folder}", flush=True)
    with contextlib.closing(Remote(python, folder / "config")) as core:
        model = make_model(folder)
        for checks in (mqtt_checks(core, model, folder, mosquitto), wyoming_checks(core, model, folder)):
            with contextlib.closing(checks):
                for claim, holds in checks:
                    print(f"{'ok  ' if holds else 'FAIL'}  {claim}", flush=True)
                    if not holds:
                        print(f"States: {core.ask('states')}\nFired: {core.ask('fired')}")
                        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
