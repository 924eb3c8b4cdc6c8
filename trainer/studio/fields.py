"""Typed access to a request's JSON."""

from typing import Any, TypeVar

from firmware_bridge.errors import SaygoError

Value = TypeVar("Value")


class Fields:
    def __init__(self, values: Any) -> None:
        self.values: dict[str, Any] = _checked(values, dict)

    def get(self, name: str, kind: type[Value], default: Value | None = None) -> Value:
        value = self.values.get(name)
        return _checked(default if value is None else value, kind)

    def each(self, name: str, kind: type[Value]) -> list[Value]:
        return [_checked(value, kind) for value in self.get(name, list)]


def _checked(value: Any, kind: type[Value]) -> Value:
    if type(value) is not kind:
        raise SaygoError("The page sent something that makes no sense. Reload it, and try again.")
    return value
