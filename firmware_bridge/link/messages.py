"""Payloads. Neither end trusts the other's to be well formed."""

import json
import struct
from typing import Any, TypeVar

from firmware_bridge.errors import LinkError
from firmware_bridge.wording import Worded, plain

Value = TypeVar("Value")

CHUNK = struct.Struct("<8sI")  # Before the bytes of a file: the start of its digest, and an offset.
PIECE_DIGEST = 24  # Hexadecimal digits. The whole file is checked by its full digest.


def encode(fields: dict[str, Any]) -> bytes:
    return json.dumps(fields, separators=(",", ":")).encode()


def decode(payload: bytes) -> dict[str, Any]:
    try:
        fields = json.loads(payload)
    except (ValueError, RecursionError) as error:
        raise malformed() from error
    return typed(fields, dict)


def typed(value: Any, kind: type[Value]) -> Value:
    if type(value) is not kind:
        raise malformed()
    return value


def malformed() -> LinkError:
    return LinkError("A message on the link makes no sense. Install the same Saygo on the laptop and the board.")


def printable(text: str) -> str:
    """Text from the other end, with nothing in it that a terminal would obey."""
    return Worded(_cleaned(text), _cleaned(plain(text)))


def _cleaned(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
