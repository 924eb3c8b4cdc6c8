"""The commands for looking after a profile over time."""

import argparse
import datetime
from pathlib import Path

from trainer.cli.options import Commands, count, warn


def register(commands: Commands) -> None:
    command = commands.add("studio", _studio, "do all of this in a web page on this computer", profile=False)
    command.add_argument(
        "profile", type=Path, nargs="?", metavar="PROFILE", help="the user's folder (default: list the users)"
    )
    command.add_argument("--port", type=_port, default=0, metavar="N", help="(default: any free one)")
    command.add_argument("--no-browser", action="store_true", help="only print the page's address")

    command = commands.add("report", _report, "write a printable page on accuracy and the voice")
    command.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help="ends in .html")

    command = commands.add("models", _models, "list the profile's models, or go back to one")
    command.add_argument("--use", type=count, metavar="N", help="make a copy of model N the current one")

    command = commands.add("backup", _backup, "save the whole profile as one file")
    command.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help="ends in .zip")

    command = commands.add("restore", _restore, "make a profile from a backup", profile=False)
    command.add_argument("backup", type=Path, metavar="FILE", help="made by `saygo backup`")
    command.add_argument("profile", type=Path, metavar="PROFILE", help="a new folder")


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 0 to 65535")
    return int(text)


def _studio(options: argparse.Namespace) -> None:
    from trainer.studio.server import serve

    serve(options.profile, port=options.port, browser=not options.no_browser)


def _report(options: argparse.Namespace) -> None:
    from trainer.analysis.report import report
    from trainer.pages import render
    from trainer.profile.folder import Profile

    render.check_page_target(options.output, "Saygo report")
    render.save(options.output, report(Profile.open(options.profile)))
    print(f"Wrote {options.output}. Open it in a browser to read or print it.")


def _models(options: argparse.Namespace) -> None:
    from trainer.analysis.comparison import go_back
    from trainer.profile.folder import Profile

    profile = Profile.open(options.profile)
    if options.use:
        print(f"Model {int(go_back(profile, options.use).stem)} is a copy of model {options.use}. Next: `saygo flash`.")
    models = profile.models()
    special = {"current": models[-1], "last flashed": profile.flashed()} if models else {}
    for path in models:
        marks = "".join(f", {mark}" for mark, marked in special.items() if path == marked)
        print(f"{int(path.stem):4}  {datetime.datetime.fromtimestamp(path.stat().st_mtime):%Y-%m-%d %H:%M}{marks}")
    if not models:
        print("There are none yet. Run `saygo adapt`.")


def _backup(options: argparse.Namespace) -> None:
    from trainer.export.hazards import exposed_addresses
    from trainer.importing.backup import back_up
    from trainer.profile.folder import Profile

    profile = Profile.open(options.profile)
    print(f"Saved {back_up(profile, options.output)} files in {options.output}.")
    warn(list(exposed_addresses(profile.settings.control, profile.settings.outputs)))


def _restore(options: argparse.Namespace) -> None:
    from trainer.importing.backup import restore

    print(f"Restored {len(restore(options.backup, options.profile).all_recordings())} recordings to {options.profile}.")
