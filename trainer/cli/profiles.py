"""The commands that take a user from nothing to a model."""

import argparse
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from device.cli import add_source_options
from device.errors import ModelError
from firmware_bridge.errors import SaygoError
from trainer.cli.options import Commands, ask, count, warn
from trainer.common.progress import progress_bar

if TYPE_CHECKING:
    from trainer.profile.folder import Profile


def register(commands: Commands) -> None:
    commands.add("demo", _demo, "show the whole way through, with no hardware", profile=False)

    command = commands.add("init", _init, "make a profile for a new user")
    words = command.add_mutually_exclusive_group(required=True)
    words.add_argument("--words", metavar="A,B", help="the commands, between commas")
    words.add_argument("--template", metavar="NAME", help="wheelchair, home, television or computer")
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

    command = commands.add("learn", _learn, "improve the model from what the board has heard in use")
    command.add_argument("--undo", action="store_true", help="set aside the takes confirmed in use, and adapt again")

    command = commands.add("export", _export, "write the profile's model as one file for the board")
    command.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help="ends in .saygo")

    add_source_options(commands.add("rehearse", _rehearse, "drive a simulated chair round a course by voice"))

    command = commands.add("voice", _voice, "list what Saygo says aloud, or record one sentence in your own voice")
    command.add_argument("sentence", nargs="?", metavar="SENTENCE")
    command.add_argument("file", type=Path, nargs="?", metavar="FILE", help="a recording of it (default: record now)")
    command.add_argument("--microphone", metavar="NAME", help="part of its name (default: the system's)")

    command = commands.add("calibrate", _calibrate, "fit the steps' sizes to the real chair")
    command.add_argument(
        "--measured",
        type=float,
        nargs=4,
        metavar="N",
        help="the four answers, in centimetres and degrees (default: ask)",
    )


def _demo(_: argparse.Namespace) -> None:
    from trainer.simulation.demo import demo

    demo()


def _init(options: argparse.Namespace) -> None:
    from trainer.profile.folder import Profile

    base = None
    if options.base:
        from trainer.models.base import BaseModel

        BaseModel.load(options.base)
        base = options.base.read_bytes()
    names = [name.strip() for name in re.split("[,\u060c\uff0c]", options.words or "") if name.strip()]
    profile = Profile.create(options.profile, options.template or names, base)
    made = len(profile.settings.commands)
    print(f"Made {options.profile} with {made} commands. Next: `saygo record` or `saygo import`.")


def _settled(path: Path) -> "Profile":
    """The profile, once the caregiver has said what each renamed command means."""
    from trainer.profile.folder import Profile
    from trainer.recording.renaming import renamings, settle

    profile = Profile.open(path)
    for renaming in renamings(profile):
        if (new_word := ask(f"{renaming.question} If so, its {len(renaming.takes)} takes are set aside.")) is None:
            warn([renaming.warning])
        else:
            profile = settle(profile, renaming, new_word=new_word)
    return profile


def _record(options: argparse.Namespace) -> None:
    from trainer.cli.prompter import record

    record(_settled(options.profile), options.microphone, None if options.probe else options.takes)


def _import(options: argparse.Namespace) -> None:
    from trainer.importing.importing import import_takes

    report = import_takes(_settled(options.profile), options.folder, kind=options.kind)
    for reason in report.left_out:
        print(f"Left out: {reason}", file=sys.stderr)
    naming = "name them in `saygo studio`, then " if report.unsorted else ""
    print(f"{report.summary()} Next: {naming}`saygo adapt`.")


def _adapt(options: argparse.Namespace) -> None:
    from trainer.adaptation.adapt import adapt
    from trainer.analysis.comparison import against_present

    profile = _settled(options.profile)
    with progress_bar("Adapting", bar_format="{l_bar}{bar}") as progress:
        report = adapt(profile, options.method, progress)
    print("\n".join(report.lines()))
    try:
        if comparison := against_present(profile):
            print(comparison.sentence())
    except ModelError as error:
        print(f"Warning: the new model is saved, but cannot be compared with the one before. {error}", file=sys.stderr)


def _learn(options: argparse.Namespace) -> None:
    from trainer.learning.learn import learn, unlearn
    from trainer.profile.folder import Profile

    profile = Profile.open(options.profile)
    if options.undo:
        print(f"{unlearn(profile)} Next: `saygo flash`.")
    else:
        print(f"{learn(profile)} Next: `saygo flash`. To undo: `saygo learn --undo`.")


def _export(options: argparse.Namespace) -> None:
    from trainer.export.export import export
    from trainer.profile.folder import Profile

    with progress_bar("Exporting", bar_format="{l_bar}{bar}") as progress:
        result = export(Profile.open(options.profile), options.output, progress)
    warn(result.findings)
    print(f"Wrote {options.output} ({len(result.content) // 1000} kB).")


def _voice(options: argparse.Namespace) -> None:
    from device.control.wording import sentences
    from trainer.cli.prompter import record_sentence
    from trainer.profile.decoding import read_recording
    from trainer.profile.folder import Profile
    from trainer.speaking import voice

    profile = Profile.open(options.profile)
    if options.sentence is None:
        rows = [
            f"{'recorded ' if voice.recording_of(profile, s).exists() else 'synthetic'}  {s}"
            for s in sentences(profile.settings.control)
        ]
        print("\n".join(rows) or 'It says nothing. Add action = "speak I am thirsty", or spoken_feedback = true.')
        return
    sentence = voice.find_sentence(profile, options.sentence)
    audio = (
        read_recording(options.file, max_seconds=60) if options.file else record_sentence(sentence, options.microphone)
    )
    voice.store_recording(profile, sentence, audio)
    print(f"Saygo will say {sentence!r} in that voice. Next: `saygo flash`.")


def _calibrate(options: argparse.Namespace) -> None:
    from trainer.editing.chair_calibration import calibrate_chair, questions
    from trainer.profile.folder import Profile

    profile, measured = Profile.open(options.profile), options.measured
    if measured is None:
        asked = questions(profile)
        print("Flash this profile first. Then, in an open space and with a hand on the stop button, measure:")
        try:
            measured = [float(input(f"{question}: ").replace(",", ".")) for question in asked]
        except (ValueError, EOFError) as error:
            raise SaygoError("That is not a number, so nothing was changed. Type only digits, such as 12.") from error
    print(calibrate_chair(profile, measured))


def _rehearse(options: argparse.Namespace) -> None:
    from device.audio.sources import open_source
    from trainer.export.export import build
    from trainer.profile.folder import Profile
    from trainer.simulation.rehearsal import rehearse

    result = build(Profile.open(options.profile))
    warn(result.warnings)
    print(
        "The chair is simulated. Say the wake word, then drive through the door to the table (T). Ctrl-C ends.",
        flush=True,
    )
    rehearse(
        result.model,
        lambda: open_source(options.input, options.microphone, real_time=True),
        speaker=options.input is None,
    )
