"""A call for help, from when it is raised until someone deliberately ends it."""

import math

from device.control.events import Cause, Effect, Happening, Heard, Note
from device.model.rules import Control
from firmware_bridge.outputs.receiver import Sending, Signal

_SIREN_SECONDS = 4.0  # From one burst to the next. The user can be heard in the gaps.
_LEAST_CANCEL_SECONDS = 10.0


class Alarm:
    """Someone in distress may well cry "no". So a voice ends it only by the wake word, and cancel as the next word.

    `stored` is the command of a call from before a restart, and `sendings` tell how that call went out.
    """

    def __init__(self, control: Control, stored: str, sendings: tuple[Sending, ...], now: float) -> None:
        commands = control.vocabulary().alarms
        self._usual = commands[0] if commands else stored
        self.command = stored if not stored or stored in commands else self._usual  # A flash may have renamed it.
        self.calls, self.sendings = int(bool(stored)), sendings
        self._cancel_seconds = max(control.confirm_seconds, _LEAST_CANCEL_SECONDS)
        self._next_siren = now
        self.lock()

    def call(self, now: float, command: str = "") -> list[Effect]:
        """Call for help, afresh if it has been called already."""
        self.command, self.calls, self.sendings = command or self._usual, self.calls + 1, ()
        self._next_siren = now + _SIREN_SECONDS
        self.lock()
        return [Note(Happening.ALARM, cause=Cause.RAISED), Signal.ALARM]

    def cancel(self, by: Cause) -> list[Effect]:
        command, self.command, self.sendings = self.command, "", ()
        return [Note(Happening.ALARM, cause=by), Signal.OFF] if command else []

    def unlock(self, wake: Heard, now: float) -> None:
        """Let the next word cancel it. The siren holds back once, so that the word is heard."""
        self._unlocked = (wake.start, now + self._cancel_seconds)
        self._next_siren = now + _SIREN_SECONDS

    def lock(self) -> None:
        self._unlocked = (math.inf, -math.inf)

    def is_unlocked(self, moment: float) -> bool:
        """Whether a cancel that began then would end it."""
        return bool(self.command) and self._unlocked[0] <= moment <= self._unlocked[1]

    def sounds(self, now: float) -> bool:
        """Whether the siren's next burst is due, which it then counts as given."""
        if not self.command or now < self._next_siren:
            return False
        self._next_siren = now + _SIREN_SECONDS
        return True
