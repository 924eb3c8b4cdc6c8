"""The commands that take a user from nothing to a model."""

import argparse
import contextlib
import re
import sys
from pathlib import Path

from device.cli import add_source_options
from device.errors import ModelError
from firmware_bridge.errors import SaygoError
from trainer.cli.options import Commands, count, warn
from trainer.progress import progress_bar

_RETRIES = 3


def register(commands: Commands) -> None:
    commands.add("demo", _demo, "show the whole way through, with no hardware", profile=False)

    command = commands.add("init", _init, "make a profile for a new user")
    words = command.add_mutually_exclusive_group(required=True)
    words.add_argument("--words", metavar="A,B", help="the commands, between commas")
    words.add_argument("--template", metavar="NAME", help="wheelchair or home")
    command.add_argument("--base", type=Path, help="a model from `saygo train` (default: the English one)")

    command = commands.add("record", _record, "record takes of each command, with prompts")
    command.add_argument("--takes", type=count, default=3, metavar="N", help="wanted of each in all (default: 3)")
    command.add_argument("--microphone", metavar="NAME", help="part of its name (default: the system's)")
    command.add_argument("--probe", action="store_true", help="record the probe list, which helps unrecorded commands")

    command = commands.add("import", _import, "copy recordings into a profile")
    command.add_argument(
        "folder",
        type=Path,
        metavar="DIR",
        help="a folder, zip or file; each take is in a folder, or has a name, that tells its command",
    )
    kind = command.add_mutually_exclusive_group().add_argument
    for name, holds in (
        ("ignore", "talk and sounds that are not commands"),
        ("probe", "other English words in the user's voice, each in a folder of its name"),
        ("review", "commands that nobody has labelled, for `saygo learn`"),
    ):
        kind(f"--{name}", dest="kind", action="store_const", const=name, help=f"DIR holds {holds}")

    command = commands.add("adapt", _adapt, "fit the profile's model to its takes")
    command.add_argument(
        "--method",
        metavar="NAME",
        help="such as word-map, map or mllr; all tries every one (default: the usual ones, by cross-validation)",
    )

    commands.add("learn", _learn, "improve the model from utterances that nobody has reviewed")

    command = commands.add("export", _export, "write the profile's model as one file for the board")
    command.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help="ends in .saygo")

    add_source_options(commands.add("rehearse", _rehearse, "drive a simulated chair by voice"))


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
    made = len(profile.settings.commands)
    print(f"Made {options.profile} with {made} commands. Next: `saygo record` or `saygo import`.")


def _record(options: argparse.Namespace) -> None:
    from device.audio.format import Audio
    from device.audio.microphone import Microphone
    from trainer.profile.folder import Profile
    from trainer.profile.recording import capture, probe_prompts, prompts, record_take

    profile = Profile.open(options.profile)

    def listen() -> Audio | None:
        with Microphone(options.microphone) as blocks:
            print("  Speak now.", flush=True)
            return capture(blocks, pause=profile.settings.pause)

    with Microphone(options.microphone):
        print("Before each take: Enter records, s skips, q stops for a rest. Every take is saved at once.")
    wanted = 1 if options.probe else options.takes
    for command, number in probe_prompts(profile) if options.probe else prompts(profile, wanted):
        for _ in range(_RETRIES):
            answer = ""
            with contextlib.suppress(EOFError):  # With no keyboard, it records hands-free.
                answer = input(f"\nTake {number} of {wanted}: {command.say or command.name!r} ").strip().lower()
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
    from trainer.profile.importing import import_takes

    report = import_takes(Profile.open(options.profile), options.folder, kind=options.kind)
    for reason in report.left_out:
        print(f"Left out: {reason}", file=sys.stderr)
    print(f"{report.summary()} Next: `saygo adapt`.")


def _adapt(options: argparse.Namespace) -> None:
    from trainer.adaptation.adapt import adapt
    from trainer.analysis.comparison import against_present
    from trainer.profile.folder import Profile

    profile = Profile.open(options.profile)
    with progress_bar("Adapting", bar_format="{l_bar}{bar}") as progress:
        report = adapt(profile, options.method, progress)
    print("\n".join(report.lines()))
    try:
        if comparison := against_present(profile):
            print(comparison.sentence())
    except ModelError as error:
        print(f"Warning: the new model is saved, but cannot be compared with the one before. {error}", file=sys.stderr)


def _learn(options: argparse.Namespace) -> None:
    from trainer.adaptation.learning import learn
    from trainer.profile.folder import Profile

    print(f"{learn(Profile.open(options.profile))} Next: `saygo flash`. To undo: `saygo models --use`.")


def _export(options: argparse.Namespace) -> None:
    from trainer.export.export import export
    from trainer.profile.folder import Profile

    result = export(Profile.open(options.profile), options.output)
    warn(result.warnings)
    print(f"Wrote {options.output} ({len(result.content) // 1000} kB).")


def _rehearse(options: argparse.Namespace) -> None:
    from device.audio.sources import open_source
    from trainer.export.export import build
    from trainer.profile.folder import Profile
    from trainer.rehearsal import rehearse

    result = build(Profile.open(options.profile))
    warn(result.warnings)
    print("The chair is simulated. Say the wake word, then a direction. Ctrl-C ends.", flush=True)
    rehearse(
        result.model,
        lambda: open_source(options.input, options.microphone, real_time=True),
        speaker=options.input is None,
    )
