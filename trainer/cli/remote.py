"""The commands that teach Saygo an infrared remote."""

import argparse
from functools import partial
from pathlib import Path

from trainer.cli.options import Commands, add_ways_to_board


def register(commands: Commands) -> None:
    remote = commands.group("remote", "import, learn or list the buttons of an infrared remote")
    importing = remote.add("import", _import, "import buttons from a Flipper .ir file or from Pronto hex")
    importing.add_argument("file", type=Path, metavar="FILE", help="a .ir file, or a text file of Pronto hex")
    importing.add_argument("--button", default="", metavar="NAME", help="the name for a file's only code")
    importing.add_argument(
        "--prefix", default="", metavar="WORD", help="put this before each name, for a second remote"
    )
    importing.add_argument("--replace", action="store_true", help="replace the codes of buttons that have one")
    learn = remote.add("learn", _learn, "learn buttons from the remote itself, through the board")
    learn.add_argument("buttons", nargs="*", metavar="BUTTON", help="(default: all that the profile lacks)")
    add_ways_to_board(learn)
    remote.add("list", _list, "list the buttons that the profile has, and those that it lacks")


def _import(options: argparse.Namespace) -> None:
    from trainer.profile.folder import Profile
    from trainer.remote.teaching import import_buttons, next_step

    profile = Profile.open(options.profile)
    lines = import_buttons(profile, options.file, only=options.button, prefix=options.prefix, replace=options.replace)
    print(*lines, next_step(profile), sep="\n")


def _learn(options: argparse.Namespace) -> None:
    from trainer.board import session
    from trainer.board.learning_buttons import learn_button
    from trainer.profile.folder import Profile
    from trainer.remote.code_files import checked_name
    from trainer.remote.teaching import lacking, next_step, store
    from trainer.remote.timings import describe

    profile = Profile.open(options.profile)
    if names := list(map(checked_name, options.buttons)) or lacking(profile):
        with session.connected(options.port, options.ssh) as client:
            print("Point the remote at the board. Each button is saved at once, and Ctrl-C stops.")
            button = None
            for name in dict.fromkeys(names):
                button = learn_button(client, name, partial(print, flush=True), after=button)
                store(profile, [button], replace=True)
                print(f"Learned {name!r}: {describe(button)}.")
    print(next_step(profile))


def _list(options: argparse.Namespace) -> None:
    from trainer.profile.folder import Profile
    from trainer.remote.teaching import button_rows, next_step

    profile = Profile.open(options.profile)
    print(*(f"{name:19} {code or 'no code'}" for name, code in button_rows(profile)), next_step(profile), sep="\n")
