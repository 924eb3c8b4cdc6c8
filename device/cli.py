"""The `saygo-device` command. Each action imports what it needs, so that `--help` is instant."""

import argparse
import contextlib
import importlib.util
import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from device.errors import exit_status
from firmware_bridge.errors import SaygoError
from firmware_bridge.version import __version__


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its threads would only spin at the start, and take memory.
    return exit_status("saygo-device", lambda: options.action(options))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="saygo-device", description="Recognise commands with an exported model.")
    parser.add_argument("--version", action="version", version=f"Saygo {__version__}")
    actions = parser.add_subparsers(required=True, metavar="COMMAND")
    commands = {}
    for name, action, summary in (
        ("classify", _classify, "say which command each recording is"),
        ("listen", _listen, "print each utterance heard; drives nothing"),
        ("run", _run, "listen, and act on commands through the outputs"),
        ("serve", _serve, "run the board's active model, and take new ones from the laptop"),
        ("wyoming", _wyoming, "serve the model to Home Assistant as a speech-to-text and wake-word engine"),
        ("doctor", _doctor, "check the microphone, ports, permissions, model and speed"),
        ("off", _off, "leave the active model's outputs safe; for after the service has ended"),
        ("warm-up", _warm_up, "compile now, so that the first start is quick"),
        ("bridge", _bridge, "join standard input and output to the service; `saygo flash --ssh` runs this"),
    ):
        commands[name] = actions.add_parser(name, help=summary, description=summary)
        commands[name].set_defaults(action=action)

    def add(names: str, *flags: str, **details: Any) -> None:
        for name in names.split():
            commands[name].add_argument(*flags, **details)

    add("classify listen run wyoming", "model", type=Path, metavar="MODEL", help="a .saygo file")
    add("doctor", "model", type=Path, nargs="?", metavar="MODEL", help="a .saygo file (default: the active one)")
    add("classify", "files", type=Path, nargs="+", metavar="FILE")
    home = Path(os.environ.get("SAYGO_HOME") or "/var/lib/saygo")
    add("serve doctor off bridge", "--home", type=Path, default=home, metavar="DIR", help="(default: %(default)s)")
    add("serve doctor", "--link", metavar="PORT", help="the serial port that the laptop is on, as PORT or PORT@BAUD")
    for name in ("listen", "run", "serve", "doctor"):
        add_source_options(commands[name])
    add("run serve doctor", "--speaker", metavar="NAME", help="part of its name (default: the system's)")
    add("wyoming", "--uri", default="tcp://127.0.0.1:10300", metavar="tcp://HOST:PORT", help="(default: %(default)s)")
    spelt = "that the commands' names are written in; may be repeated (default: en)"
    add("wyoming", "--language", action="append", metavar="CODE", help=f"the language {spelt}")
    replaces = "replaces the profile's outputs; may be repeated"
    add("run serve doctor off", "--output", action="append", metavar="KIND:PORT", help=replaces)
    add("off", "--all", action="store_true", help="also end the alarm, and appliances that keep their state")
    add("run", "--log", type=Path, metavar="FILE", help="(default: in the user's log folder)")
    add("serve", "--log", type=Path, metavar="FILE", help="(default: saygo.log in --home)")
    add("classify listen run serve", "--json", action="store_true", help="print one JSON object per line")
    return parser


def add_source_options(command: argparse.ArgumentParser) -> None:
    source = command.add_mutually_exclusive_group()
    source.add_argument("--input", metavar="FILE", help="audio file, or - for 16 kHz mono 16-bit samples")
    source.add_argument("--microphone", metavar="NAME", help="part of its name (default: the system's)")


def _classify(options: argparse.Namespace) -> None:
    from device.audio.files import read_clip
    from device.model.file import Model
    from device.printing import fields, verdict
    from device.recogniser import Recogniser
    from device.search.timing import MAX_UTTERANCE_SECONDS

    recogniser = Recogniser(Model.load(options.model))
    for path in options.files:
        decision = recogniser.classify(read_clip(path, max_seconds=MAX_UTTERANCE_SECONDS))
        print(json.dumps(fields(decision)) if options.json else f"{path}: {verdict(decision)}", flush=True)


def _listen(options: argparse.Namespace) -> None:
    from device.audio.sources import open_source
    from device.control.pilot import Utterance
    from device.model.file import Model
    from device.printing import show
    from device.recogniser import Recogniser

    recogniser = Recogniser(Model.load(options.model))
    with open_source(options.input, options.microphone, real_time=False) as blocks:
        for decision in recogniser.listen(blocks):
            show(Utterance(decision, recogniser.seconds), as_json=options.json)


def _run(options: argparse.Namespace) -> None:
    from device.audio.sources import open_source
    from device.control.events import Note
    from device.control.pilot import Utterance
    from device.journal import open_journal
    from device.model.file import Model
    from device.printing import entry, show
    from device.runner import run

    model = Model.load(options.model)
    with contextlib.closing(open_journal(options.log)) as journal:

        def report(event: Utterance | Note) -> None:
            journal.write(entry(event))
            show(event, as_json=options.json)

        run(
            model,
            lambda: open_source(options.input, options.microphone, real_time=True),
            options.output or model.outputs,
            report,
            speaker=options.input is None,
            speaker_name=options.speaker,
        )


def _serve(options: argparse.Namespace) -> None:
    from device.service.service import Options, serve

    source, outputs = (options.input, options.microphone), options.output or ()
    serve(Options(options.home, options.link, *source, outputs, options.log, options.json, speaker=options.speaker))


def _wyoming(options: argparse.Namespace) -> None:
    if importlib.util.find_spec("wyoming") is None:
        raise SaygoError('The wyoming library is not installed. In Saygo\'s folder, run: pip install ".[wyoming]"')
    from device.assist.server import serve
    from device.model.file import Model

    serve(Model.load(options.model), options.uri, options.language or ["en"])


def _doctor(options: argparse.Namespace) -> None:
    from device.service.doctor import examine
    from device.service.service import Options

    unsound = []
    source, outputs = (options.input, options.microphone), options.output or ()
    given = Options(options.home, options.link, *source, outputs, speaker=options.speaker)
    for part, sound, finding in examine(given, options.model):
        print(f"{'ok ' if sound else 'FIX'}  {part}: {finding}", flush=True)
        unsound += [] if sound else [part]
    if unsound:
        raise SaygoError(f"Not ready: {', '.join(unsound)}. Each line marked FIX says what to do.")


def _off(options: argparse.Namespace) -> None:
    from device.service.off import switch_off

    switch_off(options.home, options.output or (), everything=options.all)


def _warm_up(_: argparse.Namespace) -> None:
    from device.service.building import prepare_kernels

    if trouble := prepare_kernels():
        print(f"Warning: {trouble}", file=sys.stderr)


def _bridge(options: argparse.Namespace) -> None:
    from device.service.links import bridge

    bridge(options.home)
