"""The `saygo` command. Each action imports what it needs, so that `--help` is instant."""

import argparse
import contextlib
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from device.errors import exit_status
from firmware_bridge.errors import SaygoError

_RETRIES = 3


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)

    def act() -> None:
        try:
            options.action(options)
        except ModuleNotFoundError as error:
            raise SaygoError(
                f'The package {error.name} is missing. In Saygo\'s folder, run: pip install ".[trainer]"'
            ) from error

    return exit_status("saygo", act)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="saygo", description="Teach Saygo one person's spoken commands.")
    actions = parser.add_subparsers(required=True, metavar="COMMAND")

    def add(
        name: str, action: Callable[[argparse.Namespace], None], summary: str, *, profile: bool = True
    ) -> argparse.ArgumentParser:
        command = actions.add_parser(name, help=summary, description=summary)
        command.set_defaults(action=action)
        if profile:
            command.add_argument("profile", type=Path, metavar="PROFILE", help="the user's folder")
        return command

    add("demo", _demo, "show the whole way through, with no hardware", profile=False)

    command = add("init", _init, "make a profile for a new user")
    commands = command.add_mutually_exclusive_group(required=True)
    commands.add_argument("--words", metavar="A,B", help="the commands, between commas")
    commands.add_argument("--template", metavar="NAME", help="wheelchair or home")
    command.add_argument("--base", type=Path, help="a model from `saygo train` (default: the English one)")

    command = add("record", _record, "record takes of each command, with prompts")
    command.add_argument("--takes", type=_count, default=3, metavar="N", help="wanted of each in all (default: 3)")
    command.add_argument("--microphone", metavar="NAME", help="part of its name (default: the system's)")

    command = add("import", _import, "copy recordings into a profile")
    command.add_argument("folder", type=Path, metavar="DIR", help="holds one folder of takes per command")
    command.add_argument("--ignore", action="store_true", help="DIR holds talk and sounds that are not commands")

    command = add("adapt", _adapt, "fit the profile's model to its takes")
    command.add_argument(
        "--method",
        metavar="NAME",
        help="word-map, whole-word, map, mllr, mllr-tree, mllr-map or bi-map (default: by cross-validation)",
    )

    command = add("export", _export, "write the profile's model as one file for the board")
    command.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help="ends in .saygo")

    command = add("rehearse", _rehearse, "drive a simulated chair by voice")
    source = command.add_mutually_exclusive_group()
    source.add_argument("--input", metavar="FILE", help="audio file, or - for 16 kHz mono 16-bit samples")
    source.add_argument("--microphone", metavar="NAME", help="part of its name (default: the system's)")

    command = add("train", _train, "train a speaker-independent base model", profile=False)
    command.add_argument("manifests", type=Path, nargs="+", metavar="MANIFEST", help="CSV: path,speaker,text")
    command.add_argument("-o", "--output", type=Path, required=True, metavar="BASE")
    command.add_argument("--front-end", choices=("neural", "mfcc", "plp"), default="neural")
    command.add_argument("--states", type=_count, default=800, metavar="N", help="tied states (default: 800)")
    command.add_argument(
        "--components", type=int, choices=(1, 2, 4, 8, 16), default=4, help="Gaussians per state (default: 4)"
    )
    command.add_argument("--work", type=Path, metavar="DIR", help="for unfinished steps (default: BASE.work)")
    command.add_argument("--jobs", type=_count, default=-1, metavar="N", help="processes (default: one per core)")
    return parser


def _count(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 10_000:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to 10000")
    return int(text)


def _demo(_: argparse.Namespace) -> None:
    from trainer.demo import demo

    demo()


def _init(options: argparse.Namespace) -> None:
    from trainer.profile.folder import Profile

    base = None
    if options.base:
        from trainer.base_model import BaseModel

        BaseModel.load(options.base)
        base = options.base.read_bytes()
    names = [name.strip() for name in re.split("[,\u060c\uff0c]", options.words or "") if name.strip()]
    profile = Profile.create(options.profile, options.template or names, base)
    count = len(profile.settings.commands)
    print(f"Made {options.profile} with {count} commands. Next: `saygo record` or `saygo import`.")


def _record(options: argparse.Namespace) -> None:
    from device.audio.format import Audio
    from device.audio.microphone import Microphone
    from trainer.profile.folder import Profile
    from trainer.profile.recording import capture, prompts, record_take

    profile = Profile.open(options.profile)

    def listen() -> Audio | None:
        with Microphone(options.microphone) as blocks:
            print("  Speak now.", flush=True)
            return capture(blocks, pause=profile.settings.pause)

    with Microphone(options.microphone):
        print("Before each take: Enter records, s skips, q stops for a rest. Every take is saved at once.")
    for command, number in prompts(profile, options.takes):
        for _ in range(_RETRIES):
            answer = ""
            with contextlib.suppress(EOFError):  # With no keyboard, it records hands-free.
                answer = input(f"\nTake {number} of {options.takes}: {command.say or command.name!r} ").strip().lower()
            if answer == "q":
                print("Stopped. The same command carries on from here.")
                return
            if answer == "s":
                break
            problem = record_take(profile, command, listen)
            print(f"  {problem or 'Saved.'}")
            if problem is None:
                break
        else:
            raise SaygoError(f"{_RETRIES} tries at {command.name!r} failed. {problem} Earlier takes are saved.")
    print("\nRecording is done. Next: `saygo adapt`.")


def _import(options: argparse.Namespace) -> None:
    from trainer.profile.folder import Profile
    from trainer.profile.importing import import_ignored, import_takes

    report = (import_ignored if options.ignore else import_takes)(Profile.open(options.profile), options.folder)
    for reason in report.left_out:
        print(f"Left out: {reason}", file=sys.stderr)
    known = f"; {report.known} were there already" if report.known else ""
    print(f"Imported {report.added} recordings{known}. Next: `saygo adapt`.")


def _adapt(options: argparse.Namespace) -> None:
    from trainer.adaptation.adapt import adapt
    from trainer.profile.folder import Profile

    print("\n".join(adapt(Profile.open(options.profile), options.method).lines()))


def _export(options: argparse.Namespace) -> None:
    from trainer.export.export import export
    from trainer.profile.folder import Profile

    result = export(Profile.open(options.profile), options.output)
    for warning in result.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    print(f"Wrote {options.output} ({len(result.content) // 1000} kB).")


def _rehearse(options: argparse.Namespace) -> None:
    from device.audio.sources import open_source
    from device.model.file import Model
    from trainer.export.export import build
    from trainer.profile.folder import Profile
    from trainer.rehearsal import rehearse

    result = build(Profile.open(options.profile))
    for warning in result.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    print("The chair is simulated. Say the wake word, then a direction. Ctrl-C ends.", flush=True)
    rehearse(
        Model.from_bytes(result.content),
        lambda: open_source(options.input, options.microphone, real_time=True),
        speaker=options.input is None,
    )


def _train(options: argparse.Namespace) -> None:
    from trainer.training.pipeline import TrainingOptions, train

    chosen = TrainingOptions(options.front_end, options.states, options.components)
    summary = train(options.manifests, options.output, chosen, work=options.work, jobs=options.jobs)
    if summary.left_out:
        print(f"Left out {summary.left_out} recordings whose text cannot be pronounced.", file=sys.stderr)
    print(f"Wrote {options.output}: {summary.states} states from {summary.recordings} recordings.")
    if summary.command_words:
        print(f"Words with states of their own: {', '.join(summary.command_words)}.")
