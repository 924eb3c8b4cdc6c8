"""Near misses that the user has since shown to be a command. They are takes in the voice that Saygo was missing."""

from collections.abc import Sequence
from dataclasses import dataclass

from device.audio.format import Audio
from device.control.events import Effect, Happening, Note
from device.model.rules import Control
from device.search.decision import Decision, Reason
from device.search.second_try import SECOND_TRY_SECONDS

_REGRET_SECONDS = 8.0  # For so long, a cancel still shows that it was not meant.


@dataclass(frozen=True, eq=False)
class Lesson:
    decision: Decision
    audio: Audio


class Lessons:
    """Follows the decisions and what came of them. One occasion gives one lesson, so that one mistake weighs little."""

    def __init__(self, control: Control) -> None:
        self._actions = {rule.command: rule.action for rule in control.rules}
        self._window = max(control.confirm_seconds, SECOND_TRY_SECONDS)
        self._miss: Lesson | None = None
        self._was_asked = False
        self._earned: list[tuple[float, Lesson]] = []

    def follow(self, decision: Decision, audio: Audio | None, effects: Sequence[Effect], now: float) -> None:
        notes = {effect.event for effect in effects if isinstance(effect, Note)}
        if decision.accepted and self._actions[str(decision.command)] == "cancel":
            self._miss, self._earned = None, []
        elif self._miss and self._bears_out(self._miss.decision, decision, notes):
            self._earned.append((now + _REGRET_SECONDS, self._miss))
            self._miss = None
        elif decision.reason == Reason.UNSURE and audio is not None and not decision.digits:
            self._miss, self._was_asked = Lesson(decision, audio), Happening.CONFIRM in notes
        elif decision.accepted:
            self._miss = None

    def take(self, now: float) -> list[Lesson]:
        """Give out those that can no longer be taken back."""
        due = [lesson for time, lesson in self._earned if time <= now]
        del self._earned[: len(due)]
        return due

    def _bears_out(self, miss: Decision, later: Decision, notes: set[Happening]) -> bool:
        if notes & {Happening.DROPPED, Happening.CONFIRM} or not 0 < later.start - miss.end <= self._window:
            return False
        if later.text == miss.text:
            return later.accepted or (self._was_asked and later.reason == Reason.UNSURE)
        return self._was_asked and later.accepted and self._actions[str(later.command)] == "confirm"
