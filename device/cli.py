"""The `saygo-device` command. Each action imports what it needs, so that `--help` is instant."""

import argparse
import contextlib
import json
from collections.abc import Sequence
from pathlib import Path

from device.errors import exit_status


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    return exit_status("saygo-device", lambda: options.action(options))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="saygo-device", description="Recognise commands with an exported model.")
    actions = parser.add_subparsers(required=True, metavar="COMMAND")
    commands = {}
    for name, action, summary in (
        ("classify", _classify, "say which command each recording is"),
        ("listen", _listen, "print each utterance heard; drives nothing"),
        ("run", _run, "listen, and act on commands through the outputs"),
    ):
        command = commands[name] = actions.add_parser(name, help=summary, description=summary)
        command.set_defaults(action=action)
        command.add_argument("model", type=Path, metavar="MODEL", help="a .saygo file")
        command.add_argument("--json", action="store_true", help="print one JSON object per line")
    commands["classify"].add_argument("files", type=Path, nargs="+", metavar="FILE")
    for name in ("listen", "run"):
        source = commands[name].add_mutually_exclusive_group()
        source.add_argument("--input", metavar="FILE", help="audio file, or - for 16 kHz mono 16-bit samples")
        source.add_argument("--microphone", metavar="NAME", help="part of its name (default: the system's)")
    commands["run"].add_argument(
        "--output", action="append", metavar="KIND:PORT", help="replaces the profile's outputs; may be repeated"
    )
    commands["run"].add_argument("--log", type=Path, metavar="FILE", help="(default: in the user's log folder)")
    return parser


def _classify(options: argparse.Namespace) -> None:
    from device.audio.files import read_clip
    from device.model.file import Model
    from device.printing import fields, verdict
    from device.recogniser import Recogniser
    from device.search.decoder import MAX_UTTERANCE_SECONDS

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
    from device.control.machine import Note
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
        )
