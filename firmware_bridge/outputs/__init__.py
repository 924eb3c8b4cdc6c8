"""One module per kind of receiver."""

from collections.abc import Callable
from typing import Protocol

from firmware_bridge.errors import OutputError
from firmware_bridge.outputs.line import LineOutput


class Output(Protocol):
    def send(self, command: str) -> None: ...

    def close(self) -> None: ...


_KINDS: dict[str, Callable[[str], Output]] = {"line": LineOutput}


def parse_output(text: str) -> tuple[str, str]:
    """Split KIND:PORT."""
    kind, _, port = text.partition(":")
    if kind not in _KINDS or not port:
        raise OutputError(f"{text!r} is not an output. Write KIND:PORT, where KIND is {' or '.join(_KINDS)}.")
    return kind, port


def open_output(text: str) -> Output:
    kind, port = parse_output(text)
    return _KINDS[kind](port)
