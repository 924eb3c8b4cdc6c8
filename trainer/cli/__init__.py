"""The `saygo` command. Each action imports what it needs, so that `--help` is instant."""

import argparse
from collections.abc import Sequence

from device.errors import exit_status
from firmware_bridge.errors import SaygoError
from firmware_bridge.version import __version__
from trainer.cli import boards, card, care, profiles, remote, research, room
from trainer.cli.options import Commands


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
    parser.add_argument("--version", action="version", version=f"Saygo {__version__}")
    commands = Commands(parser)
    for theme in (profiles, boards, card, remote, room, care, research):
        theme.register(commands)
    return parser
