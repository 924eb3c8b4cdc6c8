"""What the `saygo` commands share."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

Action = Callable[[argparse.Namespace], None]


class Commands:
    def __init__(self, parser: argparse.ArgumentParser) -> None:
        self._actions = parser.add_subparsers(required=True, metavar="COMMAND")

    def add(self, name: str, action: Action, summary: str, *, profile: bool = True) -> argparse.ArgumentParser:
        command = self._actions.add_parser(name, help=summary, description=summary)
        command.set_defaults(action=action)
        if profile:
            command.add_argument("profile", type=Path, metavar="PROFILE", help="the user's folder")
        return command

    def group(self, name: str, summary: str) -> "Commands":
        return Commands(self._actions.add_parser(name, help=summary, description=summary))


def add_ways_to_board(command: argparse.ArgumentParser) -> "argparse._MutuallyExclusiveGroup":
    way = command.add_mutually_exclusive_group()
    way.add_argument("--port", help="the board's serial port, as PORT or PORT@BAUD (default: look for it)")
    way.add_argument("--ssh", metavar="USER@HOST", help="go through your own ssh login")
    return way


def count(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 10_000:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to 10000")
    return int(text)


def warn(warnings: list[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def wait_for_enter(instruction: str) -> None:
    """Give an instruction, and on a terminal, wait until the caregiver is ready."""
    print(instruction, flush=True)
    if _has_terminal():
        print("Press Enter to begin. ", end="", file=sys.stderr, flush=True)
        if not sys.stdin.readline():
            raise KeyboardInterrupt


def _has_terminal() -> bool:
    return bool(sys.stdin and sys.stdin.isatty() and sys.stderr.isatty())


def ask(question: str) -> bool | None:
    """Yes or no, or None if there is no terminal to ask on."""
    if not _has_terminal():
        return None
    while True:
        print(f"{question} [y/n] ", end="", file=sys.stderr, flush=True)
        if not (line := sys.stdin.readline()):
            raise KeyboardInterrupt
        if (answer := line.strip().lower()) in ("y", "yes", "n", "no"):
            return answer.startswith("y")
