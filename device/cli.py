"""The `saygo-device` command. Each action imports what it needs, so that `--help` is instant."""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from device.errors import exit_status

if TYPE_CHECKING:
    from device.search.decoder import Decision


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
        ("run", _run, "listen, and send accepted commands to the outputs"),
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
    return parser


def _classify(options: argparse.Namespace) -> None:
    from device.audio.files import read_clip
    from device.model.file import Model
    from device.recogniser import Recogniser
    from device.search.decoder import MAX_UTTERANCE_SECONDS

    recogniser = Recogniser(Model.load(options.model))
    for path in options.files:
        decision = recogniser.classify(read_clip(path, max_seconds=MAX_UTTERANCE_SECONDS))
        _show(decision, str(path), {}, as_json=options.json)


def _listen(options: argparse.Namespace) -> None:
    from device.audio.sources import open_source
    from device.model.file import Model
    from device.recogniser import Recogniser

    recogniser = Recogniser(Model.load(options.model))
    with open_source(options.input, options.microphone, real_time=False) as blocks:
        for decision in recogniser.listen(blocks):
            _show_heard(decision, recogniser.seconds, as_json=options.json)


def _run(options: argparse.Namespace) -> None:
    from device.audio.sources import open_source
    from device.model.file import Model
    from device.runner import run

    model = Model.load(options.model)
    run(
        model,
        open_source(options.input, options.microphone, real_time=True),
        options.output or model.outputs,
        lambda decision, seconds: _show_heard(decision, seconds, as_json=options.json),
    )


def _show_heard(decision: "Decision", seconds: float, *, as_json: bool) -> None:
    times = {"start": decision.start, "end": decision.end, "time": seconds}
    _show(decision, f"{seconds:8.2f} s", {name: round(value, 3) for name, value in times.items()}, as_json=as_json)


def _show(decision: "Decision", place: str, times: dict[str, float], *, as_json: bool) -> None:
    if as_json:
        fields = {"command": decision.command, "confidence": decision.confidence, "accepted": decision.accepted}
        digits = {"digits": decision.digits} if decision.digits else {}
        print(json.dumps(fields | digits | times), flush=True)
    else:
        words = decision.text or "no command"
        verdict = words if decision.accepted else f"rejected (nearest: {words})"
        print(f"{place}: {verdict}, confidence {decision.confidence:.1f}", flush=True)
