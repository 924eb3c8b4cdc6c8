"""The control state machine. It does no I/O and reads no clock: events go in, and effects come out.

Motion is not an effect but a question, `motion(now)`, so nothing has to happen for a step to end.
"""

from dataclasses import dataclass

from device.control.rules import ASLEEP, AWAKE, Control, Rule
from firmware_bridge.outputs.receiver import Motion, Signal

LATE_SECONDS = 1.0
_PULSE_SECONDS = 0.5


@dataclass(frozen=True)
class Heard:
    """A recognised command, with its times on the machine's clock."""

    command: str
    start: float
    end: float
    decided: float  # when the audio that settled it was captured
    surplus: float = float("inf")  # confidence over the threshold
    digits: str | None = None


@dataclass(frozen=True)
class Announce:
    command: str
    digits: str | None = None


@dataclass(frozen=True)
class SetAppliance:
    appliance: str
    on: bool


@dataclass(frozen=True)
class Note:
    """For the log and the screen."""

    event: str
    detail: str = ""


Effect = Announce | SetAppliance | Signal | Note


class Machine:
    def __init__(self, control: Control) -> None:
        self._control = control
        self._rules = {rule.command: rule for rule in control.rules}
        self._resting = ASLEEP if control.has("wake") else AWAKE
        self.mode = self._resting
        self.can_move = True  # False while a receiver of motion is lost.
        self._mode_until = 0.0
        self._step: tuple[Motion, float] | None = None
        self._pending: tuple[Heard, float] | None = None  # a command, and when confirmation was asked for
        self._barrier = float("-inf")  # Speech from before the last stop or fault is not acted on.
        self._on: set[str] = set()
        self._pulses: dict[str, float] = {}

    def motion(self, now: float) -> Motion | None:
        return self._step[0] if self._step and now < self._step[1] else None

    def step_left(self, now: float) -> float:
        return self._step[1] - now if self._step else 0.0

    def choices(self) -> list[str]:
        """The commands that would do something now, for scanning."""
        if self._pending:
            return [rule.command for rule in self._control.rules if rule.action in ("confirm", "cancel")]
        idle = ("confirm", "cancel", "stop", "" if self.mode == ASLEEP else "wake")
        return [r.command for r in self._control.rules if r.is_active(self.mode) and r.action not in idle]

    def tick(self, now: float) -> list[Effect]:
        effects: list[Effect] = []
        if self._step and not self.motion(now):
            effects += self._halt("the step ended")
        for appliance in [name for name, until in self._pulses.items() if now >= until]:
            effects += self._set(appliance, False)
        if self._pending and now >= self._pending[1] + self._control.confirm_seconds:
            effects += [Note("dropped", f"{self._pending[0].command}: not confirmed")]
            self._pending = None
        if self.mode != self._resting and now >= self._mode_until:
            effects += self._enter(self._resting, now)
        return effects

    def voice(self, now: float) -> list[Effect]:
        """Someone is making a sound, as yet unrecognised."""
        return self._halt("a voice") if self._control.halt_on_voice and self.motion(now) else []

    def not_understood(self) -> list[Effect]:
        return [] if self.mode == ASLEEP else [Signal.NOT_UNDERSTOOD]

    def fault(self, cause: str, now: float) -> list[Effect]:
        """Stop and sleep. Appliances stay as they are, so that a fault leaves nobody in the dark."""
        self._barrier = now
        effects = [effect for effect in self._enter(self._resting, now) if not isinstance(effect, Signal)]
        return [Note("fault", cause), *effects, Signal.FAULT]

    def appliances_reset(self, appliances: frozenset[str]) -> None:
        """Their output was lost, and will come back with them off."""
        self._on -= appliances

    def hear(self, heard: Heard, now: float) -> list[Effect]:
        effects, rule = self.tick(now), self._rules[heard.command]
        if rule.action == "stop":
            self._barrier, self._pending = max(self._barrier, heard.end), None
            told = [] if self.mode == ASLEEP else [Signal.ACCEPTED]
            return [*effects, *self._halt("stop"), Announce(rule.command), *told]
        if reason := self._reason_to_drop(rule, heard, now):
            return [*effects, Note("dropped", f"{rule.command}: {reason}"), *self.not_understood()]
        pending, self._pending = self._pending, None
        if rule.action == "confirm" and pending:
            return effects + self._act(self._rules[pending[0].command], pending[0].digits, now)
        if rule.action == "cancel" and pending:
            return [*effects, Note("dropped", f"{pending[0].command}: cancelled"), Signal.ACCEPTED]
        doubtful = heard.surplus < self._control.confirm_below and rule.action not in ("wake", "sleep")
        if rule.confirm or doubtful:
            self._pending = (heard, now)
            self._mode_until = max(self._mode_until, now + self._control.confirm_seconds)
            return [*effects, *self._halt("a new command"), Note("confirm", rule.command), Signal.CONFIRM]
        return effects + self._act(rule, heard.digits, now)

    def _reason_to_drop(self, rule: Rule, heard: Heard, now: float) -> str | None:
        answers = rule.action in ("confirm", "cancel")
        if answers and (not self._pending or heard.start < self._pending[1]):
            return "nothing to confirm"
        acting = self._rules[self._pending[0].command] if self._pending and rule.action == "confirm" else rule
        # Motion is late from the end of the word, even if the wait was for a longer command.
        if now - (heard.end if acting.action == "move" else heard.decided) > LATE_SECONDS:
            return "too late"
        if heard.start < self._barrier:
            return "said before a stop or a fault"
        if not rule.is_active(self.mode):
            return "asleep" if self.mode == ASLEEP else f"not active in mode {self.mode}"
        return "the chair's output is lost" if acting.action == "move" and not self.can_move else None

    def _act(self, rule: Rule, digits: str | None, now: float) -> list[Effect]:
        self._mode_until = now + self._control.wake_seconds
        if rule.action == "move":
            seconds = rule.seconds or self._control.step_seconds
            self._step = (Motion(rule.target, self._control.speed), now + seconds)
            return [Note("move", f"{rule.target} for {seconds:g} s"), Signal.ACCEPTED]
        effects = [*self._halt("a new command"), Announce(rule.command, digits)]
        if rule.action in ("wake", "sleep", "mode"):
            return effects + self._enter({"wake": AWAKE, "sleep": self._resting}.get(rule.action, rule.target), now)
        if rule.action != "send":
            on = rule.target not in self._on if rule.action == "toggle" else rule.action != "off"
            effects += self._set(rule.target, on)
            if rule.action == "pulse":
                self._pulses[rule.target] = now + (rule.seconds or _PULSE_SECONDS)
        return [*effects, Signal.ACCEPTED]

    def _enter(self, mode: str, now: float) -> list[Effect]:
        self.mode, self._mode_until, self._pending = mode, now + self._control.wake_seconds, None
        return [*self._halt(mode), Note("mode", mode), Signal.ASLEEP if mode == ASLEEP else Signal.AWAKE]

    def _halt(self, cause: str) -> list[Effect]:
        step, self._step = self._step, None
        return [Note("halt", cause)] if step else []

    def _set(self, appliance: str, on: bool) -> list[Effect]:
        self._pulses.pop(appliance, None)
        (self._on.add if on else self._on.discard)(appliance)
        return [SetAppliance(appliance, on), Note("on" if on else "off", appliance)]
