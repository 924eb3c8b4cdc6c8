"""A user who was not obeyed says the word again. Two near misses of one command are that command, once."""

from dataclasses import replace

from device.search.decision import Decision, Reason

SECOND_TRY_SECONDS = 6.0  # From the end of one try to the start of the next.


class SecondTry:
    """Remembers the last near miss of a stream. Nothing that moves is ever one: see `Control.allows_doubt`."""

    def __init__(self) -> None:
        self._first: Decision | None = None

    def forget(self) -> None:
        self._first = None

    def settled(self, decision: Decision) -> Decision:
        """The decision, accepted if it is a second try. It keeps its own confidence."""
        if decision.accepted:
            self.forget()
        if decision.reason != Reason.UNSURE:
            return decision
        first, self._first = self._first, decision
        if first is None or first.text != decision.text or not 0 < decision.start - first.end <= SECOND_TRY_SECONDS:
            return decision
        self.forget()
        return replace(decision, accepted=True, reason=None)
