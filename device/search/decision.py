"""What the recogniser makes of one sound."""

from dataclasses import dataclass
from enum import StrEnum

HOPELESS = -13.0  # No sensitivity in a profile reaches this far.
NO_MATCH = -1000.0  # The confidence when no command fits at all.
APART_DB = 12  # With more prominence, a sound is a whole one and not a piece of running talk.


class Reason(StrEnum):
    """Why a sound was rejected. These words are an interface: see docs/recognition.md."""

    SHORT = "short"  # No command fits into it.
    UNLIKE = "unlike"  # It is not enough like the nearest command.
    UNSURE = "unsure"  # It is a near miss: worth a question, and a second one counts.
    TALK = "talk"  # It seems to be a part of other speech.
    VOICE = "voice"  # It does not seem to be the user's, where that counts.
    INCOMPLETE = "incomplete"  # One part of the command is missing or wrong.


@dataclass(frozen=True)
class Decision:
    command: str | None  # the best one, even if it is rejected
    confidence: float
    accepted: bool
    start: float  # seconds
    end: float
    digits: str | None = None
    loudness: float = 0.0  # decibels, at its peak
    prominence: float = 0.0  # decibels over the sounds just before and after it
    reason: Reason | None = None  # only if it is rejected

    @property
    def text(self) -> str:
        return " ".join(filter(None, (self.command, self.digits)))
