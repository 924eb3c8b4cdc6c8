"""The three ways in which a command's first takes are asked for, since a voice is not always at its best."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Manner:
    request: str
    softer_db: float = 0.0  # So much fainter than a plain take is no fault.


PLAIN = Manner("Say it as usual.")
SOFT = Manner("Say it softly, as when tired, if you can.", softer_db=12)
CALLED_OUT = Manner("Call it out, as if across a room, if you can.")


def manner_of(number: int) -> Manner:
    """How to say a command's take of that number. Later takes are of the voice as it is that day."""
    return {2: SOFT, 3: CALLED_OUT}.get(number, PLAIN)
