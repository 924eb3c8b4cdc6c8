"""Typed access to TOML, with errors that name the key and its line."""

import difflib
import re
from typing import Any, TypeVar

from firmware_bridge.errors import SaygoError
from firmware_bridge.wording import Worded

_KINDS = {
    str: "text in quotes",
    float: "a number, without quotes",
    int: "a whole number, without quotes",
    bool: "true or false, without quotes",
    list: "a list",
    dict: "a [section]",
}

Record = TypeVar("Record")


class ProfileError(SaygoError):
    """A profile is missing, or its settings make no sense."""


class Table:
    def __init__(self, values: dict[str, Any], text: str, first_line: int = 0) -> None:
        self._values, self._text, self._first_line = values, text, first_line

    def allow(self, *keys: str) -> None:
        for key in (key for key in self._values if key not in keys):
            nearest = difflib.get_close_matches(key.lower(), keys, 1, 0.5)
            remedy = f"Did you mean {nearest[0]!r}?" if nearest else f"The settings here are: {', '.join(keys)}."
            raise self.error(key, f"is not a setting. {remedy}")

    def get(self, key: str, kind: type, default: Any = None) -> Any:
        value = self._values.get(key, default)
        if value is None:
            raise self.error(key, "is missing. Add it.")
        if type(value) is not kind and (kind, type(value)) != (float, int):
            raise self.error(key, f"must be {_KINDS[kind]}. Correct it.")
        return value

    def number(self, key: str, default: float, low: float, high: float) -> float:
        if not low <= (value := self.get(key, float, default)) <= high:
            raise self.error(key, f"must be from {low:g} to {high:g}. Correct it.")
        return float(value)

    def texts(self, key: str) -> list[str]:
        values = self.get(key, list, [])
        if not all(isinstance(value, str) for value in values):
            raise self.error(key, "must list texts in quotes. Correct it.")
        return values

    def one_or_more_texts(self, key: str, default: str) -> str | tuple[str, ...]:
        """A list of one is the same as its text."""
        if not isinstance(self._values.get(key), list):
            return str(self.get(key, str, default))
        if not (values := self.texts(key)):
            raise self.error(key, "is an empty list. Fill it in, or remove the line.")
        return tuple(values) if len(values) > 1 else values[0]

    def table(self, key: str) -> "Table":
        return Table(self.get(key, dict, {}), self._text, (self._lines(key) or [0])[0])

    def sections(self) -> list[tuple[str, "Table"]]:
        """Each [table.NAME] under this one."""
        return [(name, Table(self.get(name, dict), self._text, self._first_line)) for name in self._values]

    def without(self, *keys: str) -> "Table":
        return Table(
            {key: value for key, value in self._values.items() if key not in keys}, self._text, self._first_line
        )

    def filled(self, defaults: Record, *, but: str = "") -> Record:
        """A copy of a dataclass, with any of its plain fields that this table sets. It may not set the field `but`."""
        plain = {name: value for name, value in vars(defaults).items() if type(value) in (str, float, bool)}
        plain.pop(but, None)
        self.allow(*plain)
        chosen = {name: self.get(name, type(value), value) for name, value in plain.items()}
        return type(defaults)(**vars(defaults) | chosen)

    def tables(self, key: str) -> list["Table"]:
        values = self.get(key, list, [])
        if not all(isinstance(value, dict) for value in values):
            raise self.error(key, f"must be written as [[{key}]] sections. Correct it.")
        headers = self._lines(key) + [self._first_line] * len(values)
        return [Table(value, self._text, line) for value, line in zip(values, headers, strict=False)]

    def error(self, key: str, problem: str, label: str = "") -> ProfileError:
        """`label` is what the studio calls the setting, if its control can hold such a value."""
        line = (self._lines(key) or [self._first_line])[0] + 1
        place = f"line {line}: {key!r}"
        return ProfileError(Worded(place, label or place) + f" {problem}")

    def _lines(self, key: str) -> list[int]:
        pattern = re.compile(rf"\s*\[*\s*[\"']?{re.escape(key)}[\"']?\s*[=\].]")
        lines = self._text.split("\n")
        return [number for number in range(self._first_line, len(lines)) if pattern.match(lines[number])]
