"""Messages that need other words in the studio than on a terminal, such as those that name a flag."""

from typing import Self


class Worded(str):
    """A message for a terminal, which carries its `plain` wording too. Adding text to it keeps both."""

    plain: str

    def __new__(cls, text: str, plain: str) -> Self:
        message = super().__new__(cls, text)
        message.plain = plain
        return message

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return "".join(self), self.plain

    def __str__(self) -> str:
        return self  # So that `str(error)` keeps both too.

    def __add__(self, other: str) -> "Worded":
        return Worded("".join((self, other)), self.plain + plain(other))

    def __radd__(self, other: str) -> "Worded":
        return Worded("".join((other, self)), plain(other) + self.plain)


def plain(message: object) -> str:
    """A message or an error as the studio shows it."""
    text = str(message)
    return text.plain if isinstance(text, Worded) else text
